package directory

import (
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

// pageSizes are tried in turn, since a server refuses a page that is larger than it allows.
var pageSizes = []uint32{500, 100, 20, 1}

func isCutShort(err error) bool { return ldap.IsErrorWithCode(err, ldap.LDAPResultSizeLimitExceeded) }

// all returns every entry below base that matches, or an error.
//
// It asks plainly first, which every server takes. Only a list that the size limit cuts short is
// asked for in pages and, if the limit holds for those too, in rounds.
func (c *conn) all(base, filter string, attributes ...string) ([]*ldap.Entry, error) {
	result, err := c.Search(request(base, ldap.ScopeWholeSubtree, filter, 0, attributes))
	if err == nil {
		return result.Entries, nil
	}
	if !isCutShort(err) {
		return nil, err
	}

	paged, err := c.inPages(base, filter, attributes)
	if isAnswer(err) {
		return c.inRounds(base, filter, attributes)
	}
	if err != nil {
		return nil, err
	}

	// OpenLDAP's dynlist overlay adds no matches to a paged search.
	dynamic, err := c.inRounds(base, allOf(filter, anyOf(present("memberURL"), present("labeledURI"))), attributes)
	if err != nil {
		return nil, err
	}
	return distinct(slices.Concat(paged, dynamic)), nil
}

// inPages is all by the paged results control.
func (c *conn) inPages(base, filter string, attributes []string) ([]*ldap.Entry, error) {
	var refusal error
	for _, size := range pageSizes {
		result, err := c.SearchWithPaging(request(base, ldap.ScopeWholeSubtree, filter, 0, attributes), size)
		if err == nil {
			return result.Entries, nil
		}

		pageIsCut := isCutShort(err) && len(result.Entries) < int(size) // 389's size limit is for each page
		if !pageIsCut && !ldap.IsErrorWithCode(err, ldap.LDAPResultAdminLimitExceeded) {
			return nil, err
		}
		refusal = err
	}

	return nil, refusal
}

// inRounds is all without paging. When a list is cut short, it asks again for the entries that it
// has not seen, as in (&FILTER(!(|(entryDN=a)(entryDN=b)))).
func (c *conn) inRounds(base, filter string, attributes []string) ([]*ldap.Entry, error) {
	const maxFilterLength = 1 << 20

	var entries []*ldap.Entry
	var seen strings.Builder // a filter for each of entries
	query := filter
	for {
		result, err := c.Search(request(base, ldap.ScopeWholeSubtree, query, 0, attributes))
		cutShort := isCutShort(err)
		if err != nil && !cutShort {
			return nil, err
		}

		// Nothing where more was promised: the server cannot filter by entryDN.
		morePromised := cutShort || len(entries) > 0
		stuck := morePromised && len(result.Entries) == 0
		if stuck || seen.Len() > maxFilterLength {
			return nil, fmt.Errorf("%w; raise the size limit for the service account", errIncomplete)
		}

		entries = append(entries, result.Entries...)
		if !cutShort {
			return entries, nil
		}

		for _, entry := range result.Entries {
			seen.WriteString(equals("entryDN", entry.DN))
		}
		query = allOf(filter, noneOf(seen.String()))
	}
}

// distinct drops each entry whose DN has come before.
func distinct(entries []*ldap.Entry) []*ldap.Entry {
	seen := map[string]bool{}
	return slices.DeleteFunc(entries, func(entry *ldap.Entry) bool {
		key := dnKey(entry.DN)
		isRepeat := seen[key]
		seen[key] = true
		return isRepeat
	})
}
