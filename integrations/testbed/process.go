package testbed

import (
	"cmp"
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
	// Unprivileged runs it as nobody, or as Account, if the test runs as root.
	Unprivileged bool
	Account      string

	t      testing.TB
	log    string
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts the process, or starts it again. It is killed when the test that first started it ends.
func (p *Process) Start(t testing.TB) *Process {
	t.Helper()
	if p.t == nil {
		p.belongTo(t)
	}

	p.spawn(t)
	if p.Address != "" {
		p.awaitListening(t)
	}
	return p
}

// belongTo ties the process and its log to a test. If that fails, it shows the end of a server's log.
func (p *Process) belongTo(t testing.TB) {
	p.t = t
	p.log = filepath.Join(Folder(t), "log")

	t.Cleanup(func() {
		p.Kill()
		if t.Failed() && p.Address != "" {
			log := p.Log()
			t.Logf("the end of the log of %s:\n%s", p.Command[0], log[max(0, len(log)-600):])
		}
	})
}

func (p *Process) spawn(t testing.TB) {
	t.Helper()
	log, err := os.OpenFile(p.log, os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o666)
	Must(t, err)
	defer log.Close()

	cmd := p.command(t)
	cmd.Stdout = log
	cmd.Stderr = log
	Must(t, cmd.Start())

	exited := make(chan struct{})
	p.cmd = cmd
	p.exited = exited
	go func() {
		_ = cmd.Wait()
		close(exited)
	}()
}

func (p *Process) awaitListening(t testing.TB) {
	t.Helper()
	Eventually(t, p.Command[0]+" listens", func() bool {
		if p.hasExited() {
			t.Fatalf("%s exited:\n%s", p.Command[0], p.Log())
		}
		return accepts(p.Address)
	})
}

func (p *Process) hasExited() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

func accepts(address string) bool {
	conn, err := net.DialTimeout("tcp", address, time.Second)
	return err == nil && conn.Close() == nil
}

func (p *Process) command(t testing.TB) *exec.Cmd {
	cmd := exec.Command(Program(t, p.Command[0]), p.Command[1:]...)
	cmd.Env = append(os.Environ(), p.Env...)
	cmd.Dir = p.Folder()

	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	dieWithParent(cmd.SysProcAttr)
	if p.Unprivileged {
		cmd.SysProcAttr.Credential = credentialOf(t, cmp.Or(p.Account, "nobody"))
	}
	return cmd
}

// credentialOf returns the credentials of an account, or nil unless the test runs as root.
func credentialOf(t testing.TB, name string) *syscall.Credential {
	if os.Geteuid() != 0 {
		return nil
	}

	account, err := user.Lookup(name)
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
	if p.hasExited() {
		return // its id may be another's by now
	}

	// PostgreSQL's children leave its group.
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", p.Pid()))
	_ = syscall.Kill(-p.Pid(), signal)
	for child := range strings.FieldsSeq(string(children)) {
		if pid, err := strconv.Atoi(child); err == nil {
			_ = syscall.Kill(pid, signal)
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

	deadline := time.Now().Add(5 * time.Second)
	for p.Address != "" && accepts(p.Address) && time.Now().Before(deadline) {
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
