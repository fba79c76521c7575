package admin

import (
	"errors"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// reverse plans the opposite of a run of changes from the history.
//
// It does not replay them backwards. It works out what the run did to each application, group and
// row in all, makes sure that the thing is still as the run left it, and puts back what was there
// before. So a rule that one revision added and the next removed needs no write.
func (e *edit) reverse(changes []store.Change) error {
	willExist := map[owner]bool{} // for the owners that the changes touch
	if err := e.reverseApplications(changes, willExist); err != nil {
		return err
	}
	e.reverseGroups(changes, willExist)

	if err := reverseRows(e, store.Rules, changes); err != nil {
		return err
	}
	if err := reverseRows(e, store.Permits, changes); err != nil {
		return err
	}
	if err := reverseRows(e, store.Members, changes); err != nil {
		return err
	}
	if err := reverseRows(e, store.Labels, changes); err != nil {
		return err
	}
	if err := e.mustNotDisplaceLabels(changes); err != nil {
		return err
	}

	if err := e.mustHaveOwners(willExist); err != nil {
		return err
	}
	if err := e.mustLeaveNoRows(willExist); err != nil {
		return err
	}

	renames := formerNames(changes)
	if err := e.warnOfReversal(changes, renames); err != nil {
		return err
	}

	e.replaced = e.replacedNames(changes)
	return e.planRenames(renames)
}

// warnOfReversal warns of what follows from the applications and groups that a reversal removes or restores.
func (e *edit) warnOfReversal(changes []store.Change, renames map[string]string) error {
	for _, name := range e.owners(Removed, store.ApplicationsTable) {
		if renames[name] == "" {
			e.warnOfFreedSites(e.before.Application(name))
		}
	}

	e.warnOfTwinApplications()
	e.warnOfUnrestoredTokens(changes, renames)
	return e.warnOfLostDenials()
}

func errChangedAgain(what string) error {
	return control.Conflictf("nothing was undone, because %s has changed since; undo the later change first", what)
}

// A netChange is what a run of changes did to one thing in all.
type netChange[T any] struct {
	before *T // nil if it did not exist before the run
	after  *T // nil if it did not exist after
}

// netChanges follows each thing in one table through the changes. It returns their keys in the
// order in which they were first touched.
func netChanges[K comparable, T any](
	changes []store.Change, table string, decode func([]byte) (K, T),
) ([]K, map[K]*netChange[T]) {
	var keys []K
	byKey := map[K]*netChange[T]{}

	for _, change := range changes {
		if change.Table != table {
			continue
		}

		if change.Before != nil { // deleted, or the old half of an update
			key, old := decode(change.Before)
			if byKey[key] == nil {
				keys = append(keys, key)
				byKey[key] = &netChange[T]{before: &old}
			}
			byKey[key].after = nil
		}

		if change.After != nil { // inserted, or the new half of an update
			key, value := decode(change.After)
			if byKey[key] == nil {
				keys = append(keys, key)
				byKey[key] = &netChange[T]{}
			}
			byKey[key].after = &value
		}
	}
	return keys, byKey
}

// An owner is what rows belong to: an application or a local group.
type owner struct {
	name    string
	isGroup bool
}

// reverseApplications restores or drops applications, and records in willExist which it was.
func (e *edit) reverseApplications(changes []store.Change, willExist map[owner]bool) error {
	names, byName := netChanges(changes, store.ApplicationsTable, func(recorded []byte) (string, policy.Application) {
		app, _ := store.DecodeApplication(recorded) // its Fault refuses it later
		return app.Name, app
	})

	for _, name := range names {
		change := byName[name]
		now := e.before.Application(name)
		if !sameApplication(now, change.after) {
			return errChangedAgain("the application " + name)
		}

		willExist[owner{name: name}] = change.before != nil
		switch {
		case change.before != nil:
			e.setApplication(*change.before)
		case now != nil:
			e.dropApplication(*now)
		}
	}
	return nil
}

// sameApplication reports whether both have the same settings, or both are nil.
func sameApplication(a, b *policy.Application) bool {
	if a == nil || b == nil {
		return a == b
	}
	return describe(*a) == describe(*b)
}

// reverseGroups restores or drops local groups, and records in willExist which it was.
func (e *edit) reverseGroups(changes []store.Change, willExist map[owner]bool) {
	names, byName := netChanges(changes, store.GroupsTable, func(recorded []byte) (string, struct{}) {
		return store.Column(recorded, "name"), struct{}{}
	})

	for _, name := range names {
		existed := byName[name].before != nil
		exists := e.groups.has(name)

		willExist[owner{name: name, isGroup: true}] = existed
		switch {
		case existed && !exists:
			e.addGroup(name)
		case !existed && exists:
			e.dropGroup(name)
		}
	}
}

// reverseRows removes the rows that the changes added to one table, and restores those that they
// removed. A row is known by its content, so an update counts as one of each.
func reverseRows[T row](e *edit, table store.Table[T], changes []store.Change) error {
	if err := mustBeReadable(table, changes); err != nil {
		return err
	}
	if err := mustBeFindable(table, changes); err != nil {
		return err
	}
	rows, byRow := netRowChanges(table, changes)

	there, err := findStored(e, table, rows)
	if err != nil {
		return err
	}

	var fromFile, others []T // to restore
	var added []store.Stored[T]
	for _, row := range rows {
		change := byRow[row]
		wasAdded := change.before == nil && change.after != nil
		wasRemoved := change.before != nil && change.after == nil
		now, exists := there[row]

		switch {
		case wasAdded && !exists && e.reversesAllSince: // the history missed its removal, as it may in a TRUNCATE
		case wasAdded && !exists, wasRemoved && exists:
			return errChangedAgain(`"` + row.String() + `"`)
		case wasAdded:
			now.FromFile = true // not Foreign: nothing is removed behind anyone's back
			added = append(added, now)
		case wasRemoved && change.before.FromFile:
			fromFile = append(fromFile, row)
		case wasRemoved:
			others = append(others, row)
		}
	}

	remove(e, table, added...)
	add(e, table, policyFile, fromFile...)
	add(e, table, otherMeans, others...)
	return nil
}

// netRowChanges is netChanges for a table whose rows are known by their content.
func netRowChanges[T row](table store.Table[T], changes []store.Change) ([]T, map[T]*netChange[store.Stored[T]]) {
	return netChanges(changes, table.Name(), func(recorded []byte) (T, store.Stored[T]) {
		decoded, _ := table.Decode(recorded) // see mustBeReadable
		return decoded.Row, decoded
	})
}

// mustBeReadable refuses to restore a row that the history does not give back as it was. A row that
// the changes both added and removed is not restored, and so may be garbled.
func mustBeReadable[T row](table store.Table[T], changes []store.Change) error {
	if !slices.ContainsFunc(changes, func(change store.Change) bool { return change.Before != nil }) {
		return nil // without a copy of every row that an import added
	}

	isAdded := map[string]bool{}
	for _, change := range changes {
		if change.Table != table.Name() {
			continue
		}

		if change.Before != nil && !isAdded[string(change.Before)] {
			if _, err := table.Decode(change.Before); err != nil || !utf8.Valid(change.Before) {
				return control.Conflictf("nothing was undone, because this row of %s cannot be restored as it was: %q",
					table.Name(), change.Before)
			}
		}
		isAdded[string(change.After)] = true
	}
	return nil
}

// mustBeFindable refuses to remove a row that the history does not give back as it is stored.
func mustBeFindable[T row](table store.Table[T], changes []store.Change) error {
	garbled := map[string]bool{}
	for _, change := range changes {
		if change.Table != table.Name() {
			continue
		}

		delete(garbled, string(change.Before))
		if !utf8.Valid(change.After) {
			garbled[string(change.After)] = true
		}
	}

	if len(garbled) == 0 {
		return nil
	}
	return control.Conflictf("nothing was undone, because this row of %s is not UTF-8; "+
		"delete it with SQL, and roll back to the revision before it: %q", table.Name(), slices.Min(slices.Collect(maps.Keys(garbled))))
}

// mustNotDisplaceLabels refuses to restore a label to a scope that has been given another since. A
// scope has one label, so the old one would not be stored.
func (e *edit) mustNotDisplaceLabels(changes []store.Change) error {
	labels, byLabel := netRowChanges(store.Labels, changes)
	for _, label := range labels {
		if change := byLabel[label]; change.before == nil || change.after != nil {
			continue
		}

		text, err := e.tx.Label(e.ctx, label.Application, label.Scope)
		if err != nil {
			return err
		}

		present := byLabel[policy.Label{Application: label.Application, Scope: label.Scope, Label: text}]
		isRemoved := present != nil && present.before == nil && present.after != nil
		if text != "" && !isRemoved {
			return errChangedAgain("the label of " + label.Scope)
		}
	}
	return nil
}

func ownerOf(change Change) owner {
	isGroup := change.Table == store.Members.Name() || change.Table == store.GroupsTable
	return owner{name: change.Owner, isGroup: isGroup}
}

// mustHaveOwners refuses to restore a row whose owner is gone.
func (e *edit) mustHaveOwners(willExist map[owner]bool) error {
	for _, change := range e.Changes {
		if change.Action == Removed {
			continue
		}

		o := ownerOf(change)
		exists, touched := willExist[o]
		if !touched {
			exists = e.ownerExists(o)
		}
		if !exists {
			return errChangedAgain(o.name)
		}
	}
	return nil
}

func (e *edit) ownerExists(o owner) bool {
	if o.isGroup {
		return e.groups.has(o.name)
	}
	return e.before.Application(o.name) != nil
}

// mustLeaveNoRows refuses to drop an owner that has gained rows since: they would go with it,
// though no preview showed them.
func (e *edit) mustLeaveNoRows(willExist map[owner]bool) error {
	removals := map[owner]int{}
	for _, change := range e.Changes {
		if change.Action == Removed {
			removals[ownerOf(change)]++
		}
	}

	for o, stays := range willExist {
		if stays || removals[o] == 0 {
			continue
		}

		rows, err := e.countRows(o)
		if err != nil {
			return err
		}

		removedRows := removals[o] - 1 // one removal is the owner's own
		if rows > removedRows {
			return errChangedAgain(o.name)
		}
	}
	return nil
}

// countRows returns how many stored rows belong to an owner.
func (e *edit) countRows(o owner) (int, error) {
	if o.isGroup {
		return count(e, store.Members, o.name)
	}

	rules, rulesErr := count(e, store.Rules, o.name)
	permits, permitsErr := count(e, store.Permits, o.name)
	labels, labelsErr := count(e, store.Labels, o.name)
	return rules + permits + labels, errors.Join(rulesErr, permitsErr, labelsErr)
}

func count[T row](e *edit, table store.Table[T], owner string) (int, error) {
	page, err := table.Select(e.ctx, e.tx, owner, store.Selection{Limit: 1})
	return page.Total, err
}
