package config

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

var attributeSyntax = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)

func (c *Config) addAttributes(names []string) error {
	for _, name := range names {
		if err := validateAttribute(name); err != nil {
			return err
		}

		isSame := func(known string) bool { return strings.EqualFold(known, name) }
		if !slices.ContainsFunc(c.LDAP.Attributes, isSame) {
			c.LDAP.Attributes = append(c.LDAP.Attributes, name)
		}
	}
	return nil
}

func (c *Config) setUserAttribute(v value) error {
	c.LDAP.UserAttribute = v.text
	return validateAttribute(v.text)
}

func validateAttribute(name string) error {
	switch {
	case !attributeSyntax.MatchString(name):
		return fmt.Errorf("%q is not an attribute's name; write one like employeeNumber", name)
	case strings.EqualFold(name, "userPassword"), strings.EqualFold(name, "unicodePwd"):
		return fmt.Errorf("%s holds passwords, which must not reach a header; remove it", name)
	}
	return nil
}

// setBaseDN takes an empty text for no value, so that it never widens the base in ldap.urls.
func (c *Config) setBaseDN(v value) error {
	if v.text == "" {
		return nil
	}
	return distinguishedName(&c.LDAP.BaseDN)(v)
}

// validateLDAP finds the faults that no setting of the directory has alone.
func (l *loader) validateLDAP() {
	c := l.config

	if err := c.validateBase(); err != nil {
		l.report("ldap.urls", err)
	}
	if c.LDAP.BindDN != "" && c.LDAP.BindPassword == "" {
		l.report("ldap.bind_dn", errors.New("ldap.bind_password must be set too; leave both out for anonymous searches"))
	}
	if c.LDAP.BindPassword != "" && c.LDAP.BindDN == "" {
		l.report("ldap.bind_password", errors.New("ldap.bind_dn must be set too; leave both out for anonymous searches"))
	}

	if err := c.validateEncryption(); err != nil {
		l.report("ldap.urls", err)
	}
	if c.LDAP.KeyFile != "" && c.LDAP.CertFile == "" {
		l.report("ldap.key_file", errors.New("ldap.cert_file must be set too; name the same file if it holds both"))
	}
	if c.LDAP.CertFile != "" && c.hasOnlyPlainURLs() {
		l.report("ldap.cert_file", errors.New("a client certificate needs TLS; use ldaps://, or set ldap.start_tls"))
	}
}

func (c *Config) hasOnlyPlainURLs() bool {
	isLDAPS := func(address string) bool { return strings.HasPrefix(address, "ldaps:") }
	return len(c.LDAP.URLs) > 0 && !c.LDAP.StartTLS && !slices.ContainsFunc(c.LDAP.URLs, isLDAPS)
}

// validateBase tells a base that was forgotten from one that is meant to be empty, as a Global Catalog's is.
func (c *Config) validateBase() error {
	if c.LDAP.BaseDN != "" {
		return nil
	}

	hasCatalog := slices.ContainsFunc(c.LDAP.URLs, isGlobalCatalog)
	for _, address := range c.LDAP.URLs {
		switch {
		case hasCatalog && portOf(address) == "":
			return fmt.Errorf("%s has no port, so it is no Global Catalog; write the port after each host", address)
		case !isGlobalCatalog(address) && !c.urlHasSearch:
			return errors.New("ldap.base_dn must be set too; write it like dc=example,dc=org")
		}
	}
	return nil
}

func isGlobalCatalog(address string) bool {
	return portOf(address) == "3268" || portOf(address) == "3269"
}

func portOf(address string) string {
	parsed, _ := url.Parse(address) // setLDAPURLs made it
	return parsed.Port()
}

// validateEncryption returns an error if the settings disagree about TLS, or leave passwords without it unasked.
func (c *Config) validateEncryption() error {
	switch {
	case c.urlMode == modeStartTLS && !c.LDAP.StartTLS:
		return errors.New("the URL asks for StartTLS, but ldap.start_tls is false; remove ldap.start_tls")
	case c.urlMode == modeNone && c.LDAP.StartTLS:
		return errors.New("the URL ends in NONE, but ldap.start_tls is true; remove NONE")
	}

	address := c.plaintextURL()
	if address == "" || c.allowPlaintext {
		return nil
	}

	cure := "use ldaps://, or set ldap.start_tls or ldap.allow_plaintext"
	if c.urlMode == modeNone {
		cure = "use ldaps://, or write STARTTLS for NONE, or set ldap.allow_plaintext"
	}
	return fmt.Errorf("%s would carry passwords unencrypted; %s", address, cure)
}

// plaintextURL returns a URL to which passwords would cross a network unencrypted, or nothing.
func (c *Config) plaintextURL() string {
	if c.LDAP.StartTLS {
		return ""
	}

	for _, address := range c.LDAP.URLs {
		parsed, _ := url.Parse(address) // setLDAPURLs made it
		if parsed.Scheme == "ldap" && !isLoopback(parsed.Hostname()) {
			return address
		}
	}
	return ""
}

func isLoopback(host string) bool {
	ip, _ := netip.ParseAddr(host) // a name gives the zero address, which is no loopback
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}
