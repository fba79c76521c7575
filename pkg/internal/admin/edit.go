package admin

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

const maxFaults = 20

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

// An edit gathers changes: as text for the caller, in a copy of the compiled policy, and as writes.
type edit struct {
	Result
	Options
	ctx    context.Context
	tx     *store.Tx // nil for a database yet to be created
	before *policy.Policy
	editor *policy.Editor
	groups []string // the local ones, as they will be

	// These run in this order, so that a row's owner exists whenever the row does.
	openings, removals, additions, closings []func() error
	written                                 int

	rulePaths map[string][]string  // by application: those whose rules changed
	redefined []policy.Application // those whose sites or upstream changed
	gaps      []placedGap          // to warn of, once their names have been looked up
	// place says where in the caller's input some items are, as "file:3: "; it may be nil.
	place func(items ...any) string
	// review, if set, may refuse the resulting policy.
	review func(after *policy.Policy) error
	// mentions are the principals to look up in the directory, with their items.
	mentions []mention
}

type mention struct {
	principal string
	item      any
}

// What an edit needs of the policy, if there is no server to take it from.
const (
	withPermits    = true
	withoutPermits = false
)

// change runs an edit in one transaction. Plan checks the actor's rights.
func (s *Service) change(ctx context.Context, actor control.Actor, options Options, permits bool, plan func(*edit) error) (*Result, error) {
	e := &edit{Options: options, ctx: ctx}
	run := func(tx *store.Tx) (err error) {
		switch e.tx = tx; {
		case s.DB.Follower != nil && !options.DryRun: // under the lock, so that no other edit comes between
			err = s.DB.Follower.Sync(context.WithoutCancel(ctx))
			e.before = s.DB.Follower.Policy()
		case s.DB.Follower != nil:
			e.before = s.DB.Follower.Policy()
		case permits:
			e.before, err = tx.Compile(ctx, s.DB.Empty)
		default:
			e.before, err = tx.CompileWithoutPermits(ctx, s.DB.Empty)
		}
		if err == nil {
			e.groups, err = tx.Groups(ctx)
		}
		if err == nil {
			err = e.run(plan)
		}
		return err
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
	s.warnOfNames(e)
	return &e.Result, nil
}

// administer is change for a superadmin.
func (s *Service) administer(ctx context.Context, actor control.Actor, options Options, permits bool, plan func(*edit) error) (*Result, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	return s.change(ctx, actor, options, permits, plan)
}

func (e *edit) run(plan func(*edit) error) error {
	e.Changes, e.Warnings, e.rulePaths, e.editor = []Change{}, []string{}, map[string][]string{}, e.before.Edit()
	if err := plan(e); err != nil {
		return err
	}
	after := e.editor.Done()
	err := e.mustAddNoDefects(after)
	e.lint(after)
	e.findGaps(after)
	if err == nil && e.review != nil {
		err = e.review(after)
	}
	if err != nil || e.DryRun {
		return err
	}
	for _, write := range slices.Concat(e.openings, e.removals, e.additions, e.closings) {
		if err := write(); err != nil {
			return err
		}
	}
	return nil
}

func (e *edit) at(message string, items ...any) string {
	if e.place == nil {
		return message
	}
	return e.place(items...) + message
}

func (e *edit) warn(message string, items ...any) {
	if e.place != nil {
		message = "warning: " + message
	}
	e.Warnings = append(e.Warnings, e.at(message, items...))
}

func (e *edit) note(change Change) {
	e.Changes = append(e.Changes, change)
	switch change.Action {
	case Added:
		e.Added++
	case Changed:
		e.Changed++
	default:
		e.Removed++
	}
}

func (e *edit) advance(rows int) {
	if e.written += rows; e.Progress != nil {
		e.Progress(e.written, len(e.Changes))
	}
}

// checkVersion refuses a write from a stale copy. A replacement must say which copy it is from.
func (e *edit) checkVersion(current string, required bool) error {
	switch {
	case e.Options.Version == "" && required:
		return &control.Error{Kind: control.Unversioned, Message: "send the version that you read as If-Match, so that nobody's change is lost"}
	case e.Options.Version != "" && e.Options.Version != current:
		return &control.Error{Kind: control.Stale, Message: "someone has changed this since you read it; read it again, and repeat your change"}
	}
	return nil
}

func versionOf(value any) string {
	text, _ := json.Marshal(value) // plain data
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:6])
}
