package directory

import (
	"cmp"
	"fmt"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// learnAttributes completes a layout with how the server names and compares the configured attributes.
func (c *conn) learnAttributes(l *layout, config *Config, root *ldap.Entry) (err error) {
	isSamba := strings.Contains(root.GetEqualFoldAttributeValue("vendorName"), "Samba")
	l.matching.Normalizes = l.kind == openLDAP
	l.matching.IgnoresAccents = l.kind == activeDirectory && !isSamba

	// Active Directory has one name for each attribute, and no subtypes.
	if l.kind == activeDirectory || (len(config.Attributes) == 0 && config.UserAttribute == "") {
		return nil
	}

	l.schema, err = c.readSchema()
	if err != nil {
		return err
	}
	addNumbers(&l.matching, l.schema, config.Attributes)

	l.userAttribute = l.ownNameOf(l.userAttribute)
	for i, name := range l.userAttributes {
		l.userAttributes[i] = l.ownNameOf(name) // or 389 would answer with the other name
	}
	return nil
}

// addNumbers lists those of some attributes that are compared as numbers of one kind or another.
func addNumbers(matching *identity.Matching, s schema, names []string) {
	for _, name := range names {
		if s.comparesBy(name, telephoneRules) {
			matching.Telephones = append(matching.Telephones, strings.ToLower(name))
		}
		if s.comparesBy(name, integerRules) {
			matching.Integers = append(matching.Integers, strings.ToLower(name))
		}
	}
}

// standardAliases are other names of the standard attributes that people sign in by.
var standardAliases = map[string]string{
	"userid": "uid", "commonname": "cn", "surname": "sn", "gn": "givenName", "rfc822mailbox": "mail",
}

// ownNameOf returns the name under which the server gives an attribute, as "uid" for "userid".
func (l *layout) ownNameOf(name string) string {
	if t := l.schema.typeOf(name); t != nil {
		return t.name
	}
	return cmp.Or(standardAliases[strings.ToLower(name)], name)
}

// verifyNameIsApart rejects an account whose name only Postern takes for another account's. Samba
// tells "ſam" from "sam", but the two would share their rules, their throttle and their revocations.
func (c *conn) verifyNameIsApart(l *layout, account *Account) error {
	folded := identity.AccountOf(account.User)
	isASCII := !strings.ContainsFunc(account.User, func(r rune) bool { return r > unicode.MaxASCII })
	if isASCII || folded == account.User {
		return nil
	}

	entries, err := c.people(l, allOf(l.exactFilter(folded), l.userFilter), 2, noAttributes)
	if err != nil {
		return explainSearch(err, l.userBase)
	}

	for _, other := range entries {
		if other.DN != account.entry.DN {
			const format = "the name of %s differs from that of %s in case alone; rename one of them"
			return &identity.Rejection{Reason: fmt.Sprintf(format, account.entry.DN, other.DN)}
		}
	}
	return nil
}
