// Package signin turns credentials into an identity, and spares the directory.
//
// An identity is looked for in memory, then in Redis, then in the directory;
// parallel requests for one share a single lookup (identities.go). A password
// reaches the directory only if the throttle lets it (throttle.go). What one
// instance learns and the others must know, they hear through the board (board.go).
//
// Every method returns a *Refusal if the credentials are not good. Any other
// error means that it cannot tell.
package signin

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/postern/postern/pkg/internal/cache"
	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/directory"
)

// Config holds the lifetimes and limits.
type Config struct {
	TTL   time.Duration // how long the directory's answer is believed
	Grace time.Duration // how much longer, while the directory is away

	Failures        int // different wrong passwords for one account in a Window
	AddressFailures int // different accounts that one address may fail on in a Window
	Window          time.Duration
}

// Dependencies are what a Service works with.
type Dependencies struct {
	Directory *directory.Directory
	Redis     *cache.Redis // nil for one instance on its own
	Secret    string       // may be empty without Redis
	// Revoked returns when a user, by their case-folded name, was last revoked.
	Revoked func(account string) time.Time
	Log     *slog.Logger
}

// A Refusal says that credentials are not good. Reason is for the log alone.
type Refusal struct {
	Reason     string
	User       string        // the directory's spelling; empty if unknown, as a typed name may be a password
	RetryAfter time.Duration // set if throttled
}

func (r *Refusal) Error() string { return r.Reason }

// A Service signs people in.
type Service struct {
	config     Config
	directory  *directory.Directory
	log        *slog.Logger
	keys       *cache.Keys
	board      *board
	identities *identities
	passwords  *passwords
}

// New returns a Service. With Redis, Run must run too.
func New(config Config, deps Dependencies) *Service {
	secret := cmp.Or(deps.Secret, rand.Text())
	s := &Service{config: config, directory: deps.Directory, log: deps.Log, keys: cache.NewKeys(secret, "signin")}
	s.board = newBoard(config, deps, s.keys)
	// Instances that are set up to see people differently must not share what they saw.
	s.identities = newIdentities(config, deps, s.board, cache.NewKeys(secret, "identities "+deps.Directory.Fingerprint()))
	s.passwords = newPasswords(s, deps.Redis)
	return s
}

// Run exchanges news with the other instances until ctx ends.
func (s *Service) Run(ctx context.Context) { s.board.run(ctx) }

// accountOf is what counters and revocations go by, given the directory's spelling.
func accountOf(user string) string { return caseless.Fold(user) }

// refused turns the directory's no into ours, and passes any other error on.
func refused(err error, user string) error {
	if refusal, ok := errors.AsType[*directory.Refusal](err); ok {
		return &Refusal{Reason: refusal.Reason, User: user}
	} else if err != nil {
		return fmt.Errorf("the directory is unavailable: %w", err)
	}
	return nil
}

func isRefusal(err error) bool {
	_, ok := errors.AsType[*Refusal](err)
	return ok
}
