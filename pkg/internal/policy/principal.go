package policy

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"
	"unsafe"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

const nobody = "nobody"

// A principal is a fixed identity key, a key with captures in it, a privilege or a hook.
type principal struct {
	key       string
	privilege string
	hook      string
	template  template // the key, the privilege's scope (nil for any), or the hook's value
}

var (
	attributeSyntax = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)
	dnSyntax        = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]* *=.*=`)
)

// parseKey reads a principal that needs neither a request nor a permit. All hooks share one key.
func parseKey(text string) (string, error) {
	if err := ValidateText(text); err != nil {
		return "", err
	}
	kind, name := splitPrincipal(text)
	switch kind {
	case identity.Anyone, identity.Authenticated, nobody:
		return kind, nil
	case "has:":
		return "", errors.New("has: can only be used in an allow rule")
	case hookPrefix:
		_, _, err := splitHook(name)
		return hookPrefix, err
	case identity.UserPrefix, identity.GroupPrefix:
		if name == "" {
			return "", fmt.Errorf("the name is missing; write %sNAME", kind)
		}
		if kind == identity.UserPrefix || !dnSyntax.MatchString(name) {
			return kind + caseless.Fold(name), nil
		}
		dn, ok := identity.CanonicalDN(name)
		if !ok {
			return "", errors.New("it is not a valid DN; write it like cn=staff,ou=groups,dc=example,dc=org")
		}
		return identity.GroupDNPrefix + dn, nil
	case identity.AttrPrefix:
		attribute, value, _ := strings.Cut(name, "=")
		attribute, value = strings.TrimSpace(attribute), strings.TrimSpace(value)
		if !attributeSyntax.MatchString(attribute) || value == "" {
			return "", errors.New("write it as attr:NAME=VALUE")
		}
		return kind + caseless.Fold(attribute+"="+value), nil
	}
	return "", errors.New("write anyone, nobody, authenticated, user:NAME, group:NAME, attr:NAME=VALUE, has:PRIVILEGE or hook:NAME")
}

// parsePrincipal reads the principal of a rule, which may use the rule's captures.
func parsePrincipal(text, effect string, captures map[string]int) (principal, error) {
	if kind, wanted := splitPrincipal(text); kind == "has:" && effect == Allow {
		return parseHas(wanted, captures)
	}
	key, err := parseKey(text)
	if key == hookPrefix && err == nil {
		_, rest := splitPrincipal(text)
		hook, value, _ := splitHook(rest)
		parsed, err := parseTemplate(value, captures)
		return principal{hook: hook, template: parsed}, err
	}
	if err != nil || !strings.ContainsAny(key, "{}") {
		return principal{key: key}, err
	}
	parsed, err := parseTemplate(key, captures)
	return principal{template: parsed}, err
}

func parseHas(wanted string, captures map[string]int) (principal, error) {
	privilege, scope, scoped := strings.Cut(wanted, "@")
	if err := ValidateName(privilege); err != nil {
		return principal{}, err
	}
	parsed := principal{privilege: caseless.Fold(privilege)}
	if !scoped {
		return parsed, nil
	}
	err := ValidateScope(scope)
	if err == nil {
		parsed.template, err = parseTemplate(scope, captures)
	}
	return parsed, err
}

// splitPrincipal returns the kind in lower case, with its colon.
func splitPrincipal(text string) (kind, rest string) {
	kind, rest, found := strings.Cut(text, ":")
	kind = strings.ToLower(strings.TrimSpace(kind))
	if found {
		kind += ":"
	}
	return kind, strings.TrimSpace(rest)
}

// attribute names the attribute that an attr: principal looks at.
func (p principal) attribute() string {
	key := p.key
	if p.privilege == "" && p.hook == "" && p.template != nil {
		key = p.template[0].text
	}
	return attributeOf(key)
}

func attributeOf(key string) string {
	pair, ok := strings.CutPrefix(key, identity.AttrPrefix)
	if !ok {
		return ""
	}
	name, _, _ := strings.Cut(pair, "=")
	return name
}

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
	} else if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) {
		return errors.New("it holds a control character or is not UTF-8")
	}
	return nil
}
