package token

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
)

// minRandomLength is how much of a secret's random part tells it from a name such as postern_backups.
const minRandomLength = 26

var (
	// secretText matches a secret in any case, even if up to half of it is cut off.
	secretText = regexp.MustCompile(fmt.Sprintf(`(?i)%s[a-z2-7]{%d,}`, prefix, minRandomLength))
	// escapedCharacter matches a digit, a letter or an underscore that is percent-encoded, once or more.
	escapedCharacter = regexp.MustCompile(`(?i)%(?:25)*(?:3[0-9]|[46][1-9a-f]|[57][0-9a]|5f)`)
)

// AppearsIn reports whether a text holds a secret, percent-encoded or not.
func AppearsIn(text string) bool {
	return len(text) >= len(prefix)+minRandomLength && hasUnderscore(text) && secretText.MatchString(unescape(text))
}

// hasUnderscore reports whether a text may have the prefix's underscore, plain or escaped. Most have
// none, and finding that out is far cheaper than matching.
func hasUnderscore(text string) bool {
	if strings.Contains(text, "_") {
		return true
	}
	return strings.Contains(text, "%") && (strings.Contains(text, "5f") || strings.Contains(text, "5F"))
}

// Redact takes every secret out of a text, and leaves the prefix to show that one was there.
func Redact(text string) string {
	if !AppearsIn(text) {
		return text
	}

	return secretText.ReplaceAllLiteralString(unescape(text), prefix+"…")
}

// unescape decodes the characters of which a secret is made, and no others.
func unescape(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}

	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		character, _ := hex.DecodeString(escape[len(escape)-2:]) // the pattern matches only hex digits
		return string(character)
	})
}
