// Package directorytest stands in for the directory in tests that need Go alone.
// What depends on LDAP's own ways is tested against slapd and Samba instead.
package directorytest

import (
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// ErrDown is the error of every call while a Directory is down.
var ErrDown = errors.New("connection refused")

var (
	errDisabled      = &identity.Rejection{Reason: "the account is disabled"}
	errWrongPassword = &identity.Rejection{Reason: "wrong password", IsWrong: true}
	errLocked        = &identity.Rejection{Reason: "the account is locked"}
	errExpired       = &identity.Rejection{Reason: "the password has expired"}
)

// A Person is an entry.
type Person struct {
	identity.Profile
	Password string
	Disabled bool

	// Unreadable hides Disabled from all but a bind, and LockedOut shows in a bind alone.
	Unreadable, LockedOut bool
	// Expired makes each bind use up one of GraceLogins.
	Expired     bool
	GraceLogins int
	// Previous is a password that is accepted too, for an hour from PasswordSetAt.
	Previous      string
	PasswordSetAt time.Time
}

// A Directory has the methods of directory.Directory that signing in needs.
type Directory struct {
	// Down makes every call fail while it is set.
	Down atomic.Bool
	// Searches and Binds count the calls of the Find methods and of CheckPassword.
	Searches, Binds atomic.Int32
	// BeforeDescribe, if set, runs first in Describe. A test may block in it.
	BeforeDescribe atomic.Pointer[func()]

	mutex  sync.Mutex
	people map[string]Person // by account
}

// New returns a Directory with people such as "alice admins staff": a name, and
// then its groups. The password of alice is "alice-pw".
func New(people ...string) *Directory {
	d := &Directory{people: map[string]Person{}}
	for _, line := range people {
		words := strings.Fields(line)
		user := words[0]

		person := Person{Password: user + "-pw"}
		person.Profile = identity.Profile{User: user, ID: "id-" + user, DN: "uid=" + user + ",dc=test", Email: user + "@example.test"}
		for _, group := range words[1:] {
			person.Groups = append(person.Groups, identity.Group{Name: group, DN: "cn=" + group + ",dc=test"})
		}
		d.people[identity.AccountOf(user)] = person
	}
	return d
}

// Change edits an entry, or adds one.
func (d *Directory) Change(user string, change func(*Person)) {
	d.mutex.Lock()
	defer d.mutex.Unlock()

	person := d.people[identity.AccountOf(user)]
	person.User = user
	change(&person)
	d.people[identity.AccountOf(user)] = person
}

func (d *Directory) entry(name string) (Person, error) {
	if d.Down.Load() {
		return Person{}, ErrDown
	}

	d.mutex.Lock()
	defer d.mutex.Unlock()
	person, found := d.people[identity.AccountOf(strings.TrimSpace(name))]
	if !found {
		return Person{}, directory.ErrUnknown
	}
	return person, nil
}

// Find ignores case, and spaces around the name.
func (d *Directory) Find(_ context.Context, name string) (*directory.Account, error) {
	d.Searches.Add(1)
	person, err := d.entry(name)
	if err != nil {
		return nil, err
	}

	account := &directory.Account{User: person.User, Stamp: "set to " + person.Password, StampIsExact: true}
	account.Aliases = person.Aliases
	account.IDs = person.UniqueIDs()
	account.Password.Owner = person.ID
	if !person.PasswordSetAt.IsZero() {
		account.Password.SetAt = person.PasswordSetAt
		account.Password.PreviousUntil = person.PasswordSetAt.Add(time.Hour)
	}
	return account, nil
}

// FindExact is Find.
func (d *Directory) FindExact(ctx context.Context, user string) (*directory.Account, error) {
	return d.Find(ctx, user)
}

// FindPrincipal is Find for the ticket's name.
func (d *Directory) FindPrincipal(ctx context.Context, ticket identity.Ticket) (*directory.Account, error) {
	return d.Find(ctx, ticket.User)
}

// CheckPassword rejects a wrong password, and any for an account that is disabled or locked.
func (d *Directory) CheckPassword(_ context.Context, account *directory.Account, password string) error {
	d.Binds.Add(1)
	person, err := d.entry(account.User)

	switch {
	case err != nil:
		return err
	case person.Disabled:
		return errDisabled
	case person.LockedOut:
		account.Password.MetLock = true
		return errLocked
	case password != person.Password && (password == "" || password != person.Previous):
		return errWrongPassword
	case person.Expired && person.GraceLogins == 0:
		return errExpired
	case person.Expired:
		account.Password.UsedGraceLogin = true
		d.Change(account.User, func(p *Person) { p.GraceLogins-- })
	}
	return nil
}

// CheckUsable rejects a disabled account.
func (d *Directory) CheckUsable(_ context.Context, account *directory.Account) error {
	person, err := d.entry(account.User)
	if person.Unreadable {
		return directory.ErrUnreadable
	}
	if person.Disabled {
		return errDisabled
	}
	return err
}

// Forecast refuses an expired password, and has doubts while it has grace logins.
func (d *Directory) Forecast(_ context.Context, account *directory.Account) (directory.Forecast, error) {
	person, err := d.entry(account.User)

	switch {
	case person.Expired && person.GraceLogins > 0:
		return directory.Forecast{Doubts: []string{errExpired.Reason}}, nil
	case person.Expired:
		return directory.Forecast{Refusal: errExpired.Reason}, nil
	default:
		return directory.Forecast{}, err
	}
}

// Describe returns the entry's Profile.
func (d *Directory) Describe(_ context.Context, account *directory.Account) (identity.Profile, error) {
	if before := d.BeforeDescribe.Load(); before != nil {
		(*before)()
	}

	person, err := d.entry(account.User)
	return person.Profile, err
}
