// Package admin changes the policy. Commands, the API and the
// console all go through it, so each check exists once.
//
// Every method takes the Actor and decides what they may do. Every change is an
// edit (edit.go): it is first made to a copy of the compiled policy, refused if
// that shows a new defect, and only then written, in one transaction.
package admin

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Directory knows the names of people and groups.
type Directory interface {
	control.Directory
	GroupsNamed(ctx context.Context, name string) (dns []string, err error)
	Suggest(ctx context.Context, start string) (people []identity.Profile, groups []identity.Group, err error)
}

// A Service changes the policy in one database.
type Service struct {
	DB        control.Database
	Directory Directory // nil if none is set
	Hooks     *hook.Client
}
