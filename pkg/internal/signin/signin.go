// Package signin turns credentials into an identity, and spares the directory.
//
// An identity is looked for in memory, then in Redis, then in the directory;
// parallel requests for one share a single lookup (identities.go). A password
// reaches the directory only if the throttle lets it (throttle.go). What one
// instance learns and the others must know, they hear through the board (board.go).
//
// Cookies, tokens and Kerberos tickets only name a person, who is then looked up
// like anyone else (people.go).
//
// Every method returns a *identity.Rejection if the credentials are not good. Any other
// error means that it cannot tell.
package signin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
	"github.com/postern/postern/pkg/internal/token"
)

// Config holds the lifetimes and limits.
type Config struct {
	TTL   time.Duration // how long the directory's answer is believed
	Grace time.Duration // how much longer, while the directory is away

	Failures        int // different wrong passwords for one account in a Window
	AddressFailures int // different accounts that one address may fail on in a Window
	Window          time.Duration

	Idle, Lifetime time.Duration // of a browser's sign-in
}

// Credentials is what the database knows, read from memory.
type Credentials interface {
	// Token returns nil for an unknown hash.
	Token(hash string) *token.Token
	// Revoked takes the result of AccountOf, and returns zero for never.
	Revoked(account string) time.Time
}

// Dependencies are what a Service works with.
type Dependencies struct {
	Directory   *directory.Directory
	Credentials Credentials
	Redis       kv.Redis           // nil for one instance on its own
	Kerberos    *kerberos.Acceptor // nil if it is off
	Audit       *audit.Trail       // may be nil
	Secret      string
}

// A Service signs people in.
type Service struct {
	config      Config
	directory   *directory.Directory
	credentials Credentials
	kerberos    *kerberos.Acceptor
	audit       *audit.Trail
	keys        *seal.Keys
	board       *board

	identities *identities
	absences   *lru.Cache[lru.Digest, absence]
	passwords  *passwords
	suspense   *suspense
	showings   *kv.SealedMap[showing]
	sessions   *kv.SealedMap[[]Session] // by account
	visits     *lru.Cache[lru.Names, *visit]
	revisits   flight.Group[*visit]
}

// New returns a Service, for which Run must run.
func New(config Config, deps Dependencies) *Service {
	s := &Service{
		config: config, directory: deps.Directory, credentials: deps.Credentials, kerberos: deps.Kerberos, audit: deps.Audit,
		keys: seal.NewKeys(deps.Secret, "signin"), absences: newAbsences(config.TTL), visits: newVisits(config.Idle),
		revisits: flight.Group[*visit]{Timeout: deps.Directory.Timeout()},
	}
	s.board = newBoard(config, deps.Redis, s.keys)
	// Instances that are set up to see people differently must not share what they saw.
	s.identities = newIdentities(config, deps, s.board, seal.NewKeys(deps.Secret, "identities "+deps.Directory.Fingerprint()))
	s.passwords, s.suspense = newPasswords(s, deps.Redis), newSuspense(config)
	s.showings = kv.NewSealedMap[showing](kv.Backend{Redis: deps.Redis}.Resilient(32<<20), s.keys, "kerberos")
	s.sessions = kv.NewSealedMap[[]Session](kv.Backend{Redis: deps.Redis}.Shared(256<<20), s.keys, "sessions")
	return s
}

// Run exchanges news with the other instances until ctx ends.
func (s *Service) Run(ctx context.Context) { s.board.run(ctx) }

// refused turns the directory's no into ours, and passes any other error on.
func refused(err error, user string) error {
	if rejection, ok := errors.AsType[*identity.Rejection](err); ok {
		return &identity.Rejection{Reason: rejection.Reason, User: user}
	} else if err != nil {
		return fmt.Errorf("the directory is unavailable: %w", err)
	}
	return nil
}
