package directory

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const (
	noAttributes = "1.1"
	pageSize     = 500
)

// errIncomplete marks a list that came out partial. It would make deny rules
// fail open, so it is an error; but it says nothing against the server.
var errIncomplete = errors.New("the directory gave an incomplete list")

// Searches ignore the references that a server returns: no password may go to a host they name.
func request(base string, scope int, filter string, limit int, attributes []string) *ldap.SearchRequest {
	return ldap.NewSearchRequest(base, scope, ldap.NeverDerefAliases, limit, 0, false, filter, attributes, nil)
}

// read returns one entry, or nil if the server shows none.
func (c *conn) read(dn string, attributes ...string) (*ldap.Entry, error) {
	result, err := c.Search(request(dn, ldap.ScopeBaseObject, "(objectClass=*)", 0, attributes))
	if ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral) || err == nil && len(result.Entries) == 0 {
		return nil, nil //nolint:nilnil // absence is an ordinary answer
	} else if err != nil {
		return nil, err
	}
	return result.Entries[0], nil
}

// some returns up to limit entries, for callers to whom the rest do not matter.
func (c *conn) some(base string, scope int, filter string, limit int, attributes ...string) ([]*ldap.Entry, error) {
	result, err := c.Search(request(base, scope, filter, limit, attributes))
	if err != nil && (!ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) || len(result.Entries) < limit) {
		return nil, err
	}
	return result.Entries, nil
}

// all returns every entry below base that matches, or an error. OpenLDAP's size
// limit holds for paged searches too, so it is asked again for those not yet seen.
func (c *conn) all(base, filter string, attributes ...string) ([]*ldap.Entry, error) {
	var entries []*ldap.Entry
	var seen strings.Builder
	for query := filter; ; query = "(&" + filter + "(!(|" + seen.String() + ")))" {
		result, err := c.SearchWithPaging(request(base, ldap.ScopeWholeSubtree, query, 0, attributes), pageSize)
		if err != nil && !ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) {
			return nil, err
		}
		// Nothing where more was promised: the server cannot filter by entryDN.
		if len(result.Entries) == 0 && (err != nil || len(entries) > 0) || seen.Len() > 1<<20 {
			return nil, fmt.Errorf("%w; raise the size limit for the service account", errIncomplete)
		}
		if entries = append(entries, result.Entries...); err == nil {
			return entries, nil
		}
		for _, entry := range result.Entries {
			seen.WriteString(equals("entryDN", entry.DN))
		}
	}
}

// values returns all values of an attribute. Active Directory gives a long
// list in ranges, as in "memberOf;range=0-1499".
func (c *conn) values(entry *ldap.Entry, name string) ([]string, error) {
	values, last := rangeOf(entry, name)
	if last == "" {
		return entry.GetEqualFoldAttributeValues(name), nil
	}
	for last != "*" {
		end, err := strconv.Atoi(last)
		if err != nil || end != len(values)-1 {
			return nil, fmt.Errorf("%w of %s", errIncomplete, name)
		}
		next, err := c.read(entry.DN, fmt.Sprintf("%s;range=%d-*", name, end+1))
		if err != nil {
			return nil, err
		}
		var more []string
		if more, last = rangeOf(next, name); len(more) == 0 && last != "*" {
			return nil, fmt.Errorf("%w of %s", errIncomplete, name)
		}
		values = append(values, more...)
	}
	return values, nil
}

func rangeOf(entry *ldap.Entry, name string) (values []string, last string) {
	if entry == nil {
		return nil, ""
	}
	for _, attribute := range entry.Attributes {
		if bounds, ok := strings.CutPrefix(strings.ToLower(attribute.Name), strings.ToLower(name)+";range="); ok {
			_, last, _ = strings.Cut(bounds, "-")
			return attribute.Values, last
		}
	}
	return nil, ""
}

// equals puts a value into a filter, escaped once.
func equals(attribute, value string) string {
	return "(" + attribute + "=" + ldap.EscapeFilter(value) + ")"
}
