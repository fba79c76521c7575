package config

import (
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/go-ldap/ldap/v3"
)

var attributeSyntax = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9-]*$`)

func (c *Config) setLDAPURLs(items []string) error {
	details := ""
	for _, item := range items {
		scheme, rest, _ := strings.Cut(item, "://")
		hosts, own, _ := strings.Cut(rest, "/")
		if scheme = strings.ToLower(scheme); scheme != "ldap" && scheme != "ldaps" || strings.TrimSpace(hosts) == "" {
			return errors.New("write each URL like ldaps://ldap.example.org")
		}
		for host := range strings.FieldsSeq(hosts) { // Apache lists several in one URL
			parsed, err := url.Parse(scheme + "://" + host)
			if err != nil || parsed.Host != host {
				return errors.New("a URL has a host and a port; credentials go in ldap.bind_dn and ldap.bind_password")
			}
			c.LDAP.URLs = append(c.LDAP.URLs, parsed.String())
		}
		if own != "" && details != "" && own != details {
			return errors.New("the URLs differ after the host; they must be copies of one directory")
		} else if own != "" {
			details = own
		}
	}
	return c.setURLDetails(details)
}

// setURLDetails reads the end of an Apache AuthLDAPURL: base?attributes?scope?filter.
func (c *Config) setURLDetails(details string) error {
	var parts [4]string
	for i, part := range strings.SplitN(details, "?", len(parts)) {
		var err error
		if parts[i], err = url.PathUnescape(part); err != nil {
			return errors.New("a URL has a malformed % escape; write a percent sign as %25")
		}
	}
	base, attributes, scope, filter := parts[0], strings.Split(parts[1], ","), strings.ToLower(parts[2]), parts[3]
	var faults []error
	if base != "" {
		faults = append(faults, distinguishedName(&c.LDAP.BaseDN)(value{text: base}))
	}
	if attributes[0] != "" {
		faults = append(faults, c.setUserAttribute(value{text: attributes[0]}), c.addAttributes(attributes[1:]))
	}
	if c.LDAP.OneLevel = scope == "one"; !slices.Contains([]string{"", "one", "sub", "base"}, scope) { // Apache takes base for sub
		faults = append(faults, fmt.Errorf("the scope %q is neither one nor sub", scope))
	}
	if filter != "" {
		faults = append(faults, c.setUserFilter(value{text: filter}))
	}
	return errors.Join(faults...)
}

func (c *Config) addAttributes(names []string) error {
	for _, name := range names {
		if err := checkAttribute(name); err != nil {
			return err
		}
		if !slices.ContainsFunc(c.LDAP.Attributes, func(known string) bool { return strings.EqualFold(known, name) }) {
			c.LDAP.Attributes = append(c.LDAP.Attributes, name)
		}
	}
	return nil
}

func (c *Config) setUserAttribute(v value) error {
	c.LDAP.UserAttribute = v.text
	return checkAttribute(v.text)
}

func checkAttribute(name string) error {
	switch {
	case !attributeSyntax.MatchString(name):
		return fmt.Errorf("%q is not an attribute's name; write one like employeeNumber", name)
	case strings.EqualFold(name, "userPassword"), strings.EqualFold(name, "unicodePwd"):
		return fmt.Errorf("%s holds passwords, which must not reach a header; remove it", name)
	}
	return nil
}

func (c *Config) setUserFilter(v value) error {
	filter := v.text
	if !strings.HasPrefix(filter, "(") {
		filter = "(" + filter + ")"
	}
	if _, err := ldap.CompileFilter(filter); err != nil {
		return fmt.Errorf("%q is not an LDAP filter; write one like (objectClass=person)", v.text)
	}
	if strings.Contains(filter, "%s") || strings.Contains(filter, "={") {
		return errors.New("the filter takes no placeholder; Postern adds the name itself, by ldap.user_attribute")
	}
	c.LDAP.UserFilter = filter
	return nil
}

// plaintextURL returns a URL to which passwords would cross a network unencrypted.
func (c *Config) plaintextURL() string {
	for _, address := range c.LDAP.URLs {
		parsed, _ := url.Parse(address) // setLDAPURLs made it
		ip, _ := netip.ParseAddr(parsed.Hostname())
		if parsed.Scheme == "ldap" && !c.LDAP.StartTLS && !ip.IsLoopback() && !strings.EqualFold(parsed.Hostname(), "localhost") {
			return address
		}
	}
	return ""
}
