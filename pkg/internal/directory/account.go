package directory

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

const maxNameLength = 256

// An Account is a person's entry. Nothing about it has been proved yet.
type Account struct {
	User string // the directory's spelling of the name
	// Stamp changes when the password does, and perhaps at other times.
	Stamp string
	// StampIsExact is set if Stamp changes with the password alone.
	StampIsExact bool
	// Password is what else is known of the password.
	Password PasswordState
	// Aliases are the other values of the user attribute.
	Aliases []string
	// IDs outlast a rename, and are never reused. An entry may show none.
	IDs []string

	entry  *ldap.Entry
	layout *layout
}

// HasName reports whether a rule that has a name means this account.
func (a *Account) HasName(name string) bool {
	isName := func(own string) bool { return caseless.Equal(own, name) }
	return isName(a.User) || slices.ContainsFunc(a.Aliases, isName)
}

// value returns the first value of one of the entry's attributes, or nothing.
func (a *Account) value(attribute string) string {
	return a.entry.GetEqualFoldAttributeValue(attribute)
}

// ErrUnknown is the Rejection for a name that no entry has.
var ErrUnknown = &identity.Rejection{Reason: "no such user", IsWrong: true}

// Find returns the one entry that a typed name, or else an e-mail address, stands for.
func (d *Directory) Find(ctx context.Context, name string) (*Account, error) {
	name = strings.TrimSpace(name)
	if name == "" || len(name) > maxNameLength || strings.ContainsFunc(name, unicode.IsControl) {
		return nil, ErrUnknown
	}

	account, err := d.find(ctx, name, (*layout).nameFilter)
	if errors.Is(err, ErrUnknown) && d.mayBeAddress(name) {
		return d.findByAddress(ctx, name)
	}
	return account, err
}

// FindExact is Find for a name that came from the directory. It matches the user attribute alone.
func (d *Directory) FindExact(ctx context.Context, user string) (*Account, error) {
	return d.find(ctx, user, (*layout).exactFilter)
}

func (d *Directory) find(ctx context.Context, name string, filterFor func(*layout, string) string) (*Account, error) {
	var account *Account
	err := d.search(ctx, func(c *conn, l *layout) (err error) {
		account, err = d.accountMatching(c, l, name, filterFor(l, name))
		return err
	})

	return account, err
}

// accountMatching returns the one person whom the filter for a name matches.
func (d *Directory) accountMatching(c *conn, l *layout, name, filter string) (*Account, error) {
	entry, err := d.onlyEntry(c, l, filter)
	if err != nil {
		return nil, err
	}

	account := l.accountOf(entry)
	if account.User == "" {
		return nil, &identity.Rejection{Reason: "the entry shows no " + l.userAttribute}
	}
	if err := c.verifyNameIsApart(l, account); err != nil {
		return nil, err
	}
	if caseless.Equal(account.User, name) {
		return account, nil
	}

	// Rules go by the name, so no alias may lead to a name that another entry has too.
	if _, err := d.onlyEntry(c, l, l.exactFilter(account.User)); err != nil {
		return nil, err
	}
	return account, nil
}

func (l *layout) accountOf(entry *ldap.Entry) *Account {
	stamp, exact := l.passwordStamp(entry)
	user, aliases := namesOf(entry, l.userAttribute)

	account := &Account{User: user, Aliases: aliases, Stamp: stamp, StampIsExact: exact, entry: entry, layout: l}
	account.IDs = uniqueIDs(entry)
	account.Password = account.passwordState()
	return account
}

// onlyEntry returns the person that a filter matches, or a Rejection if it matches none or several.
// An empty filter matches none.
func (d *Directory) onlyEntry(c *conn, l *layout, filter string) (*ldap.Entry, error) {
	if filter == "" {
		return nil, ErrUnknown
	}

	entries, err := c.people(l, allOf(filter, l.userFilter), 2, l.userAttributes...)
	switch {
	case err != nil:
		return nil, explainSearch(err, d.config.BaseDN)
	case len(entries) == 0:
		return nil, ErrUnknown
	case len(entries) > 1:
		return nil, &identity.Rejection{Reason: fmt.Sprintf("the name fits both %s and %s", entries[0].DN, entries[1].DN)}
	}
	return entries[0], nil
}

// namesOf returns an attribute's preferred value, and its others.
func namesOf(entry *ldap.Entry, attribute string) (name string, aliases []string) {
	name = preferredValue(entry, attribute)
	for _, value := range withAnyOptions(entry, attribute) {
		if !caseless.Equal(value, name) {
			aliases = append(aliases, value)
		}
	}

	return name, aliases
}

// preferredValue picks the same one of several values every time: that in the entry's own name, or
// else the least.
func preferredValue(entry *ldap.Entry, attribute string) string {
	values := entry.GetEqualFoldAttributeValues(attribute)
	switch len(values) {
	case 0:
		return ""
	case 1:
		return values[0]
	}

	if inName := identity.RDNValue(entry.DN, attribute); inName != "" {
		return inName
	}
	return slices.Min(values)
}
