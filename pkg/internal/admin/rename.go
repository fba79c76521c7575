package admin

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// RenameApplication gives an application another name. Its rules, permits, labels and tokens go along.
func (s *Service) RenameApplication(
	ctx context.Context, actor control.Actor, oldName, newName string, options Options,
) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		old, err := control.FindApplication(e.before, oldName)
		if err != nil {
			return err
		}
		if err := options.mustNotBeStale(versionOf(old)); err != nil {
			return err
		}
		if err := e.mustBeRenamable(oldName, newName); err != nil {
			return err
		}

		app := *old
		app.Name = newName
		if err := e.validateAndSet(app); err != nil {
			return err
		}
		e.dropApplication(*old)

		if err := e.mayRename(oldName); err != nil {
			return err
		}
		if err := e.moveAllRows(oldName, newName); err != nil {
			return err
		}
		return e.planRenames(map[string]string{oldName: newName})
	})
}

// mustBeRenamable refuses a name that is taken, and an application with rows that Postern would not write.
func (e *edit) mustBeRenamable(oldName, newName string) error {
	for _, other := range e.before.Applications() {
		isTwin := other.Name != oldName && caseless.Equal(other.Name, newName)
		if isTwin || other.Name == newName {
			return control.Conflictf("there is an application %q already", other.Name)
		}
	}

	var faults []string
	for _, defect := range storedDefects(e.before) {
		if defect.Application == oldName {
			faults = append(faults, defect.String())
		}
	}
	if len(faults) > 0 {
		return control.Conflictf("nothing was renamed; correct these first:\n%s", listFaults(faults))
	}
	return nil
}

func (e *edit) moveAllRows(from, to string) error {
	if err := moveRows(e, store.Rules, from, func(rule *policy.Rule) { rule.Application = to }); err != nil {
		return err
	}
	if err := moveRows(e, store.Permits, from, func(permit *policy.Permit) { permit.Application = to }); err != nil {
		return err
	}
	return moveRows(e, store.Labels, from, func(label *policy.Label) { label.Application = to })
}

// moveRows replaces an owner's rows in one table by altered copies. A row that a policy file wrote
// still counts as one.
func moveRows[T row](e *edit, table store.Table[T], owner string, alter func(*T)) error {
	all, err := table.Of(e.ctx, e.tx, owner)
	if err != nil {
		return err
	}

	var fromFile, others []T
	for _, old := range all {
		moved := old.Row
		alter(&moved)

		if old.FromFile {
			fromFile = append(fromFile, moved)
		} else {
			others = append(others, moved)
		}
	}

	remove(e, table, all...)
	add(e, table, policyFile, fromFile...)
	add(e, table, otherMeans, others...)
	return nil
}

// planRenames records that some applications go on under new names, given by their old ones, and
// plans the tokens. It comes after the edit's other changes.
func (e *edit) planRenames(renames map[string]string) error {
	if len(renames) == 0 || len(e.Changes) == 0 {
		return e.planTokens(nil)
	}

	oldNames := slices.Sorted(maps.Keys(renames))
	var newNames []string
	for _, name := range oldNames {
		newNames = append(newNames, renames[name])
		e.warn(fmt.Sprintf("write %s for %s in policy files, feeds, widgets, hooks and calls to the API; "+
			"the audit trail keeps the old name", renames[name], name))
	}

	after := strings.Join(newNames, ", ")
	e.note(Change{Action: Changed, Table: store.RenamesTable, Owner: after, Row: strings.Join(oldNames, ", ") + " -> " + after})
	e.writes.putRows = append(e.writes.putRows, func() error { return e.tx.RecordRenames(e.ctx, renames) })

	return e.planTokens(renames)
}

// formerNames returns the names that applications had before a run of changes, by those that they
// have after it. It leaves out those that kept their name, or that the run created.
func formerNames(changes []store.Change) map[string]string {
	former := map[string]string{} // empty where a name no longer means what it did
	for _, change := range changes {
		switch {
		case change.Table == store.RenamesTable:
			followRenames(former, store.DecodeRenames(change))
		case change.Table == store.ApplicationsTable && change.Before == nil:
			former[store.Column(change.After, "name")] = ""
		case change.Table == store.ApplicationsTable && change.After == nil:
			former[store.Column(change.Before, "name")] = ""
		}
	}

	maps.DeleteFunc(former, func(name, was string) bool { return was == "" || was == name })
	return former
}

// followRenames updates former names by renames that were made at once, and so may be a swap.
func followRenames(former, renames map[string]string) {
	moved := map[string]string{}
	for oldName, newName := range renames {
		was, isKnown := former[oldName]
		if !isKnown {
			was = oldName
		}

		moved[newName] = was
		former[oldName] = ""
	}
	maps.Copy(former, moved)
}
