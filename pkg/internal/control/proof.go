package control

import (
	"context"

	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// A Proof is what a caller was let in on. A request may be held open or wait for its turn, and an
// instance learns of revocations a moment late, so every write checks the Proof again.
type Proof struct {
	// Known is what the instance knew of revocations just before it checked the credentials.
	// Comparing that with the database needs no clocks to agree. It is zero at the command line.
	Known store.Revocations
	// Token is set if one was used.
	Token *token.Token
}

var errRevoked = Forbiddenf("nothing was changed, as your credentials were revoked after this request began; sign in again")

// mustNotBeRevoked refuses an actor whose credentials were revoked since they were checked. No
// revocation can then come between it and the commit.
func (a Actor) mustNotBeRevoked(ctx context.Context, tx *store.Tx) error {
	if err := tx.LockCredentials(ctx); err != nil {
		return err
	}

	if a.Proof.Token != nil {
		exists, err := tx.HasToken(ctx, a.Proof.Token.Hash)
		if err != nil {
			return err
		}
		if !exists {
			return errRevoked
		}
	}

	if a.Who == nil || a.Proof.Known == nil {
		return nil
	}

	stored, err := tx.LockRevocationsOf(ctx, a.Who.RevocationKeys())
	if err != nil {
		return err
	}
	for key, at := range stored {
		if at.After(a.Proof.Known[key]) {
			return errRevoked
		}
	}
	return nil
}

// mustStillBeSuperadmin refuses an actor who was a superadmin by a local group that they have since left.
func (d Database) mustStillBeSuperadmin(ctx context.Context, tx *store.Tx, actor Actor) error {
	if d.Follower == nil || actor.Who == nil || !actor.Superadmin {
		return nil
	}

	if err := tx.CatchUp(ctx, d.Follower); err != nil {
		return err
	}
	if !d.Follower.Policy().IsSuperadmin(actor.Who) {
		return Forbiddenf("nothing was changed, as you are no longer a superadmin")
	}
	return nil
}
