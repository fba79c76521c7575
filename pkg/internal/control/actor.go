package control

import (
	"slices"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
)

// An Actor is who asks. The zero Actor may do nothing.
type Actor struct {
	Name       string             // for the history
	Who        *identity.Identity // nil at the command line, and for an application
	Superadmin bool
	Reach      Reach
	Proof      Proof
}

// A Reach is where an actor's credentials count. The zero Reach is nowhere.
type Reach struct {
	// All is set if the credentials are not confined. What the actor may do still depends on who they are.
	All bool
	// Only lists, unless All is set, the applications to whose permits they are confined.
	Only []string
}

// Includes reports whether the credentials count for an application's permits.
func (r Reach) Includes(application string) bool {
	return r.All || slices.Contains(r.Only, application)
}

// Operator returns the actor who runs a command. They may do anything, as they could anyway with
// the database's password.
func Operator(name string) Actor {
	return Actor{Name: name, Superadmin: true, Reach: Reach{All: true}}
}

// IsUnconfinedSuperadmin reports whether the actor is a superadmin whose credentials are not confined.
func (a Actor) IsUnconfinedSuperadmin() bool { return a.Superadmin && a.Reach.All }

// MustBeUnconfined refuses an actor whose credentials reach only permits.
func (a Actor) MustBeUnconfined() error {
	if !a.Reach.All {
		return Forbiddenf("a token, or credentials on an application's host, reach only permits; sign in at public_url for this")
	}
	return nil
}

// MustBeSuperadmin refuses an actor who is no superadmin, or whose credentials are confined.
func (a Actor) MustBeSuperadmin() error {
	if !a.Superadmin {
		return Forbiddenf("only a superadmin may do this")
	}
	return a.MustBeUnconfined()
}

// AuthorizeFor checks that the actor may act for a user, and returns that user's name. The empty
// name is the actor's own. Only a superadmin may name someone else.
func (a Actor) AuthorizeFor(user string) (string, error) {
	isOwn := a.Who != nil && (user == "" || caseless.Equal(user, a.Who.User))
	if isOwn {
		return a.Who.User, a.MustBeUnconfined()
	}
	return user, a.MustBeSuperadmin()
}
