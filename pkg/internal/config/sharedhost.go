package config

import (
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// SharedHostWarning says that an application's site covers public_url's host, and
// is empty otherwise. Browsers send that host the cookie from which all others
// are made, whatever the port and path.
func (c *Config) SharedHostWarning(current *policy.Policy) string {
	if c.PublicURL == nil {
		return ""
	}

	names := current.ApplicationsAt(c.PublicURL.Host)
	if len(names) == 0 {
		return ""
	}

	slices.Sort(names)
	names = slices.Compact(names)

	return fmt.Sprintf("public_url shares the host %s with an application (%s), "+
		"which could take a visitor's sign-in cookie and act as them on every site; "+
		"give public_url a host of its own, "+
		"and replace any site * or *.DOMAIN that covers it with the application's real hosts",
		c.PublicURL.Hostname(), strings.Join(names, ", "))
}
