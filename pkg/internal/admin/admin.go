// Package admin changes the policy. Commands, the API and the console all go through it, so who
// may do what, and what is valid, is decided once.
//
// Every method takes the Actor and decides what they may do. Every change is an edit (edit.go): it
// is first made to a copy of the compiled policy, refused if that shows a new defect, and only then
// written, in one transaction.
package admin

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Directory knows the names of people and groups.
type Directory interface {
	control.Directory
	GroupsNamed(ctx context.Context, name string) (dns []string, err error)
	MembershipGaps(ctx context.Context, group string) ([]directory.Gap, error)
	AttributeGaps(ctx context.Context, attribute string) ([]directory.Gap, error)
	UnknownUsers(ctx context.Context, names []string) ([]string, error)
	Suggest(ctx context.Context, start string) (people []identity.Profile, groups []identity.Group, err error)
}

// A Service changes the policy in one database.
type Service struct {
	DB        control.Database
	Directory Directory // nil if none is set
	Hooks     *hook.Client
	Limits    Limits
}

// Options modify a write.
type Options struct {
	DryRun  bool
	Version string // of the copy that the caller has read; may be empty
	// RemovePattern lets a pattern lose its last allow row.
	RemovePattern bool
	// Progress, if set, is told how many rows have been written.
	Progress func(done, total int)
}

// A Result is what a write did, or would do.
type Result struct {
	Added    int      `json:"added"`
	Changed  int      `json:"changed"`
	Removed  int      `json:"removed"`
	Changes  []Change `json:"changes"`
	Warnings []string `json:"warnings"`
	ID       int64    `json:"id,omitempty"`
	Version  string   `json:"version,omitempty"`
}

// A plan gathers an edit's changes, and writes nothing.
type plan func(*edit) error

// A compiler compiles the stored policy for an edit, if there is no server to take it from.
// Permits can be very many, so an edit that does not depend on the stored ones leaves them out. A
// manager's rights do depend on them, but only a server has managers: a command's actor is an Operator.
type compiler func(tx *store.Tx, ctx context.Context, empty *policy.Policy) (*policy.Policy, error)

var (
	compileWithPermits    compiler = (*store.Tx).Compile
	compileWithoutPermits compiler = (*store.Tx).CompileWithoutPermits
)

// administer is change for what only a superadmin may do.
func (s *Service) administer(
	ctx context.Context, actor control.Actor, options Options, compile compiler, p plan,
) (*Result, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	return s.change(ctx, actor, options, compile, p)
}

// change runs an edit in one transaction. The plan must see to the actor's rights.
func (s *Service) change(ctx context.Context, actor control.Actor, options Options, compile compiler, p plan) (*Result, error) {
	var e *edit
	run := func(tx *store.Tx) error {
		before, err := s.startingPolicy(ctx, tx, options, compile)
		if err != nil {
			return err
		}
		groups, err := tx.Groups(ctx)
		if err != nil {
			return err
		}

		e = newEdit(ctx, options, before)
		e.tx = tx
		e.groups = groupSet{names: groups}
		e.limits = s.Limits
		e.byManager = !actor.Superadmin
		return e.run(p)
	}

	var err error
	if options.DryRun {
		err = s.DB.Read(ctx, run)
	} else {
		err = s.DB.Write(ctx, actor, run)
	}
	if err != nil {
		return nil, err
	}

	s.warnOfNames(e) // after the transaction, which a slow directory must not hold open
	return &e.Result, nil
}

// startingPolicy returns the policy that an edit is made to.
func (s *Service) startingPolicy(ctx context.Context, tx *store.Tx, options Options, compile compiler) (*policy.Policy, error) {
	follower := s.DB.Follower
	if follower == nil {
		return compile(tx, ctx, s.DB.Empty)
	}

	// A write catches up while it holds the lock, so that no other edit comes between.
	if !options.DryRun {
		if err := tx.CatchUp(ctx, follower); err != nil {
			return nil, err
		}
	}
	return follower.Policy(), nil
}
