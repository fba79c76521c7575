// Package admin changes the policy and explains it. Commands, the API and the
// console all go through it, so each check exists once.
package admin

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/spelling"
	"github.com/postern/postern/pkg/internal/store"
)

// A Service administers one database.
type Service struct {
	Store     *store.Store
	Empty     *policy.Policy       // the settings' part of a policy
	Directory *directory.Directory // nil if none is set
	Hooks     *hook.Caller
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
	NotFound
)

func (e *Error) Error() string { return e.Message }

func invalid(format string, args ...any) error { return &Error{Invalid, fmt.Sprintf(format, args...)} }
func notFound(format string, args ...any) error {
	return &Error{NotFound, fmt.Sprintf(format, args...)}
}

// ErrNoPolicy says that the database has yet to be set up or migrated.
var ErrNoPolicy = errors.New("the database holds no current policy; check --config, or run: postern policy apply FILE")

func (s *Service) read(ctx context.Context, fn func(*store.Tx) error) error {
	if current, err := s.Store.IsCurrent(ctx); !current || err != nil {
		return cmp.Or(err, ErrNoPolicy)
	}
	return s.Store.Read(ctx, fn)
}

// write never creates a database: a command that was given the wrong one must not seem to work.
func (s *Service) write(ctx context.Context, actor string, fn func(*store.Tx) error) error {
	if current, err := s.Store.IsCurrent(ctx); !current || err != nil {
		return cmp.Or(err, ErrNoPolicy)
	}
	return s.Store.Write(ctx, actor, fn)
}

func application(ctx context.Context, tx *store.Tx, name string) (policy.Application, error) {
	all, err := tx.Applications(ctx)
	var names []string
	for _, app := range all {
		if names = append(names, app.Name); app.Name == name {
			return app, err
		}
	}
	if nearest, edits := spelling.Nearest(name, names); nearest != "" && edits <= 2 {
		return policy.Application{}, notFound("there is no application %q; did you mean %q?", name, nearest)
	}
	return policy.Application{}, cmp.Or(err, notFound("there is no application %q", name))
}
