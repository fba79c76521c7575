package authn

import (
	"bytes"
	"context"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kerberos"
)

// sameRequestWithin is how long nginx may go on asking about one request, as it does after each internal redirect.
const sameRequestWithin = 10 * time.Second

// A replayEntry is the first use of a Kerberos authenticator.
type replayEntry struct {
	Client netip.Addr `json:"client"`
	URL    []byte     `json:"url"` // a digest
	At     time.Time  `json:"at"`
}

func (first replayEntry) isSameRequest(next replayEntry) bool {
	return first.Client == next.Client && bytes.Equal(first.URL, next.URL) && next.At.Sub(first.At) <= sameRequestWithin
}

// Negotiates reports whether Kerberos is on.
func (s *Service) Negotiates() bool { return s.kerberos != nil }

// byTicket signs in with what follows "Negotiate ".
func (s *Service) byTicket(ctx context.Context, encoded string, from Origin) (Caller, error) {
	now := s.clock.Now()
	proof, err := s.kerberos.Accept(encoded, from.Client)
	if err != nil {
		return Caller{}, &identity.Rejection{Reason: err.Error()}
	}
	if err := s.rejectReplay(ctx, proof, from, now); err != nil {
		return Caller{}, err
	}

	who, err := s.People.ByTicket(ctx, proof.Ticket)
	if err != nil {
		return Caller{}, err
	}

	s.throttle.MarkFamiliar(identity.AccountOf(who.User), from.Client)
	s.record(from, audit.Allowed, who.User, "with a Kerberos ticket")
	return Caller{Identity: who, Methods: kerberosMethods, Since: now}, nil
}

// rejectReplay lets an authenticator serve one request, on whichever instances that is asked about.
func (s *Service) rejectReplay(ctx context.Context, proof kerberos.Proof, from Origin, now time.Time) error {
	url := s.keys.Digest(from.Host, from.Target)
	use := replayEntry{Client: from.Client, URL: url[:], At: now}

	replayed := false
	err := s.replays.Update(ctx, proof.Authenticator, func(first *replayEntry, found bool) (time.Duration, bool) {
		replayed = found && !first.isSameRequest(use)
		*first = use
		return 2 * kerberos.MaxSkew, !found
	})
	if err != nil {
		return err
	}

	if replayed {
		return &identity.Rejection{Reason: "the Kerberos authenticator was used before", User: proof.User}
	}
	return nil
}
