package testbed

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// A Process is a server, with its children.
type Process struct {
	Command []string
	Env     []string
	Address string // it has started once this accepts connections
	// Unprivileged runs it as nobody if the test runs as root.
	Unprivileged bool

	t      testing.TB
	log    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts the process, or starts it again.
func (p *Process) Start(t testing.TB) *Process {
	t.Helper()
	if p.t == nil {
		p.t, p.log = t, filepath.Join(Folder(t), "log")
		t.Cleanup(func() {
			p.Kill()
			if log := p.Log(); t.Failed() && p.Address != "" {
				t.Logf("the end of the log of %s:\n%s", p.Command[0], log[max(0, len(log)-600):])
			}
		})
	}
	log, err := os.OpenFile(p.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o666)
	Must(t, err)
	defer log.Close()
	cmd, exited := p.command(t), make(chan struct{})
	cmd.Stdout, cmd.Stderr = log, log
	Must(t, cmd.Start())
	p.cmd, p.exited = cmd, exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
	if p.Address == "" {
		return p
	}
	Eventually(t, p.Command[0]+" listens", func() bool {
		select {
		case <-exited:
			t.Fatalf("%s exited:\n%s", p.Command[0], p.Log())
		default:
		}
		return accepts(p.Address)
	})
	return p
}

func accepts(address string) bool {
	conn, err := net.DialTimeout("tcp", address, time.Second)
	return err == nil && conn.Close() == nil
}

func (p *Process) command(t testing.TB) *exec.Cmd {
	cmd := exec.Command(Program(t, p.Command[0]), p.Command[1:]...)
	cmd.Env, cmd.Dir = append(os.Environ(), p.Env...), p.Folder()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
	if p.Unprivileged {
		cmd.SysProcAttr.Credential = nobody(t)
	}
	return cmd
}

// nobody is nil unless the test runs as root.
func nobody(t testing.TB) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}
	account, err := user.Lookup("nobody")
	Must(t, err)
	uid, _ := strconv.ParseUint(account.Uid, 10, 32)
	gid, _ := strconv.ParseUint(account.Gid, 10, 32)
	return &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
}

// Folder is where the process runs.
func (p *Process) Folder() string { return filepath.Dir(p.log) }

// Pid is the id of the running process.
func (p *Process) Pid() int { return p.cmd.Process.Pid }

// Signal signals the process and all below it. SIGSTOP makes a server hang.
func (p *Process) Signal(signal syscall.Signal) {
	select {
	case <-p.exited: // its id may be another's by now
	default:
		// PostgreSQL's children leave its group.
		children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", p.Pid()))
		_ = syscall.Kill(-p.Pid(), signal)
		for child := range strings.FieldsSeq(string(children)) {
			if pid, err := strconv.Atoi(child); err == nil {
				_ = syscall.Kill(pid, signal)
			}
		}
	}
}

// Kill ends the process at once.
func (p *Process) Kill() {
	if p.cmd == nil {
		return
	}
	p.Signal(syscall.SIGKILL)
	<-p.exited
	for deadline := time.Now().Add(5 * time.Second); p.Address != "" && accepts(p.Address) && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond) // a child still holds the port
	}
	p.cmd = nil
}

// Wait waits for the process to end, and returns its exit status.
func (p *Process) Wait() int {
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		p.t.Fatalf("%s does not exit", p.Command[0])
	}
	return p.cmd.ProcessState.ExitCode()
}

// Log returns all that the process has printed.
func (p *Process) Log() string {
	data, _ := os.ReadFile(p.log)
	return string(data)
}
