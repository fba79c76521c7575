package directory

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

const noAttributes = "1.1"

// errIncomplete marks a list that came out partial. It would make deny rules
// fail open, so it is an error; but it says nothing against the server.
var errIncomplete = errors.New("the directory gave an incomplete list")

// request returns a search. Its result's references are ignored everywhere: no password may go to a
// host that they name.
func request(base string, scope int, filter string, limit int, attributes []string) *ldap.SearchRequest {
	return ldap.NewSearchRequest(base, scope, ldap.NeverDerefAliases, limit, 0, false, filter, attributes, nil)
}

// isAbsent reports whether a search failed because its base is not on this server, or is hidden.
func isAbsent(err error) bool {
	return ldap.IsErrorAnyOf(err, ldap.LDAPResultNoSuchObject, ldap.LDAPResultReferral)
}

// isTooCostly reports whether a server refused a search because it would have to look at too many
// entries, as it must for an attribute that has no index.
func isTooCostly(err error) bool { return ldap.IsErrorWithCode(err, ldap.LDAPResultAdminLimitExceeded) }

// unlessDeclined drops an answer that asking again would not change. It is for a search that one can
// do without, and that a limit or a simple server may rule out.
func unlessDeclined(err error) error {
	mayPass := ldap.IsErrorAnyOf(err, ldap.LDAPResultBusy, ldap.LDAPResultUnavailable, ldap.LDAPResultTimeLimitExceeded)
	if isAnswer(err) && !mayPass {
		return nil
	}
	return err
}

// read returns one entry, or nil if the server shows none.
func (c *conn) read(dn string, attributes ...string) (*ldap.Entry, error) {
	return c.readIf(dn, anyEntry, attributes...)
}

// readIf is read for an entry that must also match a filter.
func (c *conn) readIf(dn, filter string, attributes ...string) (*ldap.Entry, error) {
	result, err := c.Search(request(dn, ldap.ScopeBaseObject, filter, 0, attributes))
	if err != nil && !isAbsent(err) {
		return nil, err
	}

	if isAbsent(err) || len(result.Entries) == 0 {
		return nil, nil //nolint:nilnil // absence is an ordinary answer
	}
	return result.Entries[0], nil
}

// some returns up to limit entries, for callers to whom the rest do not matter. If the server's own
// size limit leaves fewer than that, it is an error.
func (c *conn) some(base string, scope int, filter string, limit int, attributes ...string) ([]*ldap.Entry, error) {
	return c.limited(request(base, scope, filter, limit, attributes))
}

// limited is some for a request that is made already. A list that is cut short comes with its error.
func (c *conn) limited(search *ldap.SearchRequest) ([]*ldap.Entry, error) {
	result, err := c.Search(search)

	reachedOurLimit := isCutShort(err) && len(result.Entries) >= search.SizeLimit
	switch {
	case err == nil, reachedOurLimit:
		return result.Entries, nil
	case isCutShort(err):
		return result.Entries, err
	default:
		return nil, err
	}
}

// finalRange is the upper bound of the range that ends a list.
const finalRange = "*"

// values returns all values of an attribute.
//
// Active Directory gives a long list in ranges: first "memberOf;range=0-1499", then whatever is
// asked for with "memberOf;range=1500-*", until the upper bound that it answers with is "*".
func (c *conn) values(entry *ldap.Entry, name string) ([]string, error) {
	values, upperBound := rangeOf(entry, name)
	if upperBound == "" {
		return entry.GetEqualFoldAttributeValues(name), nil
	}

	for upperBound != finalRange {
		last, err := strconv.Atoi(upperBound)
		if err != nil || last != len(values)-1 {
			return nil, fmt.Errorf("%w of %s", errIncomplete, name)
		}

		next, err := c.read(entry.DN, fmt.Sprintf("%s;range=%d-*", name, last+1))
		if err != nil {
			return nil, err
		}

		var more []string
		more, upperBound = rangeOf(next, name)
		if len(more) == 0 && upperBound != finalRange {
			return nil, fmt.Errorf("%w of %s", errIncomplete, name)
		}
		values = append(values, more...)
	}

	return values, nil
}

// rangeOf returns the range of an attribute's values that an entry holds, or nothing if it holds no range.
func rangeOf(entry *ldap.Entry, name string) (values []string, upperBound string) {
	if entry == nil {
		return nil, ""
	}

	prefix := strings.ToLower(name) + ";range="
	for _, attribute := range entry.Attributes {
		if bounds, ok := strings.CutPrefix(strings.ToLower(attribute.Name), prefix); ok {
			_, upperBound, _ = strings.Cut(bounds, "-")
			return attribute.Values, upperBound
		}
	}
	return nil, ""
}

// maySearch reports whether the service account may search an attribute of an entry. If not, a test
// of it is neither true nor false, and so is its negation. Active Directory takes it for absent instead.
func (c *conn) maySearch(dn, attribute string) (bool, error) {
	entry, err := c.readIf(dn, anyOf(present(attribute), "(!"+present(attribute)+")"), noAttributes)
	return entry != nil, err
}
