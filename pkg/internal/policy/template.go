package policy

import (
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// A template is text with captured segments in it.
type template []templatePart

// A templatePart is text, then the segment at a position unless that is negative.
type templatePart struct {
	text     string
	position int
}

func parseTemplate(text string, captures map[string]int) (template, error) {
	var parsed template
	for {
		part, rest := templatePart{text, -1}, ""
		if at := captureSyntax.FindStringSubmatchIndex(text); at != nil {
			name := text[at[2]:at[3]]
			position, ok := captures[strings.ToLower(name)]
			if !ok {
				return nil, fmt.Errorf("the path does not capture {%s}; add it there or correct the name", name)
			}
			part, rest = templatePart{text[:at[0]], position}, text[at[1]:]
		}
		if strings.ContainsAny(part.text, "{}") {
			return nil, errors.New("it has a stray brace; write a capture as {name}")
		}
		parsed = append(parsed, part)
		if text = rest; text == "" {
			return parsed, nil
		}
	}
}

// key fills in an identity key. The result borrows buf.
func (t template) key(buf []byte, reading []string) string {
	for _, part := range t {
		buf = append(buf, part.text...)
		switch {
		case part.position < 0:
		case strings.HasPrefix(t[0].text, identity.GroupDNPrefix):
			buf = caseless.Append(buf, identity.EscapeDNValue(reading[part.position]))
		default:
			buf = caseless.Append(buf, reading[part.position])
		}
	}
	return borrow(buf)
}

// scope fills in a scope, in which a capture stays one segment. The result borrows buf.
func (t template) scope(buf []byte, reading []string) string {
	for _, part := range t {
		buf = append(buf, part.text...)
		if part.position >= 0 {
			buf = append(buf, strings.ReplaceAll(reading[part.position], "/", "%2F")...)
		}
	}
	return borrow(buf)
}

// value fills in a hook's value.
func (t template) value(reading []string) string {
	var value strings.Builder
	for _, part := range t {
		if value.WriteString(part.text); part.position >= 0 {
			value.WriteString(reading[part.position])
		}
	}
	return value.String()
}

// borrow spares a decision an allocation. Nobody may write to buf afterwards.
func borrow(buf []byte) string {
	return unsafe.String(unsafe.SliceData(buf), len(buf)) //nolint:gosec // see above
}
