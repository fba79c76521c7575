package admin

import (
	"github.com/postern/postern/pkg/internal/store"
)

// lockOwners locks the applications and groups that an edit replaces or removes, and refuses the edit
// if another system has changed one since it was read.
func (e *edit) lockOwners() error {
	for _, change := range e.Changes {
		var err error
		switch {
		case change.Action == Added:
		case change.Table == store.ApplicationsTable:
			err = e.lockApplication(change.Owner)
		case change.Table == store.GroupsTable:
			err = e.lockGroup(change.Owner)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (e *edit) lockApplication(name string) error {
	locked, err := e.tx.LockApplication(e.ctx, name)
	if err != nil {
		return err
	}

	// Settings that cannot be read cannot be compared, and must not stand in the way of their repair.
	read := e.before.Application(name)
	if read == nil || read.Fault != nil || sameApplication(read, &locked) {
		return nil
	}

	if err := e.options.mustNotBeStale(versionOf(locked)); err != nil {
		return err
	}
	return store.ErrChanged
}

// lockGroup checks the caller's version of a group that is to be removed.
func (e *edit) lockGroup(name string) error {
	if e.options.Version == "" {
		return nil
	}

	if err := e.tx.LockOwner(e.ctx, store.GroupsTable, name); err != nil {
		return err
	}
	members, err := store.Members.Of(e.ctx, e.tx, name)
	if err != nil {
		return err
	}
	return e.options.mustNotBeStale(versionOf(contents(members)))
}
