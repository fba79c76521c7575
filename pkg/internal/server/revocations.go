package server

import (
	"context"
	"time"
)

// endRevokedSessions deletes the sessions of those who are revoked, until ctx ends. Commands revoke in
// the database alone, so each instance does this for all that it learns of.
func (s *Server) endRevokedSessions(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()

	done := map[string]time.Time{} // the time of each revocation that has been dealt with
	var doneRevision int64
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}

		state := s.follower.State()
		if state.Revision != doneRevision && s.endNewlyRevoked(ctx, done) == nil { // the health check reports an outage
			doneRevision = state.Revision
		}
	}
}

func (s *Server) endNewlyRevoked(ctx context.Context, done map[string]time.Time) error {
	for account, at := range s.follower.Revocations() {
		if done[account].Equal(at) || time.Since(at) > s.config.Session.Lifetime {
			continue
		}

		if err := s.authn.Sessions.EndRevoked(ctx, account); err != nil {
			return err
		}
		done[account] = at
	}
	return nil
}
