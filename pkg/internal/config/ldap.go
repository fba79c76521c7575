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

// setLDAPURLs takes plain URLs, and those of Apache's AuthLDAPURL. Such a URL may list
// several hosts, and say after them how to search for people:
//
//	ldaps://a.example.org b.example.org/ou=people,dc=example,dc=org?uid,mail?sub?(objectClass=person)
func (c *Config) setLDAPURLs(items []string) error {
	commonSearch := ""
	for _, item := range items {
		servers, search, err := splitLDAPURL(item)
		if err != nil {
			return err
		}
		c.LDAP.URLs = append(c.LDAP.URLs, servers...)

		if search == "" {
			continue
		}
		if commonSearch != "" && search != commonSearch {
			return errors.New("the URLs differ after the host; they must be copies of one directory")
		}
		commonSearch = search
	}

	return c.setSearch(commonSearch)
}

// splitLDAPURL returns a plain URL for each host in an AuthLDAPURL, and what follows the hosts.
func splitLDAPURL(address string) (servers []string, search string, err error) {
	scheme, rest, _ := strings.Cut(address, "://")
	scheme = strings.ToLower(scheme)
	hosts, search, _ := strings.Cut(rest, "/")

	isLDAP := scheme == "ldap" || scheme == "ldaps"
	if !isLDAP || strings.TrimSpace(hosts) == "" {
		return nil, "", errors.New("write each URL like ldaps://ldap.example.org")
	}

	for host := range strings.FieldsSeq(hosts) {
		parsed, err := url.Parse(scheme + "://" + host)
		if err != nil || parsed.Host != host {
			return nil, "", errors.New("a URL has a host and a port; credentials go in ldap.bind_dn and ldap.bind_password")
		}
		servers = append(servers, parsed.String())
	}
	return servers, search, nil
}

// setSearch reads the end of an AuthLDAPURL: base?attributes?scope?filter. Any part may be
// missing. People sign in by the first attribute. The error has the faults of all the parts.
func (c *Config) setSearch(search string) error {
	var parts [4]string
	for i, escaped := range strings.SplitN(search, "?", len(parts)) {
		part, err := url.PathUnescape(escaped)
		if err != nil {
			return errors.New("a URL has a malformed % escape; write a percent sign as %25")
		}
		parts[i] = part
	}

	var faults []error
	if base := parts[0]; base != "" {
		setBase := distinguishedName(&c.LDAP.BaseDN)
		faults = append(faults, setBase(value{text: base}))
	}
	if attributes := strings.Split(parts[1], ","); attributes[0] != "" {
		faults = append(faults, c.setUserAttribute(value{text: attributes[0]}))
		faults = append(faults, c.addAttributes(attributes[1:]))
	}
	if scope := parts[2]; scope != "" {
		faults = append(faults, c.setScope(strings.ToLower(scope)))
	}
	if filter := parts[3]; filter != "" {
		faults = append(faults, c.setUserFilter(value{text: filter}))
	}

	return errors.Join(faults...)
}

func (c *Config) setScope(scope string) error {
	switch scope {
	case "one":
		c.LDAP.OneLevel = true
	case "sub", "base": // Apache takes base for sub
		c.LDAP.OneLevel = false
	default:
		return fmt.Errorf("the scope %q is neither one nor sub", scope)
	}
	return nil
}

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
