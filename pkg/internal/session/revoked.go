package session

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// EndRevoked deletes the sessions that a revocation has ended, given what it goes by. They count for
// nothing while the database has the revocation, but a restore may lose that.
func (m *Manager) EndRevoked(ctx context.Context, account string) error {
	names := []string{account}
	if id, isID := identity.IDOfAccount(account); isID {
		var err error
		names, err = m.NamesOf(ctx, []string{id})
		if err != nil {
			return err
		}
	}

	for _, name := range names {
		if err := m.deleteRevoked(ctx, name); err != nil {
			return err
		}
	}
	return nil
}

func (m *Manager) deleteRevoked(ctx context.Context, name string) error {
	var revoked []Session
	err := m.byAccount.Update(ctx, name, func(stored *[]Session, _ bool) (time.Duration, bool) {
		revoked = nil // an earlier run may have found some

		var kept []Session
		for _, session := range *stored {
			if m.isRevoked(&session, session.revocationKeys()) {
				revoked = append(revoked, session)
			} else {
				kept = append(kept, session)
			}
		}

		*stored = kept
		return m.config.lifetimeOf(kept), len(revoked) > 0
	})
	if err != nil {
		return unavailable(err)
	}

	for _, session := range revoked {
		m.announceEnd(ctx, session.User, session.ID)
	}
	return nil
}
