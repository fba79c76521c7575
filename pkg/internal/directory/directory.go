// Package directory asks LDAP who someone is.
//
// Signing in takes three calls under one deadline: Find the entry, CheckPassword
// by binding as it, and Describe it with all its groups. Each returns an
// *identity.Rejection when the directory said no. Any other error means that it could not tell.
// Where there is no password, CheckUsable takes the place of CheckPassword.
//
// What differs between servers is learnt once, from the root DSE, as a layout. The rest is by subject:
//
//	connecting   server.go, pool.go, failover.go, tls.go; cure.go and diagnose.go explain failures
//	searching    search.go, filter.go, tree.go; list.go gets past limits
//	people       account.go, people.go, address.go, principal.go, ids.go, profile.go
//	attributes   attributes.go, schema.go, matching.go
//	groups       groups.go, groupscope.go, domaingroups.go, dynamic.go, groupnames.go
//	states       state.go, password.go, ppolicy.go, lockout389.go; readable.go notices what is hidden
//	for doctor   survey.go, statesurvey.go, forecast.go, blindspots.go, gaps.go, inspection.go
package directory

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"
)

// Config says where the directory is. What is left empty follows from its kind.
type Config struct {
	URLs          []string // ldap://host:port or ldaps://host:port, in order of preference
	BaseDN        string
	BindDN        string // empty for anonymous searches
	BindPassword  string
	StartTLS      bool
	CAFile        string
	CertFile      string // a client certificate in PEM, with any intermediate ones
	KeyFile       string // its key; empty if that is in CertFile
	UserAttribute string
	UserFilter    string
	OneLevel      bool // people are directly below BaseDN
	NoEmailSignIn bool // an e-mail address does not stand for a user name
	GroupBaseDN   string
	Attributes    []string
	Timeout       time.Duration
	// SuperadminGroups are the names to mark as Ambiguous when groups share them.
	SuperadminGroups []string
	// Diagnose spends more connections on finding out why one failed. It is not for a running server.
	Diagnose bool
}

// A Directory is a set of equivalent servers. It connects when first asked.
type Directory struct {
	config  Config
	servers atomic.Pointer[[]*server]
	layout  atomic.Pointer[layout]

	addressSearches chan struct{} // holds one for each that runs
}

// New returns a Directory that has not connected yet. It fails if a file for TLS or a URL is unusable.
func New(config Config) (*Directory, error) {
	files, err := loadTLSFiles(&config)
	if err != nil {
		return nil, err
	}

	d := &Directory{config: config, addressSearches: make(chan struct{}, maxAddressSearches)}
	var servers []*server
	for _, url := range config.URLs {
		s, err := newServer(url, &d.config, files)
		if err != nil {
			return nil, err
		}
		servers = append(servers, s)
	}

	d.servers.Store(&servers)
	return d, nil
}

func (d *Directory) currentServers() []*server { return *d.servers.Load() }

// Reconnect takes over another Directory's way of connecting: its URLs, service password and
// certificates. It keeps its own, and returns an error, if only that works.
func (d *Directory) Reconnect(ctx context.Context, next *Directory) error {
	if err := next.Ping(ctx); err != nil && d.acceptsNewConnections(ctx) {
		next.Close()
		return err
	}

	for _, old := range *d.servers.Swap(next.servers.Load()) {
		old.retire()
	}
	return nil
}

// acceptsNewConnections is Ping, but not on a connection that was bound before a password changed.
func (d *Directory) acceptsNewConnections(ctx context.Context) bool {
	d.Close()
	return d.Ping(ctx) == nil
}

// Close drops the idle connections.
func (d *Directory) Close() {
	for _, s := range d.currentServers() {
		s.dropIdle()
	}
}

// Timeout is the deadline that a caller should give one whole sign-in.
func (d *Directory) Timeout() time.Duration { return d.config.Timeout }

// Ping verifies that a server accepts the service account and has the base DN.
func (d *Directory) Ping(ctx context.Context) error {
	return d.search(ctx, func(c *conn, _ *layout) error { return c.verifyBase(d.config.BaseDN) })
}

// search runs fn on a connection of the service account, and again on the next
// server if that one fails.
func (d *Directory) search(ctx context.Context, fn func(*conn, *layout) error) error {
	return d.failOver(ctx, func(ctx context.Context, s *server) error {
		return s.searches.use(ctx, func(c *conn) error {
			l, err := d.layoutFrom(c)
			if err != nil {
				return err
			}
			return fn(c, l)
		})
	})
}

// Fingerprint returns a text that differs between configurations that may describe a person differently.
func (d *Directory) Fingerprint() string {
	c := d.config
	texts := []any{c.BaseDN, c.BindDN, c.UserAttribute, c.UserFilter, c.GroupBaseDN, c.Attributes, c.SuperadminGroups}
	if c.NoEmailSignIn { // only then, so that instances of different versions go on sharing their caches
		texts = append(texts, "no e-mail sign-in")
	}

	return fmt.Sprintf("%q %t", texts, c.OneLevel)
}
