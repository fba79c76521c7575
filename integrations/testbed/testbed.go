// Package testbed starts the real programs that Postern works with, each on
// loopback with files of its own, and stops them when the test ends.
//
// A test whose program is missing is skipped and says so, unless TESTBED_STRICT
// is set, as "make test" does. So is a slow one: see Slow.
package testbed

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Root is the checkout's top folder.
func Root() string {
	_, file, _, _ := runtime.Caller(0)
	return filepath.Join(filepath.Dir(file), "..", "..")
}

// Program returns the path of a program, or skips the test.
func Program(t testing.TB, name string) string {
	t.Helper()
	if path, err := exec.LookPath(name); err == nil {
		return path
	}

	for _, folder := range []string{filepath.Join(Root(), ".tools/venv/bin"), "/usr/sbin", "/usr/lib/postgresql/*/bin"} {
		if found, _ := filepath.Glob(filepath.Join(folder, name)); len(found) > 0 {
			return found[len(found)-1]
		}
	}

	Skip(t, name+" is not installed")
	return ""
}

// Skip skips a test audibly: "go test ./..." hides all that a passing package
// prints, so this writes to the go command's own terminal or pipe.
func Skip(t testing.TB, why string) {
	t.Helper()
	if os.Getenv("TESTBED_STRICT") != "" {
		t.Fatalf("%s; run make test, which sets everything up", why)
	}

	for _, path := range []string{fmt.Sprintf("/proc/%d/fd/2", os.Getppid()), "/dev/tty"} {
		if out, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0); err == nil {
			fmt.Fprintf(out, "skipped %s: %s (make test runs it)\n", t.Name(), why)
			_ = out.Close()
			break
		}
	}

	t.Skip(why)
}

// Slow marks a test that takes too long for the loop of editing and testing. It
// runs under "make test", or when it is chosen with -run, and is otherwise skipped audibly.
func Slow(t testing.TB, why string) {
	t.Helper()
	isChosen := flag.Lookup("test.run").Value.String() != ""
	if !isChosen && os.Getenv("TESTBED_STRICT") == "" {
		Skip(t, "it is slow, as "+why)
	}
}

var portsGiven sync.Map

// FreeAddress returns an unused loopback address. Its port lies below those that
// the kernel hands to clients, so it stays free while a server is restarted.
func FreeAddress(t testing.TB) string {
	t.Helper()
	for range 1000 {
		port := 12000 + rand.IntN(20000)
		if _, given := portsGiven.LoadOrStore(port, true); !given && canBind(port) {
			return "127.0.0.1:" + strconv.Itoa(port)
		}
	}

	t.Fatal("no free port")
	return ""
}

// canBind reports whether a loopback port is free. It holds off forks meanwhile: the child of a
// parallel test would inherit the socket, and keep the port until it has started its program.
func canBind(port int) bool {
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()

	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM, 0)
	if err != nil {
		return false
	}
	defer func() { _ = syscall.Close(socket) }()

	return syscall.Bind(socket, &syscall.SockaddrInet4{Port: port, Addr: [4]byte{127, 0, 0, 1}}) == nil
}

// Port returns the port of an address.
func Port(address string) string { return address[strings.LastIndexByte(address, ':')+1:] }

// Folder is a temporary folder with a short path, which servers can enter after they drop root.
func Folder(t testing.TB) string {
	t.Helper()
	folder, err := os.MkdirTemp("", "postern-")
	Must(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	Must(t, os.Chmod(folder, 0o755))
	return folder
}

// Write puts text in a file, and returns its path.
func Write(t testing.TB, folder, name, text string) string {
	t.Helper()
	path := filepath.Join(folder, name)
	Must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	Must(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

// Shipped returns a file of the checkout with the old texts, where present, replaced by the new.
func Shipped(t testing.TB, path string, oldNew ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(Root(), path))
	Must(t, err)
	return strings.NewReplacer(oldNew...).Replace(string(data))
}

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Eventually waits for a condition. Its patience is for slow machines, and measures nothing.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	deadline := time.Now().Add(time.Minute)
	for !condition() {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting: %s", what)
		}
		time.Sleep(10 * time.Millisecond)
	}
}

// Run runs a program to its end, and returns what it printed.
func Run(t testing.TB, input, program string, args ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), Program(t, program), args...)
	cmd.Stdin = strings.NewReader(input)

	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", program, err, output)
	}
	return string(output)
}
