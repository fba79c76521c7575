package policy

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

var defaultPorts = map[string]string{"https": ":443", "http": ":80"}

// ValidateOrigin validates one entry of Application.AllowedOrigins. It must be spelled as a browser sends it.
func ValidateOrigin(origin string) error {
	scheme, authority, _, _ := urlpath.SplitURL(strings.ToLower(origin))
	if _, err := urlpath.Host(authority); err != nil || defaultPorts[scheme] == "" {
		return fmt.Errorf("allowed origin %q: name one site by its scheme and host, like https://learn.example.org", origin)
	}
	if sent := scheme + "://" + strings.TrimSuffix(authority, defaultPorts[scheme]); origin != sent {
		return fmt.Errorf("allowed origin %q: write %s, as browsers do", origin, sent)
	}
	return nil
}

// AllowsOrigin reports whether pages of an origin may frame and call the application. A nil one allows none.
func (a *Application) AllowsOrigin(origin string) bool {
	return a != nil && origin != "" && origin != "null" && slices.Contains(a.AllowedOrigins, origin)
}

// HasAllowedOrigins reports whether any application allows an origin.
func (p *Policy) HasAllowedOrigins() bool {
	for _, app := range p.applications {
		if app.settings != nil && len(app.settings.AllowedOrigins) > 0 {
			return true
		}
	}
	return false
}

// AllowedOriginsAt lists the allowed origins of all the applications at a host. It leaves out
// invalid ones, which plain SQL can store.
func (p *Policy) AllowedOriginsAt(host string) (origins []string) {
	for _, name := range p.ApplicationsAt(host) {
		origins = append(origins, p.applications[name].settings.AllowedOrigins...)
	}
	return slices.DeleteFunc(origins, func(origin string) bool { return ValidateOrigin(origin) != nil })
}

// HostsAllowing lists the hosts of the applications that allow an origin. A wildcard names none.
func (p *Policy) HostsAllowing(origin string) []string {
	hosts := map[string]bool{}
	for _, app := range p.applications {
		if !app.settings.AllowsOrigin(origin) {
			continue
		}
		for _, s := range app.sites {
			if s.host != "" && !strings.HasPrefix(s.host, ".") {
				hosts[s.host] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(hosts))
}
