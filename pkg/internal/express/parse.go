package express

import (
	"bytes"
	"net/http"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const maxFields = 100

// A parser reuses one request.
type parser struct {
	request http.Request
	values  []string
}

// parse takes a head only if every line is well-formed and ends in CRLF, and
// nothing in it announces a body or changes the connection. It may change the
// letter case of field names in head.
func (p *parser) parse(head []byte) (*http.Request, bool) {
	if !canonicalize(head) {
		return nil, false
	}
	line, rest, _ := strings.Cut(string(head), "\r\n")
	method, line, _ := strings.Cut(line, " ")
	target, version, _ := strings.Cut(line, " ")
	if version != "HTTP/1.1" || !httpguts.ValidHeaderFieldName(method) || !strings.HasPrefix(target, "/") || strings.Contains(target, "\t") {
		return nil, false
	}
	header := p.request.Header
	if clear(header); header == nil {
		header = http.Header{}
	}
	p.request = http.Request{Method: method, RequestURI: target, Proto: version, ProtoMajor: 1, ProtoMinor: 1, Header: header, Body: http.NoBody}
	hosts := 0
	for p.values = p.values[:0]; rest != "\r\n"; {
		end := strings.IndexByte(rest, '\r')
		name, value, _ := strings.Cut(rest[:end], ":")
		switch value, rest = trim(value), rest[end+2:]; {
		case name == "Host":
			p.request.Host, hosts = value, hosts+1
		case name == "Content-Length" && value != "0", name == "Connection" && !strings.EqualFold(value, "keep-alive"),
			name == "Transfer-Encoding", name == "Expect", name == "Upgrade", len(p.values) == maxFields:
			return nil, false
		default:
			p.values = append(p.values, value)
			if earlier := header[name]; earlier != nil {
				header[name] = append(earlier, value)
			} else {
				header[name] = p.values[len(p.values)-1 : len(p.values) : len(p.values)]
			}
		}
	}
	return &p.request, hosts == 1 && httpguts.ValidHostHeader(p.request.Host)
}

// canonicalize checks each line's bytes, and spells field names as net/http does.
func canonicalize(head []byte) bool {
	for inFields := false; len(head) > 0; inFields = true {
		end := bytes.IndexByte(head, '\n')
		if end < 1 || head[end-1] != '\r' {
			return false
		}
		line := head[:end-1]
		if head = head[end+1:]; len(line) == 0 {
			return inFields && len(head) == 0
		}
		for _, c := range line {
			if c < ' ' && c != '\t' || c == 0x7f {
				return false
			}
		}
		if colon := bytes.IndexByte(line, ':'); inFields && (colon < 1 || !canonicalizeName(line[:colon])) {
			return false
		}
	}
	return false
}

func canonicalizeName(name []byte) bool {
	for i, c := range name {
		switch starts := i == 0 || name[i-1] == '-'; {
		case 'a' <= c && c <= 'z':
			if starts {
				name[i] -= 'a' - 'A'
			}
		case 'A' <= c && c <= 'Z':
			if !starts {
				name[i] += 'a' - 'A'
			}
		case !httpguts.IsTokenRune(rune(c)):
			return false
		}
	}
	return true
}

func trim(value string) string {
	for value != "" && (value[0] == ' ' || value[0] == '\t') {
		value = value[1:]
	}
	for value != "" && (value[len(value)-1] == ' ' || value[len(value)-1] == '\t') {
		value = value[:len(value)-1]
	}
	return value
}
