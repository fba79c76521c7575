package admin

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// Rollback returns the policy to what it was right after a revision; 0 is the empty policy.
// Like Undo, it is a new revision, and leaves tokens and revocations alone.
func (s *Service) Rollback(ctx context.Context, actor control.Actor, revision int64, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withPermits, func(e *edit) error {
		if own, err := e.tx.Changes(ctx, revision, revision, store.Selection{Limit: 1}); err != nil || own.Total == 0 && revision != 0 {
			return cmp.Or(err, errNoRevision(revision))
		}
		later, err := e.tx.Changes(ctx, revision+1, math.MaxInt64, store.Selection{})
		return cmp.Or(err, e.reverse(later.Items))
	})
}

// Undo reverses one revision, unless what it changed has changed again. Zero is the last that can be undone.
func (s *Service) Undo(ctx context.Context, actor control.Actor, revision int64, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withPermits, func(e *edit) error {
		if revision == 0 {
			recent, err := e.tx.Revisions(ctx, store.Selection{Limit: 1000})
			if at := slices.IndexFunc(recent.Items, func(r store.Revision) bool { return r.Undoable }); at >= 0 {
				revision = recent.Items[at].Number
			} else {
				return cmp.Or(err, control.NotFoundf("there is no recent change to undo"))
			}
		}
		own, err := e.tx.Changes(ctx, revision, revision, store.Selection{})
		if err != nil || own.Total == 0 {
			return cmp.Or(err, errNoRevision(revision))
		} else if err = e.reverse(own.Items); err == nil && len(e.Changes) == 0 {
			return control.Conflictf("revision %d changed nothing that can be undone; tokens and revocations never are", revision)
		}
		return err
	})
}

// A netChange is something as it was before a run of changes, and as they left it; nil where it did not exist.
type netChange[T any] struct{ first, last *T }

// netChanges follows each thing in one table through the changes, in the order in which they were first touched.
func netChanges[K comparable, T any](changes []store.Change, table string, decode func([]byte) (K, T)) (keys []K, all map[K]*netChange[T]) {
	all = map[K]*netChange[T]{}
	for _, change := range changes {
		for i, recorded := range [][]byte{change.Before, change.After} {
			if change.Table != table || recorded == nil {
				continue
			}
			key, value := decode(recorded)
			if all[key] == nil {
				if keys, all[key] = append(keys, key), (&netChange[T]{}); i == 0 {
					all[key].first = &value
				}
			}
			if all[key].last = nil; i == 1 {
				all[key].last = &value
			}
		}
	}
	return keys, all
}

func errChangedAgain(what string) error {
	return control.Conflictf("nothing was undone, because %s has changed since; undo the later change first", what)
}

func (e *edit) reverse(changes []store.Change) error {
	restored := map[owner]bool{}
	err := cmp.Or(e.reverseOwners(changes, restored),
		reverseRows(e, store.Rules, changes), reverseRows(e, store.Permits, changes),
		reverseRows(e, store.Members, changes), reverseRows(e, store.Labels, changes))
	return cmp.Or(err, e.validateOwners(restored))
}

func reverseRows[T row](e *edit, table store.Table[T], changes []store.Change) error {
	rows, all := netChanges(changes, table.Name(), func(recorded []byte) (T, store.Stored[T]) {
		one, _ := table.Decode(recorded) // a garbled row is not found below
		return one.Row, one
	})
	there, err := stored(e, table, rows)
	missing := map[bool][]T{}
	for _, row := range rows {
		now, present := there[row]
		switch s := all[row]; {
		case (s.first == nil) == (s.last == nil):
		case present != (s.last != nil):
			return cmp.Or(err, errChangedAgain(`"`+row.String()+`"`))
		case present:
			now.FromFile = true // nothing is removed behind anyone's back
			remove(e, table, now)
		default:
			missing[s.first.FromFile] = append(missing[s.first.FromFile], row)
		}
	}
	add(e, table, true, missing[true]...)
	add(e, table, false, missing[false]...)
	return err
}

// An owner is an application or a local group.
type owner struct {
	name    string
	isGroup bool
}

// reverseOwners also records, for each owner that it touches, whether it will exist.
func (e *edit) reverseOwners(changes []store.Change, exists map[owner]bool) error {
	names, applications := netChanges(changes, store.ApplicationsTable, func(recorded []byte) (string, policy.Application) {
		app, _ := store.DecodeApplication(recorded) // its Fault refuses it later
		return app.Name, app
	})
	for _, name := range names {
		s, now := applications[name], e.before.Application(name)
		if (now == nil) != (s.last == nil) || now != nil && describe(*now) != describe(*s.last) {
			return errChangedAgain("the application " + name)
		} else if exists[owner{name, false}] = s.first != nil; s.first != nil {
			e.setApplication(*s.first)
		} else if now != nil {
			e.dropApplication(*now)
		}
	}
	names, groups := netChanges(changes, store.GroupsTable, func(recorded []byte) (string, bool) { return store.Column(recorded, "name"), true })
	for _, name := range names {
		s, present := groups[name], slices.Contains(e.groups, name)
		if exists[owner{name, true}] = s.first != nil; s.first != nil && !present {
			e.addGroup(name)
		} else if s.first == nil && present {
			e.dropGroup(name)
		}
	}
	return nil
}

// validateOwners refuses to restore a row whose owner is gone, or to drop an owner that has gained rows.
func (e *edit) validateOwners(exists map[owner]bool) (err error) {
	removed := map[owner]int{}
	for _, c := range e.Changes {
		key, present := owner{c.Owner, false}, e.before.Application(c.Owner) != nil
		if c.Table == store.Members.Name() || c.Table == store.GroupsTable {
			key, present = owner{c.Owner, true}, slices.Contains(e.groups, c.Owner)
		}
		if will, touched := exists[key]; touched {
			present = will
		}
		if c.Action == Removed {
			removed[key]++
		} else if !present {
			return errChangedAgain(c.Owner)
		}
	}
	for key, will := range exists {
		name, rows := key.name, 0
		if will || removed[key] == 0 {
			continue
		}
		if key.isGroup {
			rows = len(rowsOf(e.ctx, e.tx, store.Members, name, &err))
		} else {
			rows = len(rowsOf(e.ctx, e.tx, store.Rules, name, &err)) + len(rowsOf(e.ctx, e.tx, store.Permits, name, &err)) +
				len(rowsOf(e.ctx, e.tx, store.Labels, name, &err))
		}
		if rows >= removed[key] { // which counts the owner too
			return cmp.Or(err, errChangedAgain(name))
		}
	}
	return err
}
