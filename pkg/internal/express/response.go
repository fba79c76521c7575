package express

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// A response is an http.ResponseWriter that holds a whole answer, to write it at once.
type response struct {
	header    http.Header
	status    int
	body, out []byte
	date      []byte
	dateOf    int64 // in Unix seconds
}

func (r *response) Header() http.Header { return r.header }

func (r *response) WriteHeader(status int) { r.status = cmp.Or(r.status, status) }

func (r *response) Write(data []byte) (int, error) {
	r.body = append(r.body, data...)
	return len(data), nil
}

// finish returns the answer's bytes, and makes ready for the next. Unlike with
// net/http, a handler that names no status has failed.
func (r *response) finish(withoutBody, last bool) []byte {
	status := cmp.Or(r.status, http.StatusInternalServerError)
	out := strconv.AppendInt(append(r.out[:0], "HTTP/1.1 "...), int64(status), 10)
	out = append(append(out, ' '), http.StatusText(status)...)
	for name, values := range r.header {
		for _, value := range values {
			if strings.IndexByte(value, '\r') >= 0 || strings.IndexByte(value, '\n') >= 0 {
				value = lineJoiner.Replace(value)
			}
			out = append(append(append(append(out, "\r\n"...), name...), ": "...), value...)
		}
	}
	if now := time.Now(); now.Unix() != r.dateOf {
		r.dateOf, r.date = now.Unix(), now.UTC().AppendFormat(r.date[:0], http.TimeFormat)
	}
	out = append(append(out, "\r\nDate: "...), r.date...)
	out = strconv.AppendInt(append(out, "\r\nContent-Length: "...), int64(len(r.body)), 10)
	if last {
		out = append(out, "\r\nConnection: close"...)
	}
	if out = append(out, "\r\n\r\n"...); !withoutBody {
		out = append(out, r.body...)
	}
	clear(r.header)
	r.status, r.body, r.out = 0, r.body[:0], out
	return out
}

var lineJoiner = strings.NewReplacer("\r", " ", "\n", " ")
