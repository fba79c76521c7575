package directory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"regexp"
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
	entry        *ldap.Entry
}

// ErrUnknown is the Rejection for a name that no entry has.
var ErrUnknown = &identity.Rejection{Reason: "no such user", Guess: true}

// Find returns the one entry that a typed name stands for.
func (d *Directory) Find(ctx context.Context, name string) (*Account, error) {
	name = strings.TrimSpace(name)
	if name == "" || len(name) > maxNameLength || strings.ContainsFunc(name, unicode.IsControl) {
		return nil, ErrUnknown
	}
	return d.find(ctx, name, (*layout).nameFilter)
}

// FindExact is Find for a name that came from the directory. It matches the user attribute alone.
func (d *Directory) FindExact(ctx context.Context, user string) (*Account, error) {
	return d.find(ctx, user, func(l *layout, user string) string { return equals(l.userAttribute, user) })
}

// FindPrincipal is Find for a Kerberos principal's name, without its realm.
func (d *Directory) FindPrincipal(ctx context.Context, name string) (*Account, error) {
	return d.find(ctx, name, func(l *layout, name string) string {
		if l.activeDirectory {
			return equals("sAMAccountName", name)
		}
		return equals("uid", name)
	})
}

func (d *Directory) find(ctx context.Context, name string, filter func(*layout, string) string) (account *Account, err error) {
	err = d.search(ctx, func(c *conn, l *layout) error {
		entry, err := d.onlyEntry(c, l, filter(l, name))
		if err != nil {
			return err
		}
		account = &Account{User: preferredValue(entry, l.userAttribute), entry: entry}
		account.Stamp, account.StampIsExact = l.passwordStamp(entry)
		switch {
		case account.User == "":
			return &identity.Rejection{Reason: "the entry shows no " + l.userAttribute}
		case !caseless.Equal(account.User, name):
			// Rules go by the name, so no alias may lead to a name that another entry has too.
			_, err = d.onlyEntry(c, l, equals(l.userAttribute, account.User))
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return account, nil
}

func (d *Directory) onlyEntry(c *conn, l *layout, filter string) (*ldap.Entry, error) {
	if filter == "" {
		return nil, ErrUnknown
	}
	entries, err := c.some(d.config.BaseDN, l.userScope, "(&"+filter+l.userFilter+")", 2, l.userAttributes...)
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

// nameFilter is empty for a name that cannot be in this directory.
func (l *layout) nameFilter(name string) string {
	filter := equals(l.userAttribute, name)
	if !l.activeDirectory {
		return filter
	}
	isOurs := func(domain string) bool {
		return domain != "" && slices.ContainsFunc(l.domains, func(ours string) bool { return strings.EqualFold(ours, domain) })
	}
	if domain, user, qualified := strings.Cut(name, `\`); qualified {
		if !isOurs(domain) || user == "" {
			return ""
		}
		return equals("sAMAccountName", user)
	}
	if user, domain, isUPN := strings.Cut(name, "@"); isUPN {
		filter += equals("userPrincipalName", name)
		if isOurs(domain) && strings.Contains(domain, ".") && user != "" { // every account has this implicit UPN
			filter += equals("sAMAccountName", user)
		}
		return "(|" + filter + ")"
	}
	return filter
}

// preferredValue picks the same one of several values every time.
func preferredValue(entry *ldap.Entry, attribute string) string {
	values := entry.GetEqualFoldAttributeValues(attribute)
	switch len(values) {
	case 0:
		return ""
	case 1:
		return values[0]
	}
	return cmp.Or(identity.RDNValue(entry.DN, attribute), slices.Min(values))
}

// errBindSent stops failover: the server may have counted the attempt.
var errBindSent = errors.New("the password was sent")

// CheckPassword binds as the account, at most once.
func (d *Directory) CheckPassword(ctx context.Context, account *Account, password string) error {
	if password == "" { // that bind would be anonymous, and succeed
		return &identity.Rejection{Reason: "empty password"}
	} else if strings.ContainsRune(password, 0) { // a server written in C may stop reading there
		return &identity.Rejection{Reason: "NUL in the password"}
	}
	if err := account.checkState(); err != nil {
		return err
	}
	return d.failOver(ctx, func(ctx context.Context, s *server) error {
		sent := false
		err := s.binds.use(ctx, func(c *conn) error {
			sent = true
			result, err := c.SimpleBind(&ldap.SimpleBindRequest{
				Username: account.entry.DN, Password: password, Controls: []ldap.Control{ldap.NewControlBeheraPasswordPolicy()},
			})
			if ldap.IsErrorWithCode(err, ldap.LDAPResultInvalidCredentials) {
				return account.bindRejection(result, err)
			}
			return err
		})
		var rejection *identity.Rejection
		if sent && err != nil && !errors.As(err, &rejection) {
			return fmt.Errorf("%w: %w", errBindSent, err)
		}
		return err
	})
}

var (
	activeDirectoryCode    = regexp.MustCompile(`data ([0-9a-f]{3}),`)
	activeDirectoryReasons = map[string]string{
		"530": "sign-in is not permitted at this time", "531": "sign-in is not permitted from this machine",
		"532": reasonPasswordExpired, "533": reasonDisabled, "701": reasonExpired,
		"773": "the password must be changed", "775": reasonLocked,
	}
)

func (a *Account) bindRejection(result *ldap.SimpleBindResult, err error) *identity.Rejection {
	if code := activeDirectoryCode.FindStringSubmatch(err.Error()); code != nil && activeDirectoryReasons[code[1]] != "" {
		return &identity.Rejection{Reason: activeDirectoryReasons[code[1]]}
	}
	if result != nil {
		if control, ok := ldap.FindControl(result.Controls, ldap.ControlTypeBeheraPasswordPolicy).(*ldap.ControlBeheraPasswordPolicy); ok {
			switch control.Error {
			case ldap.BeheraPasswordExpired:
				return &identity.Rejection{Reason: reasonPasswordExpired}
			case ldap.BeheraAccountLocked:
				return &identity.Rejection{Reason: reasonLocked}
			}
		}
	}
	if a.entry.GetEqualFoldAttributeValue("pwdAccountLockedTime") != "" { // OpenLDAP says which only if told to
		return &identity.Rejection{Reason: reasonLocked + ", or the password is wrong"}
	}
	return &identity.Rejection{Reason: "wrong password", Guess: true}
}
