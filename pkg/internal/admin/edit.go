package admin

import (
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

const (
	// maxFaults bounds the faults that one error lists.
	maxFaults = 20
	// maxFaultLength bounds one about a row of a file, which may quote a huge value.
	maxFaultLength = 4000
)

// An edit gathers changes in three forms: as text for the caller, in a copy of the compiled policy,
// and as writes.
type edit struct {
	Result
	options Options
	ctx     context.Context
	tx      *store.Tx // nil for a database yet to be created
	before  *policy.Policy
	editor  *policy.Editor
	groups  groupSet // the local ones, as they will be

	limits    Limits
	byManager bool // the actor is no superadmin
	unusable  int  // how many such rows there will be, once the edit has brought one

	// listLimit, unless it is zero, is where the lists of changes and warnings end. Of the changes
	// beyond it, unlisted has one without a row for each action, table and owner.
	listLimit int
	unlisted  map[Change]bool

	writes  writes
	written int // rows, for Options.Progress

	// rulePaths has, by application, the paths whose rules changed. The list is nil for an
	// application that a policy file describes: all of that one is reviewed.
	rulePaths  map[string][]string
	redefined  []policy.Application // those whose sites or upstream changed
	freedSites []string             // of the applications that it removes
	replaced   []string             // the names that go back to an earlier application
	gaps       []placedGap          // to warn of, once their names have been looked up
	mentions   []mention            // to look up in the directory

	omitsNames bool            // the input names more than is mentioned
	warnedOf   map[string]bool // the missing settings

	reversesAllSince bool          // the edit is a rollback, so no later change can stand in its way
	describesGroups  bool          // the edit is of a policy file, which gives all members of the groups that it names
	deadRows         deadRowKeeper // of a policy file
	oversized        error         // of the first new row that may be too large

	// place says where in the caller's input some items are, as "file:3: "; it may be nil.
	place func(items ...any) string
	// review, if set, may refuse the resulting policy.
	review func(after *policy.Policy) error
}

// writes are an edit's statements. They run in the order of the fields, so that a row's owner
// exists whenever the row does.
type writes struct {
	newGroups  []string
	putOwners  []func() error
	removeRows []func() error
	putRows    []func() error
	dropOwners []func() error
	tokens     []func() error // last, as revocations wait from here on
}

func newEdit(ctx context.Context, options Options, before *policy.Policy) *edit {
	return &edit{
		Result:    Result{Changes: []Change{}, Warnings: []string{}},
		options:   options,
		ctx:       ctx,
		before:    before,
		editor:    before.Edit(),
		rulePaths: map[string][]string{},
		unlisted:  map[Change]bool{},
		warnedOf:  map[string]bool{},
	}
}

// run plans the edit, reviews the policy that it would leave, and writes it unless it is a dry run.
func (e *edit) run(p plan) error {
	if err := p(e); err != nil {
		return err
	}

	after := e.editor.Done()
	known := len(e.Warnings)
	if err := e.mustBeTolerable(after.NewDefects(e.before)); err != nil {
		return err
	}
	e.summariseSince(known, "rows that need a setting")

	if err := e.mustFit(after.PermitWeight() - e.before.PermitWeight()); err != nil {
		return err
	}

	e.warnOfHeirs(after)
	e.lint(after)
	e.findGaps(after)
	if e.review != nil {
		if err := e.review(after); err != nil {
			return err
		}
	}

	if e.options.DryRun {
		return nil
	}
	if err := e.lockOwners(); err != nil {
		return err
	}
	return e.explainSize(e.write())
}

func (e *edit) write() error {
	w := e.writes
	e.writes = writes{} // which frees their rows before the follower takes the change in

	if err := e.tx.PutGroup(e.ctx, w.newGroups...); err != nil {
		return err
	}

	for _, write := range slices.Concat(w.putOwners, w.removeRows, w.putRows, w.dropOwners, w.tokens) {
		if err := write(); err != nil {
			return err
		}
	}
	return nil
}

// placed puts before a message where in the caller's input its items are, if that is a file.
func (e *edit) placed(message string, items ...any) string {
	if e.place == nil {
		return message
	}
	return e.place(items...) + message
}

func (e *edit) warn(message string, items ...any) {
	if exceeds(len(e.Warnings)+1, e.listLimit) {
		return
	}

	if e.place != nil {
		message = "warning: " + message
	}
	e.Warnings = append(e.Warnings, e.placed(message, items...))
}

// note adds a change to the Result.
func (e *edit) note(change Change) {
	if e.isListFull() {
		change.Row = ""
		e.unlisted[change] = true
	} else {
		e.Changes = append(e.Changes, change)
	}

	switch change.Action {
	case Added:
		e.Added++
	case Changed:
		e.Changed++
	default:
		e.Removed++
	}
}

func (e *edit) isListFull() bool { return exceeds(len(e.Changes)+1, e.listLimit) }

// advance reports that some more rows have been written.
func (e *edit) advance(rows int) {
	e.written += rows
	if e.options.Progress != nil {
		e.options.Progress(e.written, e.Added+e.Changed+e.Removed)
	}
}
