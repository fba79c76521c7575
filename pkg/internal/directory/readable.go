package directory

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/identity"
)

// ErrUnreadable marks the error for an account of which the service account may not see whether it
// is disabled. That is no Rejection. Nor is it an outage that will pass, so no earlier answer may
// stand in.
var ErrUnreadable = errors.New("the state of the account cannot be read")

// disablingAttributes returns those by which administrators end an account. Where no password is
// checked, nothing else would show it, so they must be readable.
func (a *Account) disablingAttributes() []string {
	l := a.layout
	switch {
	case l.kind == activeDirectory:
		return []string{"userAccountControl", "accountExpires", "msDS-User-Account-Control-Computed"}
	case l.kind.is389():
		return []string{"nsAccountLock"}
	case l.kind != openLDAP:
		return nil
	}

	// To a filter, an attribute that the schema lacks looks like a hidden one. So each needs a sign that it exists.
	var attributes []string
	if l.hasPPolicy() {
		attributes = append(attributes, "pwdAccountLockedTime")
	}
	if l.hasNewerPPolicy() {
		attributes = append(attributes, "pwdStartTime", "pwdEndTime")
	}
	if hasClass(a.entry, "shadowAccount") {
		attributes = append(attributes, "shadowExpire")
	}
	return attributes
}

// hiddenState returns those of an account's disablingAttributes that the service account may not read.
func (c *conn) hiddenState(account *Account) ([]string, error) {
	hidden, err := c.hiddenAmong(account, account.disablingAttributes())
	if len(hidden) > 0 && c.hasDormantPPolicy(account) {
		hidden = slices.DeleteFunc(hidden, func(attribute string) bool { return strings.HasPrefix(attribute, "pwd") })
	}

	return hidden, err
}

// unreadableAmong returns those of the configured attributes that have no values because they are
// hidden. Only OpenLDAP and 389 let that be told.
func (c *conn) unreadableAmong(account *Account, attributes identity.Attributes) ([]string, error) {
	l := account.layout
	if l.kind != openLDAP && !l.kind.is389() {
		return nil, nil
	}

	var empty []string
	for name, values := range attributes {
		isMisspelt := l.schema != nil && l.schema.typeOf(name) == nil // which a filter cannot tell from hidden
		if len(values) == 0 && !isMisspelt {
			empty = append(empty, name)
		}
	}

	slices.Sort(empty)
	return c.hiddenAmong(account, empty)
}

// hiddenAmong returns those attributes that an account does not show, and may have all the same.
// If none is hidden, it costs one search at most.
func (c *conn) hiddenAmong(account *Account, attributes []string) ([]string, error) {
	isShown := func(attribute string) bool { return account.value(attribute) != "" }
	missing := slices.DeleteFunc(slices.Clone(attributes), isShown)

	// In a domain, every account has all the attributes that are asked about here.
	if len(missing) == 0 || account.layout.kind == activeDirectory {
		return missing, nil
	}

	if lacksAll, err := c.lacks(account.entry.DN, missing...); lacksAll || err != nil {
		return nil, err
	}

	var hidden []string
	for _, attribute := range missing {
		lacksIt, err := c.lacks(account.entry.DN, attribute)
		if err != nil {
			return nil, err
		}
		if !lacksIt {
			hidden = append(hidden, attribute)
		}
	}
	return hidden, nil
}

// lacks reports whether an entry is known to have none of some attributes. A test of one that may
// not be searched is neither true nor false, so its negation does not match either.
func (c *conn) lacks(dn string, attributes ...string) (bool, error) {
	var filters []string
	for _, attribute := range attributes {
		filters = append(filters, "(!"+present(attribute)+")")
	}

	entry, err := c.entryWith(dn, ldap.ScopeBaseObject, allOf(filters...), noAttributes)
	return entry != nil, err
}

// entryWith returns an entry that matches, or nil if the server shows none or refuses to look.
func (c *conn) entryWith(base string, scope int, filter string, attributes ...string) (*ldap.Entry, error) {
	entries, err := c.some(base, scope, filter, 1, attributes...)
	if err != nil && !isRefusal(err) {
		return nil, err
	}

	if len(entries) == 0 {
		return nil, nil //nolint:nilnil // absence is an ordinary answer
	}
	return entries[0], nil
}

// isRefusal reports whether a search failed for what it asked, rather than for the server's health.
func isRefusal(err error) bool {
	return isAbsent(err) || ldap.IsErrorAnyOf(err, ldap.LDAPResultInsufficientAccessRights, ldap.LDAPResultAdminLimitExceeded,
		ldap.LDAPResultUnwillingToPerform, ldap.LDAPResultInvalidDNSyntax)
}

func (d *Directory) unreadableError(account *Account, hidden []string) error {
	return fmt.Errorf("%w: the service account may not read %s of %s; %s",
		ErrUnreadable, strings.Join(hidden, ", "), account.entry.DN, d.readingCure(account.layout, hidden))
}

// readingCure says how to let the service account, and nobody else, read some attributes.
func (d *Directory) readingCure(l *layout, attributes []string) string {
	switch {
	case l.kind == activeDirectory:
		return `let it read the "Account Restrictions" of users, or make it a member of "Pre-Windows 2000 Compatible Access"; ` +
			"a Global Catalog may lack these attributes, so use port 636 or 389"
	case l.kind.is389():
		const aci = `(targetattr = "%s")(version 3.0; acl "Postern reads %s"; allow (read, search) userdn = "ldap:///%s";)`
		rule := fmt.Sprintf(aci, strings.Join(attributes, " || "), attributes[0], d.serviceDN())
		return d.serviceCure() + "add this aci to " + l.context + ": " + rule
	default:
		return d.accessCure("attrs=" + strings.Join(attributes, ","))
	}
}

// accessCure returns the rule of OpenLDAP that lets the service account read something.
func (d *Directory) accessCure(what string) string {
	rule := fmt.Sprintf(`to %s by dn.exact="%s" read by * break`, what, d.serviceDN())
	return d.serviceCure() + "put this access rule first: " + rule
}

func (d *Directory) serviceDN() string { return cmp.Or(d.config.BindDN, "BIND_DN") }

// serviceCure returns the step that comes first if there is no service account, or nothing.
func (d *Directory) serviceCure() string {
	if d.config.BindDN != "" {
		return ""
	}
	return "set ldap.bind_dn and ldap.bind_password, and with that DN for BIND_DN "
}
