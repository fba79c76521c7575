// Package config reads Postern's settings from a YAML file and the environment.
//
// settings.go lists every key once; the file's keys, the POSTERN_ variables and
// the _file forms of secrets all derive from that list. Load gathers what is given
// for each key (file.go, variables.go), and then applies it (load.go).
package config

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/hook"
	"github.com/postern/postern/pkg/internal/kerberos"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/people"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/throttle"
)

// A Config is every setting, valid and with defaults filled in.
type Config struct {
	// File is the config file that was read; empty if there was none.
	File string
	// AllowForgedHeaders is the opposite of headers.refuse_forged.
	AllowForgedHeaders bool

	Listen      string
	GRPCListen  string
	FastHTTP    bool
	PublicURL   *url.URL
	Proxies     network.Proxies
	Database    string
	Redis       string
	Secret      string
	Superadmins []string
	MaxPermits  int
	HeadersUTF8 bool
	LogLevel    slog.Level
	LogFormat   string
	Cache       people.Config
	Throttle    throttle.Config
	Session     session.Config
	LDAP        directory.Config
	Hooks       map[string]*hook.Config
	Audit       audit.Config
	Kerberos    kerberos.Config

	given map[string][sha256.Size]byte // by key, a digest of what was given for it

	allowPlaintext bool
	urlMode        mode // what follows the ldap:// URLs in ldap.urls
	urlHasSearch   bool // they say how to search, so a base that they leave empty is meant to be
}

// Default returns the settings in force when none is given.
func Default() *Config {
	loopback := network.Set{netip.MustParsePrefix("127.0.0.0/8"), netip.MustParsePrefix("::1/128")}

	return &Config{
		Listen:     "127.0.0.1:9180",
		FastHTTP:   true,
		Proxies:    network.Proxies{Trusted: loopback},
		Database:   "sqlite:postern.db",
		MaxPermits: 1_500_000,
		Hooks:      map[string]*hook.Config{},
		Audit:      audit.Config{Retention: 90 * 24 * time.Hour, Allowed: true, Paths: 3, Budget: 30},
		LogFormat:  "json",
		Cache:      people.Config{TTL: time.Minute},
		Throttle:   throttle.Config{Failures: 5, AddressFailures: 100, Window: 5 * time.Minute},
		Session:    session.Config{Idle: 8 * time.Hour, Lifetime: 24 * time.Hour, Grace: 5 * time.Minute},
		LDAP:       directory.Config{Timeout: 5 * time.Second},
	}
}

// EmptyPolicy returns the policy to which the stored rows are added.
func (c *Config) EmptyPolicy() *policy.Policy {
	return policy.New(policy.Settings{
		Superadmins: c.Superadmins,
		Attributes:  c.LDAP.Attributes,
		Hooks:       slices.Collect(maps.Keys(c.Hooks)),
	})
}

// ChangedKeys lists the keys for which another Config was given something else. For a secret in a
// file, the file's content counts.
func (c *Config) ChangedKeys(other *Config) []string {
	keys := slices.Concat(slices.Collect(maps.Keys(c.given)), slices.Collect(maps.Keys(other.given)))
	slices.Sort(keys)

	return slices.DeleteFunc(slices.Compact(keys), func(key string) bool { return c.given[key] == other.given[key] })
}

// ErrNoDirectory is Directory's error if the settings name none.
var ErrNoDirectory = errors.New("no directory is set; give ldap.urls and ldap.base_dn in a file named by --config, " +
	"or as POSTERN_LDAP_URLS and POSTERN_LDAP_BASE_DN (to look around first, run: postern demo)")

// Directory returns the directory that the settings describe. Not every command needs one.
func (c *Config) Directory() (*directory.Directory, error) {
	if len(c.LDAP.URLs) == 0 {
		return nil, ErrNoDirectory
	}

	settings := c.LDAP
	for _, principal := range c.Superadmins {
		if _, group := policy.Named(principal); group != "" {
			settings.SuperadminGroups = append(settings.SuperadminGroups, group)
		}
	}

	dir, err := directory.New(settings)
	if err != nil {
		return nil, fmt.Errorf("cannot use the directory's settings: %w", err)
	}
	return dir, nil
}
