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
	// Reach, unless nil, confines the actor to the permits of these applications.
	Reach []string
}

// Operator is whoever runs a command: with the database's password, they can do anything anyway.
func Operator(name string) Actor { return Actor{Name: name, Superadmin: true} }

func (a Actor) IsUnlimited() bool { return a.Superadmin && a.Reach == nil }

func (a Actor) Reaches(application string) bool {
	return a.Reach == nil || slices.Contains(a.Reach, application)
}

func (a Actor) MustBeUnconfined() error {
	if a.Reach != nil {
		return Forbiddenf("a token, or credentials on an application's host, reach only permits; sign in at public_url for this")
	}
	return nil
}

func (a Actor) MustBeSuperadmin() error {
	if !a.Superadmin {
		return Forbiddenf("only a superadmin may do this")
	}
	return a.MustBeUnconfined()
}

// About returns whose affairs a call concerns: the actor's own, unless a superadmin names someone else.
func (a Actor) About(user string) (string, error) {
	switch {
	case a.Who != nil && (user == "" || caseless.Equal(user, a.Who.User)):
		return a.Who.User, a.MustBeUnconfined()
	default:
		return user, a.MustBeSuperadmin()
	}
}
