package admin

import (
	"context"
	"math"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// Rollback restores the policy to what it was right after a revision; 0 is the empty policy.
// Like Undo, it is a new revision, and restores no token or revocation. Tokens do follow an
// application that it renames or removes.
func (s *Service) Rollback(ctx context.Context, actor control.Actor, revision int64, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		latest, err := e.tx.LatestRevision(ctx)
		if err != nil {
			return err
		}
		if revision < 0 || revision > latest { // a revision of tokens still marks a moment once it is trimmed
			return errNoRevision(revision)
		}

		later, err := e.tx.Changes(ctx, revision+1, math.MaxInt64, store.Selection{PolicyOnly: true})
		if err != nil {
			return err
		}

		e.reversesAllSince = true
		return e.reverse(later.Items)
	})
}

// Undo reverses one revision, unless what it changed has changed again. Zero stands for the last
// one that can be undone, so a second Undo of zero undoes the first.
func (s *Service) Undo(ctx context.Context, actor control.Actor, revision int64, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		if revision != 0 {
			return e.undo(revision)
		}

		last, err := e.tx.LatestUndoable(ctx)
		if err != nil {
			return err
		}
		if last == 0 {
			return control.NotFoundf("there is no recent change to undo")
		}
		return e.undo(last)
	})
}

func (e *edit) undo(revision int64) error {
	if err := e.mayUndo(revision); err != nil {
		return err
	}

	own, err := e.tx.Changes(e.ctx, revision, revision, store.Selection{})
	if err != nil {
		return err
	}
	if own.Total == 0 {
		return errNoRevision(revision)
	}

	if err := e.reverse(own.Items); err != nil {
		return err
	}
	if len(e.Changes) == 0 {
		return control.Conflictf("revision %d changed nothing that can be undone; tokens and revocations never are", revision)
	}
	return nil
}
