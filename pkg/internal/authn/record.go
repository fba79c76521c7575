package authn

import (
	"errors"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/identity"
)

// RecordFailure puts an error of Authenticate in the audit trail.
func (s *Service) RecordFailure(from Origin, err error) {
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		s.record(from, audit.Denied, rejection.User, rejection.Reason)
	} else {
		s.record(from, audit.Unavailable, "", err.Error())
	}
}

func (s *Service) record(from Origin, outcome, user, reason string) {
	event := audit.Event{Kind: audit.SignIn, Outcome: outcome, User: user, Client: from.Client, Host: from.Host}
	event.Decision.Reason = reason
	s.audit.Record(s.clock.Now(), &event)
}
