package audit

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"os/signal"
	"sync/atomic"
	"syscall"
)

// StandardOutput is the target of a Stream that writes to no file.
const StandardOutput = "stdout"

var newline = []byte("\n")

// An output is where a Stream's lines go. One goroutine uses it, but any may set isReopenDue.
type output struct {
	path        string // empty for standard output
	file        io.WriteCloser
	isMidLine   bool // the last write was cut short
	isReopenDue atomic.Bool
}

func openOutput(target string) (*output, error) {
	if target == StandardOutput {
		signal.Ignore(syscall.SIGPIPE) // or a log shipper that ends would take Postern with it
		return &output{file: os.Stdout}, nil
	}

	file, err := openForAppending(target)
	if err != nil {
		return nil, err
	}
	return &output{path: target, file: file}, nil
}

// openForAppending does not wait for a named pipe to have a reader, and fails instead.
func openForAppending(path string) (*os.File, error) {
	const flags = os.O_WRONLY | os.O_APPEND | os.O_CREATE | syscall.O_NONBLOCK

	file, err := os.OpenFile(path, flags, 0o640) //nolint:gosec // the settings name it, and a log shipper's group reads it
	if err != nil {
		return nil, fmt.Errorf("audit.stream: %w; name a file in a folder that this user may write to, or %s", err, StandardOutput)
	}
	return file, nil
}

// reopenIfDue keeps the old file if the new one cannot be opened.
func (o *output) reopenIfDue() error {
	if !o.isReopenDue.Swap(false) || o.path == "" {
		return nil
	}

	file, err := openForAppending(o.path)
	if err != nil {
		return err
	}

	o.close()
	o.file = file
	return nil
}

// write returns how many lines it wrote whole. It first ends one that a full disk cut short, which
// would otherwise spoil the next.
func (o *output) write(lines []byte) (int, error) {
	if o.isMidLine {
		if _, err := o.file.Write(newline); err != nil {
			return 0, err
		}
	}

	size, err := o.file.Write(lines)
	o.isMidLine = size > 0 && lines[size-1] != '\n'
	return bytes.Count(lines[:size], newline), err
}

func (o *output) close() {
	if o.path != "" {
		_ = o.file.Close() // every write has been checked
	}
}
