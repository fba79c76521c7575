package directory

import (
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// attributesOf returns all values of the named attributes, as text.
func (c *conn) attributesOf(entry *ldap.Entry, names []string) (map[string][]string, error) {
	attributes := map[string][]string{}
	for _, name := range names {
		values, err := c.values(entry, name)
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
