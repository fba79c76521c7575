package csvfile

import (
	"bytes"
	"errors"
	"io"
	"regexp"
)

// maxRecordSize bounds the text of one record. The library takes up to 40 bytes for each of its bytes.
const maxRecordSize = 1 << 20

var errLongRecord = errors.New("the record is too long")

// quoted matches a quoted value with the padding after it, which the library would take to be inside.
var quoted = regexp.MustCompile(`("(?:[^"\n]|"")*") *`)

// A lineReader hands the library at most a line at a time. So it knows how long the record being
// read is, and can stop one that is too long.
type lineReader struct {
	text    []byte // the lines not yet begun
	pending []byte // the rest of the present line
	line    int

	recordLine int // where the record being read starts
	recordSize int
}

func (r *lineReader) Read(p []byte) (int, error) {
	if len(r.pending) == 0 {
		if err := r.advance(); err != nil {
			return 0, err
		}
	}

	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}

// advance begins the next line.
func (r *lineReader) advance() error {
	if len(r.text) == 0 {
		return io.EOF
	}

	end := bytes.IndexByte(r.text, '\n') + 1
	if end == 0 {
		end = len(r.text)
	}
	line := r.text[:end]
	r.text = r.text[end:]
	r.line++

	if r.recordSize == 0 {
		r.recordLine = r.line
	}
	if r.recordSize > 0 || line[0] != '\n' { // empty lines before a record are no part of it
		r.recordSize += len(line)
	}
	if r.recordSize > maxRecordSize {
		return errLongRecord
	}

	if bytes.Contains(line, []byte(`" `)) {
		line = quoted.ReplaceAll(line, []byte("$1"))
	}
	r.pending = line
	return nil
}
