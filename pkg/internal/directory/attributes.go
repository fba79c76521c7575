package directory

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// secretName matches the attributes that hold passwords, their hashes or keys.
var secretName = regexp.MustCompile(`(?i)passw|pwd|nthash|principalkey|pkcs12|credential|secret($|[^a])`)

// attributesOf returns all values of the named attributes, as text. They are those that the
// server's own filter looks at: under the attribute's other names, with options, and in subtypes.
func (c *conn) attributesOf(l *layout, entry *ldap.Entry, names []string) (map[string][]string, error) {
	if len(names) == 0 {
		return map[string][]string{}, nil
	}

	oneByOne, err := c.mustAskOneByOne(l, entry)
	if err != nil {
		return nil, err
	}

	attributes := map[string][]string{}
	for _, name := range names {
		var values []string
		if oneByOne {
			values, err = c.valuesAlone(l, entry.DN, name)
		} else {
			isOther := func(description string) bool { return !l.countsUnder(description, name) }
			values, err = c.valuesIn(l, entry, name, slices.DeleteFunc(descriptionsIn(entry), isOther))
		}
		if err != nil {
			return nil, err
		}

		texts := make([]string, len(values))
		for i, value := range values {
			texts[i] = asText(name, value)
		}
		attributes[name] = texts
	}

	return attributes, nil
}

// countsUnder reports whether the server's filter for a name looks at an attribute. That of 389
// knows other names and options, but no subtypes.
func (l *layout) countsUnder(description, name string) bool {
	if l.kind.is389() && l.schema.typeOf(description) != l.schema.typeOf(name) {
		return false
	}
	return l.schema.isKindOf(description, name)
}

// mustAskOneByOne reports whether only the server can tell which of an entry's attributes count
// under which name, because its schema is hidden or has grown.
func (c *conn) mustAskOneByOne(l *layout, entry *ldap.Entry) (bool, error) {
	isUnknown := func(description string) bool { return l.schema.typeOf(description) == nil }
	if l.kind == activeDirectory || !slices.ContainsFunc(descriptionsIn(entry), isUnknown) {
		return false, nil
	}
	if l.kind != otherServer {
		return true, nil
	}

	// A simple server may send attributes that were not asked for, or find no entry by its DN.
	bare, err := c.read(entry.DN, "posternNoSuchAttribute")
	return bare != nil && len(bare.Attributes) == 0, unlessDeclined(err)
}

// valuesAlone asks for one attribute of an entry, so that whatever comes back counts under it.
func (c *conn) valuesAlone(l *layout, dn, name string) ([]string, error) {
	entry, err := c.read(dn, name)
	if err != nil {
		return nil, err
	}
	if entry == nil {
		return nil, fmt.Errorf("%w of %s", errIncomplete, name)
	}
	return c.valuesIn(l, entry, name, descriptionsIn(entry))
}

// valuesIn joins the values of some of an entry's attributes, which count under one name. Each comes once.
func (c *conn) valuesIn(l *layout, entry *ldap.Entry, name string, descriptions []string) ([]string, error) {
	var joined []string
	seen := map[string]bool{}
	for _, description := range descriptions {
		if l.schema.isSecretUnder(description, name) {
			continue
		}

		values, err := c.values(entry, description)
		if err != nil {
			return nil, err
		}
		for _, value := range values {
			if !seen[value] {
				joined = append(joined, value)
			}
			seen[value] = true
		}
	}

	return joined, nil
}

// isSecretUnder reports whether an attribute holds a secret that a name would bring along, although
// it was not asked for by its own.
func (s schema) isSecretUnder(description, name string) bool {
	own := withoutOptions(description)
	if strings.EqualFold(own, name) {
		return false
	}

	isSecret := func(t *attributeType) bool { return secretName.MatchString(t.name) }
	return secretName.MatchString(own) || slices.ContainsFunc(s.lineage(own), isSecret)
}

// descriptionsIn lists an entry's attributes with their options but without ranges, in an order
// that does not depend on the server's: "cn", "cn;lang-de", "sn".
func descriptionsIn(entry *ldap.Entry) []string {
	var descriptions []string
	for _, attribute := range entry.Attributes {
		description, _, _ := strings.Cut(strings.ToLower(attribute.Name), ";range=")
		descriptions = append(descriptions, description)
	}

	slices.Sort(descriptions)
	return slices.Compact(descriptions)
}

// withAnyOptions returns an attribute's values, those under "cn;lang-de" and the like included.
func withAnyOptions(entry *ldap.Entry, name string) []string {
	var values []string
	for _, attribute := range entry.Attributes {
		if strings.EqualFold(withoutOptions(attribute.Name), name) {
			values = append(values, attribute.Values...)
		}
	}
	return values
}

// asText gives Active Directory's binary identifiers the form that its tools show. Other values
// pass through.
func asText(attribute, value string) string {
	raw := []byte(value)
	switch {
	case strings.EqualFold(attribute, "objectGUID") && len(raw) == guidSize:
		return formatGUID(raw)
	case strings.EqualFold(attribute, "objectSid") && isSID(raw):
		return formatSID(raw)
	default:
		return value
	}
}
