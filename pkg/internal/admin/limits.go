package admin

import (
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// Limits keep a change from taking the memory that an instance needs to decide. A command has a
// process of its own, and no Limits. Each that is zero is not applied.
type Limits struct {
	// PermitRows, MemberRows and RuleRows are how many rows a file may have.
	PermitRows, MemberRows, RuleRows int
	// Segments is how many the paths in a file of rules may have in all. Their memory goes by that.
	Segments int
	// Groups is how many groups a file of members may name.
	Groups int
	// Removed is how many rows of a table may go with a scope or an application.
	Removed int
	// Undone is how many changes a revision may have, if it is to be undone.
	Undone int
	// Listed is how many of an import's changes and warnings its Result needs. All changes are counted.
	Listed int

	// Permits is how many permits of the usual weight a manager may bring all applications to. Every
	// instance holds them all, so a limit for each application would bound nothing.
	Permits int
	// Unusable is how many rows that cannot be used a manager may bring them to.
	Unusable int
}

// ServerLimits returns those for an instance with 1 GiB, given the setting max_permits.
func ServerLimits(maxPermits int) Limits {
	return Limits{
		PermitRows: 750_000,
		MemberRows: 750_000,
		RuleRows:   300_000,
		Segments:   600_000,
		Groups:     100_000,
		Removed:    750_000,
		Undone:     400_000,
		Listed:     1000,
		Permits:    maxPermits,
		Unusable:   20_000,
	}
}

// permitRows returns how many rows a file may have if each takes a scope from outside it. Under a very
// long one, a small file would stand for a huge change.
func (l Limits) permitRows(scope string) int {
	const long = 256
	return l.PermitRows * long / max(len(scope), long)
}

// exceeds reports whether a count is above one of the Limits.
func exceeds(count, limit int) bool { return limit > 0 && count > limit }

// mustFitRules refuses an upload of rules whose paths would take too much memory.
func (l Limits) mustFitRules(rules []csvfile.Row[policy.Rule]) error {
	segments := 0
	for _, rule := range rules {
		segments += strings.Count(rule.Value.Path, "/")
	}

	if exceeds(segments, l.Segments) {
		return control.Invalidf("the paths in an upload may have %d segments in all, and these have %d; "+
			"split it, or import it with postern import", l.Segments, segments)
	}
	return nil
}

// mustFit refuses a manager's edit that makes the permits weigh more than they may. One that makes
// them no heavier passes, so that revoking always does.
func (e *edit) mustFit(growth int) error {
	if !e.byManager || growth <= 0 {
		return nil
	}

	if exceeds(e.before.PermitWeight()+growth, e.limits.Permits*policy.UsualPermitWeight) {
		return control.Conflictf("nothing was changed, because the permits of all applications would exceed max_permits (%d); "+
			"remove some that are no longer needed, or ask a superadmin to make this change", e.limits.Permits)
	}
	return nil
}

// countUnusable counts a new row that cannot be used, and refuses a manager's edit that brings too many.
func (e *edit) countUnusable() error {
	if !e.byManager {
		return nil
	}

	if e.unusable == 0 {
		e.unusable = len(e.before.Defects())
	}
	e.unusable++

	if exceeds(e.unusable, e.limits.Unusable) {
		return control.Conflictf("nothing was changed, because more than %d stored rows could not be used; "+
			"leave out the permits whose attribute is not in ldap.attributes", e.limits.Unusable)
	}
	return nil
}

// mayRemove refuses to remove more rows at once than an instance should hold.
func (e *edit) mayRemove(rows int) error {
	if exceeds(rows, e.limits.Removed) {
		return control.Conflictf("nothing was changed, because this would remove more than %d rows at once; "+
			"remove some of them first, or make the change with the postern command", e.limits.Removed)
	}
	return nil
}

// mayUndo refuses to undo a revision with more changes than an instance should hold.
func (e *edit) mayUndo(revision int64) error {
	if e.limits.Undone == 0 {
		return nil
	}

	first, err := e.tx.Changes(e.ctx, revision, revision, store.Selection{Limit: 1})
	if err == nil && first.Total > e.limits.Undone {
		return control.Conflictf("nothing was undone, because revision %d has more than %d changes; "+
			"run postern policy rollback --undo %d", revision, e.limits.Undone, revision)
	}
	return err
}

// mayRename refuses a rename that would be too large to undo. It removes each row, and adds it again.
func (e *edit) mayRename(application string) error {
	rows, err := e.countRows(owner{name: application})
	if err == nil && exceeds(2*rows, e.limits.Undone) {
		return control.Conflictf("nothing was changed, because %s has more than %d rows; use postern application rename",
			application, e.limits.Undone/2)
	}
	return err
}
