package e2e

import (
	"bufio"
	"crypto/tls"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"
)

// as returns the header with a user's right password, or none for an empty name.
func as(user string) string {
	if user == "" {
		return ""
	}
	return basic(user, user+"-pw")
}

func basic(user, password string) string {
	return "Authorization: Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}

func bearer(secret string) string { return "Authorization: Bearer " + secret }

// withBody returns a body and its length, to be given to exchange among the headers.
func withBody(body string) string {
	return fmt.Sprintf("Content-Length: %d\r\n\r\n%s", len(body), body)
}

// A reply is an HTTP response, with assertions that can be chained.
type reply struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

// exchange sends a request byte for byte, which net/http would not. Empty headers are left out.
func exchange(t *testing.T, address string, secure *tls.Config, line string, headers ...string) reply {
	t.Helper()
	r, err := tryExchange(address, secure, line, headers...)
	if err != nil {
		t.Errorf("%s: %v", line, err)
	}
	r.t = t
	return r
}

// tryExchange is exchange for a server that may not answer.
func tryExchange(address string, secure *tls.Config, line string, headers ...string) (reply, error) {
	conn, err := net.Dial("tcp", address)
	if err != nil {
		return reply{}, err
	}
	defer conn.Close()

	_ = conn.SetDeadline(time.Now().Add(30 * time.Second))
	if secure != nil {
		conn = tls.Client(conn, secure)
	}
	if _, err := io.WriteString(conn, formatRequest(line, headers)); err != nil {
		return reply{}, err
	}

	response, err := http.ReadResponse(bufio.NewReader(conn), &http.Request{Method: strings.Fields(line)[0]})
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()

	if response.Close { // net/http has removed the header
		response.Header.Set("Connection", "close")
	}
	body, err := io.ReadAll(response.Body)
	return reply{status: response.StatusCode, header: response.Header, body: string(body)}, err
}

// formatRequest puts a header that brings a body last, wherever it was given.
func formatRequest(line string, headers []string) string {
	request := line + " HTTP/1.1\r\n"
	end := "\r\n"
	for _, header := range headers {
		if strings.Contains(header, "\r\n\r\n") {
			end = header
		} else if header != "" {
			request += header + "\r\n"
		}
	}
	return request + end
}

// is asserts the status, and that the body holds some texts.
func (r reply) is(status int, texts ...string) reply {
	r.t.Helper()
	if r.status != status {
		r.t.Errorf("status %d, want %d; body: %.500s", r.status, status, r.body)
	}
	contains(r.t, r.body, texts...)
	return r
}

// has asserts a header's values, joined by "|". An empty value also stands for no header.
func (r reply) has(name, value string) reply {
	r.t.Helper()
	if got := strings.Join(r.header.Values(name), "|"); got != value {
		r.t.Errorf("%s is %q, want %q", name, got, value)
	}
	return r
}

func contains(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from: %.2000s", part, text[max(0, len(text)-2000):])
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
