package session

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// maxNames bounds the names that are kept for one account. The longest unused goes first.
const maxNames = 10

// noteName records under which name an account has a session. Sessions are kept by name, so after a
// rename nothing else leads to them.
func (m *Manager) noteName(ctx context.Context, session *Session) error {
	if !identity.IsUniqueID(session.UserID) {
		return nil
	}

	name := identity.AccountOf(session.User)
	err := m.namesByID.Update(ctx, session.UserID, func(names *[]string, _ bool) (time.Duration, bool) {
		others := slices.DeleteFunc(*names, func(other string) bool { return other == name })
		*names = slices.Insert(others[:min(len(others), maxNames-1)], 0, name)
		return m.config.Lifetime, true
	})
	return unavailable(err)
}

// NamesOf returns the names under which the account with some ids may have sessions.
func (m *Manager) NamesOf(ctx context.Context, ids []string) ([]string, error) {
	var all []string
	for _, id := range ids {
		names, err := m.namesByID.Get(ctx, id)
		if err != nil {
			return nil, unavailable(err)
		}

		if names != nil {
			all = append(all, *names...)
		}
	}
	return all, nil
}

// unavailable says what an error of the store means. Nil stays nil.
func unavailable(err error) error {
	if err != nil {
		return fmt.Errorf("sign-ins are unavailable: %w", err)
	}
	return nil
}
