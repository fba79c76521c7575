// Package admin changes the policy and explains it. Commands, the API and the
// console all go through it, so each check exists once.
package admin

import (
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Service administers one database.
type Service struct {
	Store     *store.Store
	Empty     *policy.Policy       // the settings' part of a policy
	Directory *directory.Directory // nil if none is set
}
