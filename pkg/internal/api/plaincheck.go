package api

import (
	"strings"
	"unicode/utf8"
)

// maxPlainCheck bounds the body of a plain check, since whatever keeps one of its strings keeps all of it.
const maxPlainCheck = 512

// decodeCheck is decodeJSON for a check, and several times as fast for a plain one.
func decodeCheck(data []byte) (checkRequest, error) {
	if request, ok := readPlainCheck(data); ok {
		return request, nil
	}

	var request checkRequest
	err := decodeJSON(data, &request)
	return request, err
}

// readPlainCheck reads a check as nearly all are written: a short object whose fields are spelt exactly,
// and whose strings have no escapes. It declines all else, so every error is for decodeJSON to tell.
func readPlainCheck(data []byte) (request checkRequest, ok bool) {
	if len(data) > maxPlainCheck || !utf8.Valid(data) {
		return checkRequest{}, false
	}

	s := scanner{rest: string(data)}
	if !s.take("{") {
		return checkRequest{}, false
	}

	for more := true; more; more = s.take(",") {
		if !request.readField(&s) {
			return checkRequest{}, false
		}
	}
	return request, s.take("}") && s.isAtEnd()
}

// readField reads a name and its value, and reports whether they are plain.
func (r *checkRequest) readField(s *scanner) bool {
	name, ok := s.text()
	if !ok || !s.take(":") {
		return false
	}

	if name == "assert" {
		r.Assert = s.take("true")
		return r.Assert || s.take("false")
	}

	value, ok := s.text()
	switch name {
	case "application":
		r.Application = value
	case "privilege":
		r.Privilege = value
	case "user":
		r.User = optional[string]{value: value, given: true}
	case "scope":
		r.Scope = optional[string]{value: value, given: true}
	default:
		return false
	}
	return ok
}

// A scanner takes tokens off the start of some JSON.
type scanner struct{ rest string }

// take skips a token if it comes next, and reports whether it did.
func (s *scanner) take(token string) (found bool) {
	s.skipSpace()
	s.rest, found = strings.CutPrefix(s.rest, token)
	return found
}

// text takes a string that has no escapes.
func (s *scanner) text() (text string, ok bool) {
	if !s.take(`"`) {
		return "", false
	}

	text, s.rest, ok = strings.Cut(s.rest, `"`)
	for _, b := range []byte(text) {
		if b < ' ' || b == '\\' {
			return "", false
		}
	}
	return text, ok
}

func (s *scanner) isAtEnd() bool {
	s.skipSpace()
	return s.rest == ""
}

func (s *scanner) skipSpace() {
	for s.rest != "" && isSpace(s.rest[0]) {
		s.rest = s.rest[1:]
	}
}

func isSpace(b byte) bool { return b == ' ' || b == '\t' || b == '\r' || b == '\n' }
