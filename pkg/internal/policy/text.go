package policy

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
)

var nameSyntax = regexp.MustCompile(`^[\pL\pN_][\pL\pN_.:-]{0,99}$`)

// ValidateName validates the name of an application, a role or a privilege.
func ValidateName(name string) error {
	if !nameSyntax.MatchString(name) {
		return fmt.Errorf("%q is not a valid name; use up to 100 letters, digits and _ . : -", name)
	}
	return nil
}

// maxText keeps a row within what PostgreSQL can index.
const maxText = 1200

// ValidateText refuses what is not one line of text.
func ValidateText(text string) error {
	if len(text) > maxText {
		return fmt.Errorf("it is longer than %d bytes", maxText)
	}
	if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return errors.New("it holds a control character or is not UTF-8")
	}
	return nil
}
