package fastlane

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"
)

// maxFields is how many header fields, besides Host, a request may have and still be parsed here.
const maxFields = 100

// A parser turns heads into requests. It reuses one request, so each is good until the next.
type parser struct {
	request http.Request
	values  []string // backs the slices in request.Header
}

// parse returns the request in a head, or false if the head must be left to net/http.
//
// It accepts a head only if every line is well-formed and ends in CRLF, and nothing in it announces
// a body or changes the connection. Either way, it may change the letter case of field names in head.
func (p *parser) parse(head []byte) (*http.Request, bool) {
	if !canonicalize(head) {
		return nil, false
	}

	// This copy is the only allocation: all of the request's strings are parts of it.
	requestLine, fields, _ := strings.Cut(string(head), "\r\n")
	method, target, ok := parseRequestLine(requestLine)
	if !ok {
		return nil, false
	}

	p.reset(method, target)
	if !p.parseFields(fields) {
		return nil, false
	}
	return &p.request, true
}

// parseRequestLine accepts a line like "GET /path HTTP/1.1".
func parseRequestLine(line string) (method, target string, ok bool) {
	method, rest, _ := strings.Cut(line, " ")
	target, version, _ := strings.Cut(rest, " ")

	isMethod := httpguts.ValidHeaderFieldName(method) // both are tokens
	isPath := strings.HasPrefix(target, "/") && !strings.Contains(target, "\t")
	return method, target, isMethod && isPath && version == "HTTP/1.1"
}

// reset starts a request that has nothing of the last one but its memory.
func (p *parser) reset(method, target string) {
	header := p.request.Header
	if header == nil {
		header = http.Header{}
	}
	clear(header)

	p.values = p.values[:0]
	p.request = http.Request{
		Method:     method,
		RequestURI: target,
		Proto:      "HTTP/1.1",
		ProtoMajor: 1,
		ProtoMinor: 1,
		Header:     header,
		Body:       http.NoBody,
	}
}

// parseFields fills in the request's Host and Header, from lines that canonicalize has accepted.
// It reports false if the request must be left to net/http.
func (p *parser) parseFields(lines string) bool {
	hosts := 0
	for lines != "\r\n" {
		end := strings.IndexByte(lines, '\r')
		name, value, _ := strings.Cut(lines[:end], ":")
		value = trimBlanks(value)
		lines = lines[end+len("\r\n"):]

		switch {
		case name == "Host":
			p.request.Host = value
			hosts++
		case needsNetHTTP(name, value), len(p.values) == maxFields:
			return false
		default:
			p.addField(name, value)
		}
	}

	return hosts == 1 && httpguts.ValidHostHeader(p.request.Host)
}

// needsNetHTTP reports whether a field announces a body or changes the connection.
func needsNetHTTP(name, value string) bool {
	switch name {
	case "Content-Length":
		return value != "0"
	case "Connection":
		return !strings.EqualFold(value, "keep-alive")
	case "Transfer-Encoding", "Expect", "Upgrade":
		return true
	}
	return false
}

// addField is Header.Add, but allocates only for a name that is repeated.
func (p *parser) addField(name, value string) {
	header := p.request.Header
	p.values = append(p.values, value)

	if earlier := header[name]; earlier != nil {
		header[name] = append(earlier, value)
		return
	}

	// The slice has no spare capacity, so appending to it cannot overwrite the next field's value.
	end := len(p.values)
	header[name] = p.values[end-1 : end : end]
}

// canonicalize spells a head's field names as net/http does, in place. It reports whether the head
// is well-formed: a request line, fields and an empty line, each ending in CRLF.
func canonicalize(head []byte) bool {
	requestLine, rest, ok := cutLine(head)
	if !ok || len(requestLine) == 0 {
		return false
	}

	for {
		var field []byte
		field, rest, ok = cutLine(rest)
		if !ok {
			return false
		}
		if len(field) == 0 {
			return len(rest) == 0
		}

		colon := bytes.IndexByte(field, ':')
		if colon < 1 || !canonicalizeName(field[:colon]) {
			return false
		}
	}
}

// cutLine takes the first line off text. It reports false unless the line ends in CRLF, and has no
// control character but tabs.
func cutLine(text []byte) (line, rest []byte, ok bool) {
	end := bytes.IndexByte(text, '\n')
	if end < 1 || text[end-1] != '\r' {
		return nil, nil, false
	}

	line = text[:end-1]
	if hasControl(line) {
		return nil, nil, false
	}
	return line, text[end+1:], true
}

// hasControl reports whether a line has a control character other than a tab. A browser's cookies
// make long lines, so it skips eight bytes at a time for as long as they are surely printable.
func hasControl(line []byte) bool {
	for len(line) >= 8 && isPrintable(binary.LittleEndian.Uint64(line)) {
		line = line[8:]
	}

	for _, c := range line {
		if (c < ' ' && c != '\t') || c == 0x7f {
			return true
		}
	}
	return false
}

// isPrintable reports whether all eight bytes of a word are printable ASCII. Taking a space from a byte
// below those sets its high bit, as does adding one to DEL. A byte above DEL keeps its own in one or the other.
func isPrintable(word uint64) bool {
	const eachByte = 0x0101010101010101
	return ((word-eachByte*' ')|(word+eachByte))&(eachByte*0x80) == 0
}

// canonicalizeName turns x-real-IP into X-Real-Ip, in place. It reports whether the name is a token.
func canonicalizeName(name []byte) bool {
	const caseOffset = 'a' - 'A'

	for i, c := range name {
		startsWord := i == 0 || name[i-1] == '-'
		switch {
		case 'a' <= c && c <= 'z':
			if startsWord {
				name[i] -= caseOffset
			}
		case 'A' <= c && c <= 'Z':
			if !startsWord {
				name[i] += caseOffset
			}
		case !httpguts.IsTokenRune(rune(c)):
			return false
		}
	}
	return true
}

// trimBlanks takes the spaces and tabs off both ends of a value.
func trimBlanks(value string) string {
	for value != "" && isBlank(value[0]) {
		value = value[1:]
	}
	for value != "" && isBlank(value[len(value)-1]) {
		value = value[:len(value)-1]
	}
	return value
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' }
