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

// A templatePart is text, followed by a captured segment unless position is noCapture.
type templatePart struct {
	text     string
	position int // in the reading
}

const noCapture = -1

// parseTemplate splits text at its captures. The result has at least one part.
func parseTemplate(text string, captures map[string]int) (template, error) {
	var parsed template
	for {
		part, rest, err := cutTemplatePart(text, captures)
		if err != nil {
			return nil, err
		}
		if strings.ContainsAny(part.text, "{}") {
			return nil, errors.New("it has a stray brace; write a capture as {name}")
		}

		parsed = append(parsed, part)
		if rest == "" {
			return parsed, nil
		}
		text = rest
	}
}

// cutTemplatePart cuts text after its first capture, or at its end.
func cutTemplatePart(text string, captures map[string]int) (part templatePart, rest string, err error) {
	match := captureSyntax.FindStringSubmatch(text)
	if match == nil {
		return templatePart{text: text, position: noCapture}, "", nil
	}

	name := match[1]
	position, ok := captures[strings.ToLower(name)]
	if !ok {
		return templatePart{}, "", fmt.Errorf("the path does not capture {%s}; add it there or correct the name", name)
	}
	before, rest, _ := strings.Cut(text, match[0])
	return templatePart{text: before, position: position}, rest, nil
}

// key fills in an identity key. The result borrows buf.
func (t template) key(buf []byte, reading []string) string {
	for _, part := range t {
		buf = append(buf, part.text...)
		if part.position == noCapture {
			continue
		}

		captured := reading[part.position]
		if strings.HasPrefix(t[0].text, identity.GroupDNPrefix) {
			captured = identity.EscapeDNValue(captured) // or it could add to the DN
		}
		buf = caseless.Append(buf, captured)
	}
	return borrow(buf)
}

// scope fills in a scope, in which a capture stays one segment. The result borrows buf.
func (t template) scope(buf []byte, reading []string) string {
	for _, part := range t {
		buf = append(buf, part.text...)
		if part.position != noCapture {
			buf = append(buf, strings.ReplaceAll(reading[part.position], "/", "%2F")...)
		}
	}
	return borrow(buf)
}

// value fills in a hook's value.
func (t template) value(reading []string) string {
	var value strings.Builder
	for _, part := range t {
		value.WriteString(part.text)
		if part.position != noCapture {
			value.WriteString(reading[part.position])
		}
	}
	return value.String()
}

// borrow returns buf as a string without copying it, which spares a decision an allocation.
// Nobody may write to buf afterwards.
func borrow(buf []byte) string {
	return unsafe.String(unsafe.SliceData(buf), len(buf)) //nolint:gosec // see above
}
