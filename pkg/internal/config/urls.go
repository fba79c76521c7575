package config

import (
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"unicode"
)

var (
	percentEscape = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
	// urlExtensions matches what follows the filter in a URL. Apache ignores it.
	urlExtensions = regexp.MustCompile(`\)\?[^()]*$`)
)

// setLDAPURLs takes plain URLs, and those of Apache's AuthLDAPURL. Such a URL may list
// several hosts, say after them how to search for people, and be followed by a mode:
//
//	"ldap://a.example.org b.example.org/ou=people,dc=example,dc=org?uid,mail?sub?(objectClass=person)" STARTTLS
func (c *Config) setLDAPURLs(items []string) error {
	directives, err := parseDirectives(items)
	if err != nil {
		return err
	}

	commonSearch := ""
	for _, d := range directives {
		search, err := c.addServers(d)
		if err != nil {
			return err
		}

		if search == "" {
			continue
		}
		if commonSearch != "" && search != commonSearch {
			return errors.New("the URLs differ after the host; they must be copies of one directory")
		}
		commonSearch = search
	}

	c.urlHasSearch = commonSearch != ""
	return c.setSearch(commonSearch)
}

// addServers adds a plain URL for each host in an AuthLDAPURL, and returns what follows the hosts.
func (c *Config) addServers(d directive) (search string, err error) {
	scheme, rest, _ := strings.Cut(d.url, "://")
	scheme = strings.ToLower(scheme)
	hostList, search, _ := strings.Cut(rest, "/")
	hosts := strings.FieldsFunc(hostList, func(r rune) bool { return r == ',' || unicode.IsSpace(r) })

	isLDAP := scheme == "ldap" || scheme == "ldaps"
	if !isLDAP || len(hosts) == 0 {
		return "", errors.New("write each URL like ldaps://ldap.example.org, and in quotes if it has commas")
	}
	if strings.HasSuffix(hostList, ":") && strings.HasPrefix(search, "/") {
		return "", errors.New("write the scheme once, like ldaps://a.example.org b.example.org, or make a list of the URLs")
	}

	if d.mode == modeSSL {
		scheme = "ldaps"
	}
	for _, host := range hosts {
		parsed, err := url.Parse(scheme + "://" + host)
		if err != nil || parsed.Host != host {
			return "", errors.New("a URL has a host and a port; credentials go in ldap.bind_dn and ldap.bind_password")
		}
		c.LDAP.URLs = append(c.LDAP.URLs, parsed.String())
	}

	if scheme == "ldaps" { // as in Apache, no mode changes that
		return search, nil
	}
	return search, c.setMode(d.mode)
}

// setMode takes the mode of an ldap:// URL. It holds for all of them, as ldap.start_tls does.
func (c *Config) setMode(m mode) error {
	if m == "" {
		return nil
	}
	if c.urlMode != "" && c.urlMode != m {
		return errors.New("one URL ends in NONE and another asks for StartTLS, which holds for all; remove NONE")
	}

	c.urlMode = m
	c.LDAP.StartTLS = m == modeStartTLS
	return nil
}

// setSearch reads the end of an AuthLDAPURL: base?attributes?scope?filter. Any part may be
// missing. The error has the faults of all the parts.
func (c *Config) setSearch(search string) error {
	setters := []func(string) error{
		unescaped(func(base string) error { return c.setBaseDN(value{text: base}) }),
		unescaped(c.setURLAttributes),
		unescaped(c.setScope),
		c.setURLFilter,
	}

	var faults []error
	for i, part := range strings.SplitN(search, "?", len(setters)) {
		if part != "" {
			faults = append(faults, setters[i](part))
		}
	}
	return errors.Join(faults...)
}

// unescaped returns a function that undoes a URL's escapes, and then calls set.
func unescaped(set func(string) error) func(string) error {
	return func(escaped string) error {
		part, err := url.PathUnescape(escaped)
		if err != nil {
			return errors.New("a URL has a malformed % escape; write a percent sign as %25")
		}
		return set(part)
	}
}

// setURLAttributes reads a list of attributes. People sign in by the first.
func (c *Config) setURLAttributes(list string) error {
	names := strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
	if len(names) == 0 {
		return nil
	}

	for i, name := range names {
		names[i] = strings.TrimSpace(name)
	}
	return errors.Join(c.setUserAttribute(value{text: names[0]}), c.addAttributes(names[1:]))
}

func (c *Config) setScope(scope string) error {
	scope = strings.ToLower(scope)

	switch scope {
	case "one":
		c.LDAP.OneLevel = true
	case "sub", "subtree", "base": // Apache takes base for sub
		c.LDAP.OneLevel = false
	default:
		return fmt.Errorf("the scope %q is neither one nor sub", scope)
	}
	return nil
}

// setURLFilter reads a URL's filter. A percent sign that starts no escape stands for itself.
func (c *Config) setURLFilter(escaped string) error {
	// Once unescaped, %account would no longer look like a placeholder.
	if err := refusePlaceholder(escaped); err != nil {
		return err
	}

	filter := urlExtensions.ReplaceAllString(escaped, ")")
	filter = percentEscape.ReplaceAllStringFunc(filter, func(escape string) string {
		character, _ := url.PathUnescape(escape) // it is well formed
		return character
	})

	// Apache puts the filter inside an AND, so (a=b)(c=d) works there.
	joined := "(&" + filter + ")"
	if strings.HasPrefix(filter, "(") && !isFilter(filter) && isFilter(joined) {
		filter = joined
	}
	return c.setUserFilter(value{text: filter})
}
