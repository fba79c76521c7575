package policy

import (
	"errors"
	"fmt"
	"regexp"
	"strings"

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
