package config

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A setting is one key, and the function that validates what is given for it and
// puts that in the Config. It has either set or setList.
type setting struct {
	key     string
	set     func(value) error
	setList func([]string) error
	// itemStart says where an item of a list starts in a variable, if items may hold commas.
	itemStart *regexp.Regexp
	// secret gives the key a _file form. Its errors must not quote the value.
	secret bool
	// mayBeEmpty lets the file give "".
	mayBeEmpty bool
}

// settings lists every key but those of hooks. They are applied in this order, so
// a later one may refine an earlier: ldap.base_dn replaces the base in ldap.urls.
func (c *Config) settings() []setting {
	return []setting{
		{key: "listen", set: listenAddress(&c.Listen)},
		{key: "grpc_listen", set: listenAddress(&c.GRPCListen)},
		{key: "fast_http", set: boolean(&c.FastHTTP)},
		{key: "public_url", set: c.setPublicURL},
		{key: "trusted_proxies", setList: networks(&c.Proxies.Trusted)},
		{key: "load_balancers", setList: c.setLoadBalancers},
		{key: "database", set: c.setDatabase, secret: true},
		{key: "redis", set: c.setRedis, secret: true},
		{key: "secret", set: longSecret(&c.Secret), secret: true},
		{key: "superadmins", setList: c.setSuperadmins, itemStart: regexp.MustCompile(`(?i)(^|[,\s])(user|group|attr):`)},
		{key: "max_permits", set: positive(&c.MaxPermits)},
		{key: "cache.ttl", set: duration(&c.Cache.TTL, time.Millisecond)},
		{key: "cache.grace", set: duration(&c.Cache.Grace, 0)},
		{key: "throttle.failures", set: positive(&c.Throttle.Failures)},
		{key: "throttle.address_failures", set: positive(&c.Throttle.AddressFailures)},
		{key: "throttle.window", set: duration(&c.Throttle.Window, time.Second)},
		{key: "session.idle", set: duration(&c.Session.Idle, time.Second)},
		{key: "session.lifetime", set: duration(&c.Session.Lifetime, time.Second)},
		{key: "session.grace", set: duration(&c.Session.Grace, 0)},
		{key: "kerberos.keytab", set: file(&c.Kerberos.Keytab)},
		{key: "kerberos.realms", setList: texts(&c.Kerberos.Realms)},
		{key: "audit.retention", set: duration(&c.Audit.Retention, time.Second)},
		{key: "audit.allowed", set: boolean(&c.Audit.Allowed)},
		{key: "audit.paths", set: limit(&c.Audit.Paths)},
		{key: "audit.budget", set: limit(&c.Audit.Budget)},
		{key: "audit.stream", set: c.setAuditStream},
		{key: "headers.utf8", set: boolean(&c.HeadersUTF8)},
		{key: "headers.refuse_forged", set: negated(&c.AllowForgedHeaders)},
		{key: "log.level", set: c.setLogLevel},
		{key: "log.format", set: c.setLogFormat},
		{key: "ldap.urls", setList: c.setLDAPURLs, itemStart: urlStart},
		{key: "ldap.base_dn", set: c.setBaseDN, mayBeEmpty: true},
		{key: "ldap.bind_dn", set: text(&c.LDAP.BindDN)}, // Active Directory takes a UPN too
		{key: "ldap.bind_password", set: text(&c.LDAP.BindPassword), secret: true},
		{key: "ldap.attributes", setList: c.addAttributes},
		{key: "ldap.start_tls", set: boolean(&c.LDAP.StartTLS)},
		{key: "ldap.ca_file", set: file(&c.LDAP.CAFile)},
		{key: "ldap.cert_file", set: file(&c.LDAP.CertFile)},
		{key: "ldap.key_file", set: file(&c.LDAP.KeyFile)},
		{key: "ldap.allow_plaintext", set: boolean(&c.allowPlaintext)},
		{key: "ldap.user_attribute", set: c.setUserAttribute},
		{key: "ldap.user_filter", set: c.setUserFilter},
		{key: "ldap.sign_in_by_email", set: negated(&c.LDAP.NoEmailSignIn)},
		{key: "ldap.group_base_dn", set: distinguishedName(&c.LDAP.GroupBaseDN)},
		{key: "ldap.timeout", set: duration(&c.LDAP.Timeout, time.Millisecond)},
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

// setPublicURL keeps the origin, as a browser would write it. The console's URL will do too.
func (c *Config) setPublicURL(v value) error {
	origin := strings.TrimSuffix(v.text, "/")
	origin = strings.TrimSuffix(origin, "/postern")

	parsed, err := url.Parse(origin)
	if err != nil || !isOrigin(parsed) {
		return errors.New("write a scheme and a host alone, like https://auth.example.org")
	}

	defaultPort := ":443"
	if parsed.Scheme == "http" {
		defaultPort = ":80"
	}

	host := strings.TrimSuffix(parsed.Host, defaultPort)
	c.PublicURL = &url.URL{Scheme: parsed.Scheme, Host: strings.ToLower(host)}
	return nil
}

// isOrigin reports whether a URL is a web site's scheme and host, with no user, path or query.
func isOrigin(address *url.URL) bool {
	if _, err := urlpath.Host(address.Host); err != nil {
		return false
	}
	return isHTTP(address) && address.User == nil && address.RequestURI() == "/"
}

func isHTTP(address *url.URL) bool { return address.Scheme == "https" || address.Scheme == "http" }

func (c *Config) setDatabase(v value) error {
	c.Database = v.text
	if path, ok := store.SQLitePath(v.text); ok {
		c.Database = "sqlite:" + v.resolve(path)
	}
	return store.ValidateURL(v.text)
}

func (c *Config) setRedis(v value) error {
	c.Redis = v.text
	return kv.ValidateRedisURL(v.text)
}

func (c *Config) setSuperadmins(items []string) error {
	for _, item := range items {
		if err := policy.ValidateSuperadmin(item); err != nil {
			return err
		}
	}

	c.Superadmins = items
	return nil
}

// setAuditStream takes the usual names of standard output, none of which should become a file.
func (c *Config) setAuditStream(v value) error {
	switch v.text {
	case audit.StandardOutput, "-", "/dev/stdout":
		c.Audit.Stream = audit.StandardOutput
	case "stderr", "true", "false", "on", "off", "yes", "no":
		return fmt.Errorf("%q is neither a file nor stdout; to have no stream, leave the key out", v.text)
	default:
		c.Audit.Stream = v.resolve(v.text)
	}
	return nil
}

func (c *Config) setLogLevel(v value) error {
	if err := c.LogLevel.UnmarshalText([]byte(v.text)); err != nil {
		return fmt.Errorf("%q is not debug, info, warn or error", v.text)
	}
	return nil
}

func (c *Config) setLogFormat(v value) error {
	if v.text != "json" && v.text != "text" {
		return fmt.Errorf("%q is neither json nor text", v.text)
	}

	c.LogFormat = v.text
	return nil
}
