// Package authntest makes an authn.Service of stand-ins, for tests that need Go alone.
package authntest

import (
	"context"
	"encoding/base64"
	"errors"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/identity/identitytest"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/kv/kvtest"
	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/throttle"
	"github.com/postern/postern/pkg/internal/token"
)

// A Bed is what the instances of one Postern share.
type Bed struct {
	// Config has the default settings. A test may change it before it calls Instance.
	Config authn.Config

	Clock     *clock.Fake
	Directory *directorytest.Directory
	Redis     *kvtest.Redis
	Database  *Database
	Audit     *Audit
}

// New returns a Bed whose clock starts at the real time. Its directory has alice
// (in admins and staff), bob (staff), carol (editors, staff), dana and erin.
func New() *Bed {
	b := &Bed{
		Clock:     &clock.Fake{},
		Directory: directorytest.New("alice admins staff", "bob staff", "carol editors staff", "dana", "erin"),
		Database:  &Database{},
		Audit:     &Audit{},
	}
	b.Clock.Set(time.Now())
	b.Redis = kvtest.NewRedis(kv.Backend{Clock: b.Clock.Now}.Local(16 << 20))

	b.Config = authn.Config{
		Cache:     people.Config{TTL: time.Minute},
		Throttle:  throttle.Config{Failures: 5, AddressFailures: 100, Window: 5 * time.Minute},
		Session:   session.Config{Idle: 8 * time.Hour, Lifetime: 24 * time.Hour, Grace: 5 * time.Minute},
		Secret:    "secret",
		Directory: b.Directory,
		Timeout:   time.Minute,
		Database:  b.Database,
		Backend:   kv.Backend{Redis: b.Redis, Clock: b.Clock.Now},
		Audit:     b.Audit,
	}
	return b
}

// Instance returns one more instance. It hears from the others only when the test calls its Notices.Exchange.
func (b *Bed) Instance() *authn.Service { return authn.New(b.Config) }

// Revoke does what "postern user revoke" does, except to tokens.
func (b *Bed) Revoke(account string) { b.Database.Revoke(account, b.Clock.Now()) }

// Basic returns the value of an Authorization header.
func Basic(name, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(name+":"+password))
}

// SignIn starts a session as the sign-in page does, with the user's right password.
func SignIn(t testing.TB, service *authn.Service, user string) *session.Session {
	t.Helper()
	client := netip.MustParseAddr("192.0.2.1")
	credentials := authn.Credentials{Form: &authn.Form{Name: user, Password: user + "-pw"}, From: authn.Origin{Client: client}}

	caller, err := service.Authenticate(context.Background(), credentials)
	if err != nil {
		t.Fatalf("%s cannot sign in: %v", user, err)
	}

	started, err := service.StartSession(context.Background(), caller, client, "a browser")
	if err != nil {
		t.Fatal(err)
	}
	return started
}

// A Database is an authn.Database in memory.
type Database struct {
	identitytest.Revocations
	tokens sync.Map // by hash
}

// AddToken mints and stores a token, and returns its secret.
func (d *Database) AddToken(t token.Token) string {
	secret := t.Mint()
	d.tokens.Store(t.Hash, &t)
	return secret
}

// Token implements authn.Database.
func (d *Database) Token(hash string) *token.Token {
	stored, _ := d.tokens.Load(hash)
	t, _ := stored.(*token.Token)
	return t
}

// An Audit is an audit.Recorder that keeps the events.
type Audit struct {
	mutex  sync.Mutex
	events []audit.Event
}

// Reference is what Record returns for a denial.
const Reference = "TEST-REFERENCE"

// Record implements audit.Recorder.
func (a *Audit) Record(_ time.Time, event *audit.Event) string {
	a.mutex.Lock()
	defer a.mutex.Unlock()

	a.events = append(a.events, *event)
	if event.Outcome == audit.Denied {
		return Reference
	}
	return ""
}

// Events returns those recorded so far.
func (a *Audit) Events() []audit.Event {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return slices.Clone(a.events)
}

// Kerberos is an authn.Acceptor whose tickets look like "bob.1": a user, a dot, and an authenticator.
type Kerberos struct{}

// Accept implements authn.Acceptor.
func (Kerberos) Accept(encoded string, _ netip.Addr) (kerberos.Proof, error) {
	user, _, ok := strings.Cut(encoded, ".")
	if !ok {
		return kerberos.Proof{}, errors.New("the Negotiate token holds no Kerberos ticket")
	}
	return kerberos.Proof{Ticket: identity.Ticket{User: user, AuthTime: time.Now()}, Authenticator: encoded}, nil
}
