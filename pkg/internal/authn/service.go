package authn

import (
	"context"
	"net/netip"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/seal"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/throttle"
	"github.com/postern/postern/pkg/internal/token"
)

// A Directory finds people, and checks a password with one bind.
type Directory interface {
	people.Directory
	CheckPassword(ctx context.Context, account *directory.Account, password string) error
}

// A Database answers from memory what SQL holds about credentials.
type Database interface {
	identity.Revocations
	// Token returns nil for an unknown hash.
	Token(hash string) *token.Token
}

// An Acceptor checks Kerberos tickets. It need not notice a replay.
type Acceptor interface {
	Accept(encoded string, client netip.Addr) (kerberos.Proof, error)
}

// Config is what a Service is made of.
type Config struct {
	Cache    people.Config
	Throttle throttle.Config
	Session  session.Config
	Secret   string

	Directory Directory
	// Timeout is the deadline of one sign-in.
	Timeout time.Duration
	// Fingerprint is the directory's. Instances that are set up to see people differently must not share what they saw.
	Fingerprint string

	Database Database
	Backend  kv.Backend // with the clock
	Kerberos Acceptor   // nil if it is off
	Audit    audit.Recorder
}

// A Service signs people in.
type Service struct {
	// People looks someone up without proof that it is they who ask.
	People   *people.Cache
	Sessions *session.Manager
	// Notices must Run for as long as the Service is used.
	Notices *broadcast.Notices

	directory Directory
	database  Database
	kerberos  Acceptor
	audit     audit.Recorder
	clock     clock.Clock
	keys      *seal.Keys
	throttle  *throttle.Throttle
	replays   *kv.SealedMap[replayEntry]
}

// New puts a Service together.
func New(config Config) *Service {
	// The purposes of the keys are part of the stored formats.
	keys := seal.NewKeys(config.Secret, "signin")
	peopleKeys := seal.NewKeys(config.Secret, "identities "+config.Fingerprint)

	retention := max(config.Cache.MaxAge(), config.Throttle.Window) + time.Minute
	notices := broadcast.New(config.Backend, keys, retention)

	cache := people.New(config.Cache, people.Dependencies{
		Directory:   config.Directory,
		Timeout:     config.Timeout,
		Revocations: config.Database,
		Notices:     notices,
		Backend:     config.Backend,
		Keys:        peopleKeys,
	})
	limits := throttle.New(config.Throttle, throttle.Dependencies{
		Timeout:       config.Timeout,
		Revocations:   config.Database,
		Notices:       notices,
		Backend:       config.Backend,
		Keys:          keys,
		OnNewPassword: cache.PasswordChanged,
	})
	sessions := session.New(config.Session, session.Dependencies{
		Timeout:     config.Timeout,
		Revocations: config.Database,
		Notices:     notices,
		Backend:     config.Backend,
		Keys:        keys,
		OwnerKey:    cache.OwnerKey,
	})

	return &Service{
		People:    cache,
		Sessions:  sessions,
		Notices:   notices,
		directory: config.Directory,
		database:  config.Database,
		kerberos:  config.Kerberos,
		audit:     config.Audit,
		clock:     config.Backend.Clock,
		keys:      keys,
		throttle:  limits,
		replays:   kv.NewSealedMap[replayEntry](config.Backend.Resilient(32<<20), keys, "kerberos"),
	}
}
