package admin

import (
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// A dead row is one that plain SQL may write, no policy file can hold, and no decision depends on.
// An export leaves it out, and applying a file leaves it alone, so that neither fails for its sake.

// whyDead says what makes a row dead under a policy's settings, or returns nil. A rule never is: one
// that cannot be used closes its application.
func whyDead(settings *policy.Policy, row any) error {
	switch row := row.(type) {
	case policy.Permit:
		return settings.ValidatePermit(row)
	case policy.Label:
		return errors.Join(row.Validate(), policyfile.ValidateKey(row.Scope))
	case policy.Member:
		if row.NamesNobody() {
			return row.Validate()
		}
	}
	return nil
}

func describeDead[T row](table store.Table[T], dead T, cause error) string {
	return fmt.Sprintf("%s of %q, row %q: %v", table.Name(), table.Owner(dead), dead, cause)
}

// A deadRowKeeper decides which of the rows that a file lacks stay all the same.
type deadRowKeeper struct {
	prune bool
	// after returns a policy with the file's settings, under which a dead permit may come to life.
	after func() *policy.Policy
	kept  []string

	// labelled has the file's labels without their texts. A scope has one label, so a dead one there cannot stay.
	labelled map[policy.Label]bool
}

// noteLabels takes in the labels that a file gives to the application that is being planned.
func (k *deadRowKeeper) noteLabels(labels []policy.Label) {
	k.labelled = map[policy.Label]bool{}
	for _, label := range labels {
		label.Label = ""
		k.labelled[label] = true
	}
}

// isInTheWay reports whether a row would keep one of the file's from being stored.
func (k *deadRowKeeper) isInTheWay(row any) bool {
	label, isLabel := row.(policy.Label)
	label.Label = ""
	return isLabel && k.labelled[label]
}

// withoutDead returns those of some surplus rows that are to be removed.
func withoutDead[T row](e *edit, table store.Table[T], surplus []store.Stored[T]) []store.Stored[T] {
	if e.deadRows.prune {
		return surplus
	}

	return slices.DeleteFunc(surplus, func(old store.Stored[T]) bool {
		if old.FromFile || e.deadRows.isInTheWay(old.Row) || whyDead(e.before, old.Row) == nil {
			return false
		}

		cause := whyDead(e.deadRows.after(), old.Row)
		if cause != nil {
			e.deadRows.kept = append(e.deadRows.kept, describeDead(table, old.Row, cause))
		}
		return cause != nil
	})
}

// settingsAfter returns a function that gives the policy with a file's settings, made once and only if needed.
func (e *edit) settingsAfter(file *policyfile.File) func() *policy.Policy {
	return sync.OnceValue(func() *policy.Policy {
		editor := e.before.Edit()
		for _, app := range file.Applications {
			editor.SetApplication(completed(app.Application, e.before.Application(app.Name)), true)
		}
		return editor.Done()
	})
}

func (e *edit) warnOfDeadRows() {
	const cure = "no file can hold such a row, so it stays unless you apply with --prune"

	kept := e.deadRows.kept
	for _, row := range kept[:min(len(kept), maxFaults)] {
		e.warn(row + "; " + cure)
	}
	if more := len(kept) - maxFaults; more > 0 {
		e.warn(fmt.Sprintf("%d more stored rows have no effect; %s", more, cure))
	}
}
