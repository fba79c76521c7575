package server

import (
	"context"
	"net/netip"
	"slices"
	"sync/atomic"

	"github.com/postern/postern/pkg/internal/config"
	"github.com/postern/postern/pkg/internal/kerberos"
)

// A keytab is the Kerberos keys that were read last.
type keytab struct {
	atomic.Pointer[kerberos.Acceptor]
}

// Accept implements authn.Acceptor.
func (k *keytab) Accept(encoded string, client netip.Addr) (kerberos.Proof, error) {
	return k.Load().Accept(encoded, client)
}

// Reload takes new passwords, certificates and keys from the settings that load returns. A part
// that cannot be used keeps its last good ones. All else takes a restart, and the log names it.
func (s *Server) Reload(ctx context.Context, load func() (*config.Config, error)) {
	s.stream.Reopen() // a log is rotated whatever state the settings are in

	next, err := load()
	if err == nil && len(next.LDAP.URLs) == 0 { // as in a file that was emptied; a restart would fail
		err = config.ErrNoDirectory
	}
	if err != nil {
		s.log.Error("the settings were not reloaded; the last good ones stay", "error", err)
		return
	}

	directoryKeys, directoryErr := s.reloadDirectory(ctx, next)
	if directoryErr != nil {
		s.log.Error("the directory's settings were not reloaded; the last good ones stay", "error", directoryErr)
	}

	kerberosKeys, kerberosErr := s.reloadKerberos(next)
	if kerberosErr != nil {
		s.log.Error("the keytab was not reloaded; the last good one stays", "error", kerberosErr)
	}

	reloadable := slices.Concat(directoryKeys, kerberosKeys, s.reloadHooks(next))
	pending := slices.DeleteFunc(s.config.ChangedKeys(next), func(key string) bool { return slices.Contains(reloadable, key) })
	if len(pending) > 0 {
		s.log.Warn("some settings have changed, and take a restart", "keys", pending)
	}

	s.log.Info("reloaded", "complete", directoryErr == nil && kerberosErr == nil && len(pending) == 0)
}

// reloadDirectory connects anew. Like the functions below, it returns the keys that need no restart.
func (s *Server) reloadDirectory(ctx context.Context, next *config.Config) (keys []string, err error) {
	// Another account or another tree may see people differently, which the caches would not.
	if next.LDAP.BindDN != s.config.LDAP.BindDN || next.LDAP.BaseDN != s.config.LDAP.BaseDN {
		return nil, nil
	}

	keys = []string{
		"ldap.bind_password", "ldap.start_tls", "ldap.allow_plaintext", "ldap.ca_file", "ldap.cert_file", "ldap.key_file",
	}
	if searchesAlike(next, s.config) { // Apache's URLs also say how to search
		keys = append(keys, "ldap.urls")
	}

	directory, err := next.Directory()
	if err != nil {
		return keys, err
	}
	return keys, s.directory.Reconnect(ctx, directory)
}

func searchesAlike(a, b *config.Config) bool {
	return a.LDAP.UserAttribute == b.LDAP.UserAttribute &&
		a.LDAP.UserFilter == b.LDAP.UserFilter &&
		a.LDAP.OneLevel == b.LDAP.OneLevel &&
		slices.Equal(a.LDAP.Attributes, b.LDAP.Attributes)
}

// reloadKerberos reads the keytab again. Switching Kerberos on or off takes a restart.
func (s *Server) reloadKerberos(next *config.Config) (keys []string, err error) {
	if s.kerberos.Load() == nil || next.Kerberos.Keytab == "" {
		return nil, nil
	}

	acceptor, err := kerberos.New(next.Kerberos)
	if err == nil {
		s.kerberos.Store(acceptor)
	}
	return []string{"kerberos.keytab", "kerberos.realms"}, err
}

func (s *Server) reloadHooks(next *config.Config) (keys []string) {
	for name, hook := range next.Hooks {
		started := s.config.Hooks[name]

		isSameEndpoint := started != nil && started.URL == hook.URL // a secret is for one URL
		if isSameEndpoint && s.hooks.SetSecret(name, hook.Secret) {
			keys = append(keys, "hooks."+name+".secret")
		}
	}
	return keys
}
