package fastlane

import (
	"net/http"
	"strconv"
	"strings"
	"time"
)

// A response is an http.ResponseWriter that holds a whole answer, to write it at once.
type response struct {
	header http.Header
	status int
	body   []byte

	omitsBody  bool // the request is a HEAD
	closesConn bool // no answer follows this one

	wire       []byte // the buffer in which finish puts the answer together
	date       []byte // the value of the Date header
	dateSecond int64  // the Unix time that date shows
}

func (r *response) Header() http.Header { return r.header }

func (r *response) WriteHeader(status int) {
	if r.status == 0 {
		r.status = status
	}
}

func (r *response) Write(data []byte) (int, error) {
	r.body = append(r.body, data...)
	return len(data), nil
}

// finish returns the answer's bytes, which are good until the next call, and empties the response.
func (r *response) finish() []byte {
	wire := r.appendStatusLine(r.wire[:0])
	wire = r.appendHandlersFields(wire)
	wire = r.appendOwnFields(wire)
	wire = append(wire, "\r\n"...)
	if !r.omitsBody {
		wire = append(wire, r.body...)
	}
	r.wire = wire

	clear(r.header)
	r.status = 0
	r.body = r.body[:0]
	return wire
}

// appendStatusLine adds the first line. A handler that names no status has failed: net/http would
// say 200, which lets a request pass.
func (r *response) appendStatusLine(wire []byte) []byte {
	status := r.status
	if status == 0 {
		status = http.StatusInternalServerError
	}

	wire = append(wire, "HTTP/1.1 "...)
	wire = strconv.AppendInt(wire, int64(status), 10)
	wire = append(wire, ' ')
	wire = append(wire, http.StatusText(status)...)
	return append(wire, "\r\n"...)
}

func (r *response) appendHandlersFields(wire []byte) []byte {
	for name, values := range r.header {
		for _, value := range values {
			wire = append(wire, name...)
			wire = append(wire, ": "...)
			wire = append(wire, onOneLine(value)...)
			wire = append(wire, "\r\n"...)
		}
	}
	return wire
}

// appendOwnFields adds Date, Content-Length and Connection.
func (r *response) appendOwnFields(wire []byte) []byte {
	wire = append(wire, "Date: "...)
	wire = append(wire, r.currentDate()...)
	wire = append(wire, "\r\n"...)

	wire = append(wire, "Content-Length: "...)
	wire = strconv.AppendInt(wire, int64(len(r.body)), 10)
	wire = append(wire, "\r\n"...)

	if r.closesConn {
		wire = append(wire, "Connection: close\r\n"...)
	}
	return wire
}

// currentDate returns the value of the Date header, which it formats once a second at most.
func (r *response) currentDate() []byte {
	now := time.Now()
	if now.Unix() != r.dateSecond {
		r.dateSecond = now.Unix()
		r.date = now.UTC().AppendFormat(r.date[:0], http.TimeFormat)
	}
	return r.date
}

var lineJoiner = strings.NewReplacer("\r", " ", "\n", " ")

// onOneLine turns a value's line breaks into spaces, so that it cannot start a field of its own.
func onOneLine(value string) string {
	if strings.IndexByte(value, '\r') < 0 && strings.IndexByte(value, '\n') < 0 {
		return value
	}
	return lineJoiner.Replace(value)
}
