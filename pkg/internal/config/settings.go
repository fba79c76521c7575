package config

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/go-ldap/ldap/v3"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A setting is one key. It has either one or many.
type setting struct {
	key  string
	one  func(value) error
	many func([]string) error
	// itemStart says where an item of a list starts in a variable, if items may hold commas.
	itemStart *regexp.Regexp
	// secret gives the key a _file form. Its errors must not quote the value.
	secret bool
}

// A value is text, and the folder that a relative path in it starts from.
type value struct{ text, folder string }

func (v value) path(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(v.folder, path)
}

// settings are applied in this order, so a later one may refine an earlier.
func (c *Config) settings() []setting {
	return []setting{
		{key: "listen", one: listenAddress(&c.Listen)},
		{key: "grpc_listen", one: listenAddress(&c.GRPCListen)},
		{key: "public_url", one: c.setPublicURL},
		{key: "trusted_proxies", many: networks(&c.Proxies.Trusted)},
		{key: "load_balancers", many: c.setLoadBalancers},
		{key: "database", one: c.setDatabase, secret: true},
		{key: "redis", one: c.setRedis, secret: true},
		{key: "secret", one: longSecret(&c.Secret), secret: true},
		{key: "superadmins", many: c.setSuperadmins, itemStart: regexp.MustCompile(`(?i)(^|[,\s])(user|group|attr):`)},
		{key: "cache.ttl", one: duration(&c.Cache.TTL, time.Millisecond)},
		{key: "cache.grace", one: duration(&c.Cache.Grace, 0)},
		{key: "throttle.failures", one: positive(&c.Throttle.Failures)},
		{key: "throttle.address_failures", one: positive(&c.Throttle.AddressFailures)},
		{key: "throttle.window", one: duration(&c.Throttle.Window, time.Second)},
		{key: "session.idle", one: duration(&c.Session.Idle, time.Second)},
		{key: "session.lifetime", one: duration(&c.Session.Lifetime, time.Second)},
		{key: "kerberos.keytab", one: file(&c.Kerberos.Keytab)},
		{key: "kerberos.realms", many: texts(&c.Kerberos.Realms)},
		{key: "audit.retention", one: duration(&c.Audit.Retention, time.Second)},
		{key: "audit.allowed", one: boolean(&c.Audit.Allowed)},
		{key: "headers.utf8", one: boolean(&c.HeadersUTF8)},
		{key: "headers.refuse_forged", one: negated(&c.AllowForgedHeaders)},
		{key: "log.level", one: c.setLogLevel},
		{key: "log.format", one: c.setLogFormat},
		{key: "ldap.urls", many: c.setLDAPURLs, itemStart: regexp.MustCompile(`(?i)(^|[,\s])ldaps?://`)},
		{key: "ldap.base_dn", one: distinguishedName(&c.LDAP.BaseDN)},
		{key: "ldap.bind_dn", one: text(&c.LDAP.BindDN)}, // Active Directory takes a UPN too
		{key: "ldap.bind_password", one: text(&c.LDAP.BindPassword), secret: true},
		{key: "ldap.attributes", many: c.addAttributes},
		{key: "ldap.start_tls", one: boolean(&c.LDAP.StartTLS)},
		{key: "ldap.ca_file", one: file(&c.LDAP.CAFile)},
		{key: "ldap.allow_plaintext", one: boolean(&c.allowPlaintext)},
		{key: "ldap.user_attribute", one: c.setUserAttribute},
		{key: "ldap.user_filter", one: c.setUserFilter},
		{key: "ldap.group_base_dn", one: distinguishedName(&c.LDAP.GroupBaseDN)},
		{key: "ldap.timeout", one: duration(&c.LDAP.Timeout, time.Millisecond)},
	}
}

func text(into *string) func(value) error {
	return func(v value) error {
		*into = v.text
		return nil
	}
}

func texts(into *[]string) func([]string) error {
	return func(items []string) error {
		*into = items
		return nil
	}
}

func file(into *string) func(value) error {
	return func(v value) error {
		*into = v.path(v.text)
		return nil
	}
}

func longSecret(into *string) func(value) error {
	return func(v value) error {
		if *into = v.text; len(v.text) < 32 {
			return errors.New("it must have 32 characters or more; make one with: openssl rand -hex 32")
		}
		return nil
	}
}

func boolean(into *bool) func(value) error {
	return func(v value) (err error) {
		if *into, err = strconv.ParseBool(v.text); err != nil {
			return fmt.Errorf("%q is neither true nor false", v.text)
		}
		return nil
	}
}

// negated serves a setting that is true unless given.
func negated(into *bool) func(value) error {
	return func(v value) error {
		var given bool
		err := boolean(&given)(v)
		*into = !given
		return err
	}
}

func positive(into *int) func(value) error {
	return func(v value) (err error) {
		if *into, err = strconv.Atoi(v.text); err != nil || *into < 1 {
			return fmt.Errorf("%q is not a whole number of 1 or more", v.text)
		}
		return nil
	}
}

func duration(into *time.Duration, least time.Duration) func(value) error {
	return func(v value) (err error) {
		if *into, err = ParseDuration(v.text); err == nil && *into < least {
			err = fmt.Errorf("it must be at least %s", least)
		}
		return err
	}
}

// ParseDuration is time.ParseDuration that knows whole days too.
func ParseDuration(text string) (time.Duration, error) {
	if count, inDays := strings.CutSuffix(text, "d"); inDays {
		if days, err := strconv.ParseUint(count, 10, 16); err == nil {
			return time.Duration(days) * 24 * time.Hour, nil
		}
	}
	parsed, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration; write it with a unit, like 30s, 5m, 12h or 90d", text)
	}
	return parsed, nil
}

func networks(into *network.Set) func([]string) error {
	return func(items []string) (err error) {
		*into, err = network.Parse(items)
		return err
	}
}

func (c *Config) setLoadBalancers(items []string) error {
	declared, err := network.Parse(items)
	if err != nil {
		return err
	}
	c.Proxies.LoadBalancers, err = declared.WithLoopbackAliases()
	return err
}

func listenAddress(into *string) func(value) error {
	return func(v value) error {
		_, port, err := net.SplitHostPort(v.text)
		if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
			return fmt.Errorf("%q is not an address; write it like 127.0.0.1:9180", v.text)
		}
		*into = v.text
		return nil
	}
}

func distinguishedName(into *string) func(value) error {
	return func(v value) error {
		if _, err := ldap.ParseDN(v.text); err != nil {
			return fmt.Errorf("%q is not a DN; write it like dc=example,dc=org", v.text)
		}
		*into = v.text
		return nil
	}
}

func (c *Config) setPublicURL(v value) error {
	parsed, err := url.Parse(strings.TrimSuffix(strings.TrimSuffix(v.text, "/"), "/postern"))
	if err == nil {
		_, err = urlpath.Host(parsed.Host)
	}
	if err != nil || parsed.Scheme != "https" && parsed.Scheme != "http" || parsed.User != nil || parsed.RequestURI() != "/" {
		return errors.New("write a scheme and a host alone, like https://auth.example.org")
	}
	usualPort := map[string]string{"http": ":80", "https": ":443"}[parsed.Scheme]
	c.PublicURL = &url.URL{Scheme: parsed.Scheme, Host: strings.ToLower(strings.TrimSuffix(parsed.Host, usualPort))}
	return nil
}

func (c *Config) setDatabase(v value) error {
	c.Database = v.text
	if path, ok := store.SQLitePath(v.text); ok {
		c.Database = "sqlite:" + v.path(path)
	}
	return store.ValidateURL(v.text)
}

func (c *Config) setRedis(v value) error {
	c.Redis = v.text
	return kv.ValidateRedisURL(v.text)
}

func (c *Config) setSuperadmins(items []string) error {
	c.Superadmins = items
	for _, item := range items {
		if err := policy.ValidateSuperadmin(item); err != nil {
			return err
		}
	}
	return nil
}

func (c *Config) setLogLevel(v value) error {
	if c.LogLevel.UnmarshalText([]byte(v.text)) != nil {
		return fmt.Errorf("%q is not debug, info, warn or error", v.text)
	}
	return nil
}

func (c *Config) setLogFormat(v value) error {
	if c.LogFormat = v.text; !slices.Contains([]string{"json", "text"}, v.text) {
		return fmt.Errorf("%q is neither json nor text", v.text)
	}
	return nil
}
