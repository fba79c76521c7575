// Package admin changes the policy and explains it. Commands, the API and the
// console all go through it, so each check exists once.
//
// Every method takes the Actor and decides what they may do. Every change is an
// edit (edit.go): it is first made to a copy of the compiled policy, refused if
// that shows a new problem, and only then written, in one transaction.
package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/store"
)

// A Service administers one database.
type Service struct {
	Store     *store.Store
	Empty     *policy.Policy       // the settings' part of a policy
	Directory *directory.Directory // nil if none is set
	Hooks     *hook.Client
	// These two are a running server's, and nil in a command.
	Follower *store.Follower
	Sessions *session.Manager
}

// An Actor is who asks. The zero Actor may do nothing.
type Actor struct {
	Name       string             // for the history
	Who        *identity.Identity // nil at the command line, and for an application
	Superadmin bool
	// Reach, unless nil, confines the actor to the permits of these applications.
	Reach []string
}

// Operator is whoever runs a command: with the database's password, they can do anything anyway.
func Operator(name string) Actor { return Actor{Name: name, Superadmin: true} }

func (a Actor) isUnlimited() bool { return a.Superadmin && a.Reach == nil }

func (a Actor) reaches(application string) bool {
	return a.Reach == nil || slices.Contains(a.Reach, application)
}

func (a Actor) mustBeUnconfined() error {
	if a.Reach != nil {
		return forbidden("a token, or credentials on an application's host, reach only permits; sign in at public_url for this")
	}
	return nil
}

func (a Actor) mustBeSuperadmin() error {
	if !a.Superadmin {
		return forbidden("only a superadmin may do this")
	}
	return a.mustBeUnconfined()
}

// An Error is the caller's to mend, and its text is theirs to read.
type Error struct {
	Kind    ErrorKind
	Message string
}

// An ErrorKind is what an API needs to choose a status.
type ErrorKind int

// The kinds of Error.
const (
	Invalid ErrorKind = iota
	Forbidden
	NotFound
	Conflict
	Stale       // the version that the caller read is no longer current
	Unversioned // the caller did not say which version they read
)

func (e *Error) Error() string { return e.Message }

func errorOf(kind ErrorKind) func(format string, args ...any) error {
	return func(format string, args ...any) error { return &Error{kind, fmt.Sprintf(format, args...)} }
}

var invalid, forbidden, notFound, conflict = errorOf(Invalid), errorOf(Forbidden), errorOf(NotFound), errorOf(Conflict)

// asInvalid passes nil through.
func asInvalid(err error) error {
	if err != nil {
		return invalid("%v", err)
	}
	return nil
}

// ErrNoPolicy says that the database has yet to be set up or migrated.
var ErrNoPolicy = errors.New("the database holds no current policy; check --config")

// mustExist keeps a command that was given the wrong database from creating it, and seeming to work.
func (s *Service) mustExist(ctx context.Context) error {
	if s.Follower != nil {
		return nil
	}
	if current, err := s.Store.IsCurrent(ctx); !current || err != nil {
		return cmp.Or(err, ErrNoPolicy)
	}
	return nil
}

func (s *Service) read(ctx context.Context, fn func(*store.Tx) error) error {
	if err := s.mustExist(ctx); err != nil {
		return err
	}
	return s.Store.Read(ctx, fn)
}

// inspect is read for a superadmin.
func inspect[T any](ctx context.Context, s *Service, actor Actor, fn func(*store.Tx) (T, error)) (result T, err error) {
	if err = actor.mustBeSuperadmin(); err == nil {
		err = s.read(ctx, func(tx *store.Tx) (err error) {
			result, err = fn(tx)
			return err
		})
	}
	return result, err
}

// write returns once this instance has caught up, so that a caller sees their own change.
func (s *Service) write(ctx context.Context, actor Actor, fn func(*store.Tx) error) error {
	if err := s.mustExist(ctx); err != nil {
		return err
	}
	err := s.Store.Write(ctx, actor.Name, fn)
	if err == nil && s.Follower != nil {
		_ = s.Follower.Sync(context.WithoutCancel(ctx)) // the change is made either way
	}
	return err
}

// Load returns the stored policy, compiled.
func (s *Service) Load(ctx context.Context) (compiled *policy.Policy, err error) {
	if s.Follower != nil {
		return s.Follower.Policy(), nil
	}
	err = s.read(ctx, func(t *store.Tx) (err error) {
		compiled, err = t.Compile(ctx, s.Empty)
		return err
	})
	return compiled, err
}
