package identity

import (
	"encoding/json"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Attributes are a person's values, by the configured name. A value may be any bytes.
type Attributes map[string][]string

// MarshalJSON writes each value as Text does. JSON alone would replace the bytes that are not
// UTF-8, and so make different values the same.
func (a Attributes) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string][]string(a.mapped(Text)))
}

// Texts returns an attribute's values as Text does.
func (a Attributes) Texts(name string) []string { return mapped(a[name], Text) }

// mapped returns a copy in which each value has been rewritten.
func (a Attributes) mapped(rewrite func(string) string) Attributes {
	if a == nil {
		return nil
	}

	rewritten := make(Attributes, len(a))
	for name, values := range a {
		rewritten[name] = mapped(values, rewrite)
	}
	return rewritten
}

// mapped returns a copy in which each item has been rewritten. Nil stays nil, as JSON shows the difference.
func mapped[T any](items []T, rewrite func(T) T) []T {
	if items == nil {
		return nil
	}

	rewritten := make([]T, len(items))
	for i, item := range items {
		rewritten[i] = rewrite(item)
	}
	return rewritten
}

// Text returns a value as it is if it is UTF-8, and else as its header has it.
func Text(value string) string {
	if utf8.ValidString(value) {
		return value
	}
	return asInHeader(value)
}

// asInHeader percent-encodes bytes as an item of a Remote-Attr header.
func asInHeader(value string) string {
	var encoded strings.Builder
	for i := range len(value) {
		c := value[i]
		isOuterSpace := c == ' ' && (i == 0 || i == len(value)-1)

		if c < ' ' || c > '~' || c == '%' || c == ',' || isOuterSpace {
			fmt.Fprintf(&encoded, "%%%02X", c)
		} else {
			encoded.WriteByte(c)
		}
	}
	return encoded.String()
}

// maxRuleValue is longer than any value that a rule can hold, and spares a photo its keys.
const maxRuleValue = 1200

var braceEncoder = strings.NewReplacer("{", "%7B", "}", "%7D")

// asInRule returns how a rule names a value that it cannot hold as it is: as the header has it,
// and with braces encoded too, which would be a capture. It reports false for other values.
func asInRule(value string) (string, bool) {
	isText := utf8.ValidString(value) && !strings.ContainsFunc(value, unicode.IsControl)
	if isText || len(value) > maxRuleValue {
		return "", false
	}
	return braceEncoder.Replace(asInHeader(value)), true
}
