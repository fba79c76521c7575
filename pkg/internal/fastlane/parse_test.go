package fastlane

import (
	"bufio"
	"bytes"
	"net/http"
	"reflect"
	"strings"
	"testing"

	"golang.org/x/net/http/httpguts"
)

// fastStart is the start of a head that the parser accepts. It lacks the empty line.
const fastStart = "GET /fast HTTP/1.1\r\nHost: h\r\n"

var heads = []struct {
	name, head string
	accepted   bool
}{
	{name: "only a host", head: fastStart + "\r\n", accepted: true},
	{name: "odd fields", head: fastStart + "x-original-URI: /a b \r\nX_y: \xff\r\nx-original-uri:\t2\r\nEmpty:\r\n\r\n", accepted: true},
	{name: "an empty body", head: fastStart + "Content-Length: 0\r\n\r\n", accepted: true},
	{name: "keep-alive", head: fastStart + "Connection: Keep-Alive\r\n\r\n", accepted: true},
	{name: "more after the head", head: fastStart + "\r\nGET\r\n", accepted: true},
	{name: "as many fields as may be", head: fastStart + strings.Repeat("A: b\r\n", maxFields) + "\r\n", accepted: true},

	{name: "too many fields", head: fastStart + strings.Repeat("A: b\r\n", maxFields+1) + "\r\n"},
	{name: "a body", head: fastStart + "Content-Length: 5\r\n\r\n"},
	{name: "a chunked body", head: fastStart + "Transfer-Encoding: chunked\r\n\r\n"},
	{name: "an expectation", head: fastStart + "Expect: 100-continue\r\n\r\n"},
	{name: "an upgrade", head: fastStart + "Upgrade: websocket\r\n\r\n"},
	{name: "a last request", head: fastStart + "Connection: close\r\n\r\n"},
	{name: "a space before the colon", head: fastStart + "content-length : 5\r\n\r\n"},
	{name: "a folded line", head: fastStart + "A: b\r\n c\r\n\r\n"},
	{name: "a bare LF", head: fastStart + "A: b\nC: d\r\n\r\n"},
	{name: "a bare CR", head: fastStart + "A: b\rC: d\r\n\r\n"},
	{name: "no name", head: fastStart + ": v\r\n\r\n"},
	{name: "no colon", head: fastStart + "A\r\n\r\n"},
	{name: "two hosts", head: fastStart + "Host: again\r\n\r\n"},
	{name: "no host", head: "GET /a HTTP/1.1\r\n\r\n"},
	{name: "an invalid host", head: "GET /a HTTP/1.1\r\nHost: a b\r\n\r\n"},
	{name: "no request line", head: "\r\n\r\n"},
	{name: "two spaces after the method", head: "GET  /a HTTP/1.1\r\nHost: h\r\n\r\n"},
	{name: "a method that is no token", head: "G(T /a HTTP/1.1\r\nHost: h\r\n\r\n"},
	{name: "a tab in the target", head: "GET /a\tb HTTP/1.1\r\nHost: h\r\n\r\n"},
	{name: "an absolute target", head: "GET http://h/a HTTP/1.1\r\nHost: h\r\n\r\n"},
	{name: "an older version", head: "GET /a HTTP/1.0\r\nHost: h\r\n\r\n"},
}

func TestParseAcceptsOnlyPlainRequests(t *testing.T) {
	for _, c := range heads {
		t.Run(c.name, func(t *testing.T) {
			data := []byte(c.head)
			_, accepted := new(parser).parse(data[:headSize(data, 0)])
			if accepted != c.accepted {
				t.Errorf("accepted is %t", accepted)
			}
		})
	}
}

func TestParseAllocatesOnce(t *testing.T) {
	var p parser
	head := []byte(fastStart + "X-Original-URI: /a\r\nAuthorization: Basic Og==\r\n\r\n")

	if got := testing.AllocsPerRun(100, func() { p.parse(head) }); got != 1 {
		t.Errorf("%v allocations", got)
	}
}

func FuzzParseAgreesWithNetHTTP(f *testing.F) {
	for _, c := range heads {
		f.Add([]byte(c.head))
	}

	f.Fuzz(func(t *testing.T, data []byte) {
		size := headSize(data, 0)
		ours, ok := new(parser).parse(bytes.Clone(data[:size]))
		if !ok {
			return
		}

		source := bufio.NewReaderSize(bytes.NewReader(data), len(data))
		theirs, err := http.ReadRequest(source)
		if err != nil && strings.Contains(err.Error(), "invalid URL escape") {
			return // a target stays raw here, for the gate to refuse
		}
		if err != nil {
			t.Fatalf("net/http refuses it: %v", err)
		}

		if !sameRequest(ours, theirs) {
			t.Fatalf("we read %+v\nnet/http %+v", ours, theirs)
		}
		if theirs.ContentLength != 0 || theirs.Close {
			t.Fatalf("net/http expects a body, or the connection's end: %+v", theirs)
		}
		if theirSize := len(data) - source.Buffered(); theirSize != size {
			t.Fatalf("our head has %d bytes, and net/http's %d", size, theirSize)
		}
	})
}

func sameRequest(a, b *http.Request) bool {
	for _, r := range []*http.Request{a, b} {
		r.Header.Del("Content-Length") // net/http merges its repeats
		r.Header.Del("Cache-Control")  // net/http derives it from Pragma
	}
	return a.Method == b.Method && a.RequestURI == b.RequestURI && a.Host == b.Host && reflect.DeepEqual(a.Header, b.Header)
}

func TestControlCharactersAreFoundAnywhereInALine(t *testing.T) {
	for _, filler := range []byte{' ', 'a', '~', '\t', 0x80, 0xff} {
		for at := range 20 {
			for c := range 256 {
				line := bytes.Repeat([]byte{filler}, 20)
				line[at] = byte(c)

				if want := !httpguts.ValidHeaderFieldValue(string(line)); hasControl(line) != want {
					t.Fatalf("%q has a control character: %v", line, want)
				}
			}
		}
	}
}
