package policy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

const (
	// nobody is the key that no identity holds.
	nobody = "nobody"
	// hasPrefix starts a principal that asks for a privilege.
	hasPrefix = "has:"
)

// A principal is whom a rule names. It takes one of four forms:
//
//	group:staff       a fixed identity key  key
//	user:{name}       a key with captures   template
//	has:view@{term}   a privilege           privilege, and its scope in template (nil for any)
//	hook:owner={id}   a hook                hook, and its value in template
type principal struct {
	key       string
	privilege string
	hook      string
	template  template
}

var (
	attributeSyntax = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)
	dnSyntax        = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]* *=.*=`)
)

// parseKey turns a principal that needs neither a request nor a permit into an identity key.
// All hooks share one key.
func parseKey(text string) (string, error) {
	if err := ValidateText(text); err != nil {
		return "", err
	}

	kind, name := splitPrincipal(text)
	switch kind {
	case identity.Anyone, identity.Authenticated, nobody:
		return kind, nil
	case hasPrefix:
		return "", errors.New("has: can only be used in an allow rule")
	case hookPrefix:
		_, _, err := splitHook(name)
		return hookPrefix, err
	case identity.UserPrefix, identity.GroupPrefix:
		return parseNameKey(kind, name)
	case identity.AttrPrefix:
		return parseAttributeKey(name)
	}
	return "", errors.New(
		"write anyone, nobody, authenticated, user:NAME, group:NAME, attr:NAME=VALUE, has:PRIVILEGE or hook:NAME")
}

// parseNameKey returns the key of a user or a group. A group may be named by its DN.
func parseNameKey(kind, name string) (string, error) {
	if name == "" {
		return "", fmt.Errorf("the name is missing; write %sNAME", kind)
	}
	if kind == identity.UserPrefix {
		return identity.UserKey(name), nil
	}
	if !dnSyntax.MatchString(name) {
		return identity.GroupKey(name), nil
	}

	key, ok := identity.GroupDNKey(name)
	if !ok {
		return "", errors.New("it is not a valid DN; write it like cn=staff,ou=groups,dc=example,dc=org")
	}
	return key, nil
}

// parseAttributeKey returns the key of NAME=VALUE.
func parseAttributeKey(pair string) (string, error) {
	attribute, value, _ := strings.Cut(pair, "=")
	attribute = strings.TrimSpace(attribute)
	value = strings.TrimSpace(value)

	if !attributeSyntax.MatchString(attribute) || value == "" {
		return "", errors.New("write it as attr:NAME=VALUE")
	}
	return identity.AttributeKey(attribute, value), nil
}

// SamePrincipal reports whether two principals differ only in how they are written.
func SamePrincipal(a, b string) bool {
	keyA, errA := parseKey(a)
	keyB, errB := parseKey(b)
	if errA != nil || errB != nil || keyA == hookPrefix {
		return caseless.Equal(a, b)
	}
	return keyA == keyB
}

// AlikePrincipals reports whether a directory may take two principals for the same.
func AlikePrincipals(a, b string) bool {
	likeness := Likeness(a)
	return likeness != "" && likeness == Likeness(b)
}

// Likeness returns a text that alike principals share, or nothing for one that is like no other.
func Likeness(principal string) string {
	key, err := parseKey(principal)
	if err != nil || key == hookPrefix {
		return ""
	}
	return identity.LooseText(key)
}

// parsePrincipal parses the principal of a rule, which may use the rule's captures.
func parsePrincipal(text, effect string, captures map[string]int) (principal, error) {
	kind, rest := splitPrincipal(text)
	if kind == hasPrefix && effect == Allow {
		return parseHas(rest, captures)
	}

	key, err := parseKey(text)
	if err != nil {
		return principal{}, err
	}

	switch {
	case key == hookPrefix:
		hook, value, _ := splitHook(rest) // parseKey has validated it
		parsed, err := parseTemplate(value, captures)
		return principal{hook: hook, template: parsed}, err
	case strings.ContainsAny(key, "{}"):
		parsed, err := parseTemplate(key, captures)
		return principal{template: parsed}, err
	default:
		return principal{key: key}, nil
	}
}

// parseHas parses PRIVILEGE or PRIVILEGE@SCOPE, which is what follows "has:".
func parseHas(wanted string, captures map[string]int) (principal, error) {
	privilege, scope, scoped := strings.Cut(wanted, "@")
	if err := ValidateName(privilege); err != nil {
		return principal{}, err
	}
	if !scoped {
		return principal{privilege: caseless.Fold(privilege)}, nil
	}

	if err := ValidateScope(scope); err != nil {
		return principal{}, err
	}
	parsed, err := parseTemplate(scope, captures)
	return principal{privilege: caseless.Fold(privilege), template: parsed}, err
}

// splitPrincipal cuts a principal after its kind, which it returns in lower case and with its colon.
func splitPrincipal(text string) (kind, rest string) {
	kind, rest, found := strings.Cut(text, ":")
	kind = strings.ToLower(strings.TrimSpace(kind))
	if found {
		kind += ":"
	}
	return kind, strings.TrimSpace(rest)
}

func (p principal) equal(other principal) bool {
	return p.key == other.key && p.privilege == other.privilege && p.hook == other.hook &&
		slices.Equal(p.template, other.template)
}

// attribute names the attribute that an attr: principal looks at.
func (p principal) attribute() string {
	key := p.key
	if p.privilege == "" && p.hook == "" && p.template != nil {
		key = p.template[0].text
	}
	return attributeOf(key)
}

// attributeOf returns the attribute in an attr: key, or "" for any other key.
func attributeOf(key string) string {
	pair, ok := strings.CutPrefix(key, identity.AttrPrefix)
	if !ok {
		return ""
	}
	name, _, _ := strings.Cut(pair, "=")
	return name
}
