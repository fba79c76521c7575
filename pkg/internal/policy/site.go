package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A site is a parsed entry of Application.Sites.
type site struct {
	text        string
	host        string // a name, ".domain" for *.domain, or "" for *
	prefix      []string
	application string
	contestedBy string // another application that claims the same site
}

// ValidateSite validates one entry of Application.Sites.
func ValidateSite(text string) error {
	_, err := parseSite(text)
	return err
}

func parseSite(text string) (site, error) {
	host, prefix, _ := strings.Cut(text, "/")
	parsed := site{text: text}
	var err error
	if strings.Contains(text, "://") {
		err = errors.New("leave out the scheme")
	} else if parsed.host, err = parseSiteHost(host); err == nil && prefix != "" {
		parsed.prefix, err = parsePrefix(prefix)
	}
	if err != nil {
		return site{}, fmt.Errorf("site %q: %w", text, err)
	}
	return parsed, nil
}

func parseSiteHost(text string) (string, error) {
	if text == "*" {
		return "", nil
	}
	name, wildcard := strings.CutPrefix(text, "*.")
	host, err := urlpath.Host(name)
	switch {
	case err != nil, wildcard && strings.HasPrefix(host, "["):
		return "", errors.New("write host, *.domain or *, with an optional /prefix (a non-ASCII name in its xn-- form)")
	case strings.LastIndexByte(name, ':') > strings.LastIndexByte(name, ']'):
		return "", errors.New("a site covers every port; leave the port out")
	case wildcard:
		return "." + host, nil
	}
	return host, nil
}

func parsePrefix(text string) ([]string, error) {
	if strings.ContainsAny(text, "*{}") || text != strings.TrimSpace(text) {
		return nil, errors.New("a prefix is made of literal segments, and already covers all below it")
	}
	prefix := strings.Split(strings.TrimSuffix(text, "/"), "/")
	for i, part := range prefix {
		var err error
		if prefix[i], err = urlpath.Literal(part); err != nil {
			return nil, err
		}
	}
	return prefix, nil
}

// A hostSites holds the sites that share a host pattern.
type hostSites struct {
	root         prefixNode
	applications []string
	broader      *hostSites       // the next best host pattern
	upstream     urlpath.Upstream // the pins that all applications in reach share
}

type prefixNode struct {
	sites    []*site                // they differ in case alone
	children map[string]*prefixNode // by case-folded segment
}

// A siteIndex is keyed like site.host.
type siteIndex map[string]*hostSites

func indexSites(applications map[string]*application) (index siteIndex, contested []*site) {
	index = siteIndex{}
	for _, name := range slices.Sorted(maps.Keys(applications)) {
		app := applications[name]
		for _, s := range app.sites {
			if index[s.host] == nil {
				index[s.host] = &hostSites{upstream: app.settings.Upstream}
			}
			host := index[s.host]
			host.upstream, host.applications = host.upstream.Shared(app.settings.Upstream), append(host.applications, name)
			place := host.root.ensure(s.prefix)
			for _, other := range place.sites {
				if other.application != name {
					other.contestedBy, s.contestedBy = name, other.application
					contested = append(contested, other)
				}
			}
			place.sites = append(place.sites, &s)
		}
	}
	for key, host := range index {
		if key != "" && host.root.sites == nil { // a site without a prefix leaves nothing to broader hosts
			host.broader = index.wildcard(key[1:])
		}
	}
	for _, host := range index {
		for broader := host.broader; broader != nil; broader = broader.broader {
			host.upstream = host.upstream.Shared(broader.upstream)
		}
	}
	return index, contested
}

func (n *prefixNode) ensure(prefix []string) *prefixNode {
	for _, part := range prefix {
		key := caseless.Fold(part)
		if n.children == nil {
			n.children = map[string]*prefixNode{}
		}
		if n.children[key] == nil {
			n.children[key] = &prefixNode{}
		}
		n = n.children[key]
	}
	return n
}

// best returns the best host pattern that matches host, or nil.
func (index siteIndex) best(host string) *hostSites {
	if exact := index[host]; exact != nil {
		return exact
	}
	return index.wildcard(host)
}

func (index siteIndex) wildcard(host string) *hostSites {
	for i := range len(host) {
		if host[i] == '.' {
			if found := index[host[i:]]; found != nil {
				return found
			}
		}
	}
	return index[""]
}

// agreedOwner returns a site of the application that all readings belong to, or why there is none.
// If any of their sites is contested, so is the one returned.
func (h *hostSites) agreedOwner(readings [][]string) (agreed *site, reason string) {
	for _, reading := range readings {
		for _, mode := range caseModes(h.upstream.IgnoresCase) {
			owner := h.owner(reading, mode)
			switch {
			case owner == nil:
				return nil, reasonUnknownSite
			case agreed != nil && agreed.application != owner.application:
				return nil, "the readings of the path belong to different applications"
			case agreed == nil || owner.contestedBy != "":
				agreed = owner
			}
		}
	}
	return agreed, reasonUnknownSite
}

// owner returns the site that a reading belongs to, or nil. The better host pattern wins, and
// then the longer prefix.
func (h *hostSites) owner(reading []string, mode caseMode) *site {
	for sites := h; sites != nil; sites = sites.broader {
		if s := sites.root.longestPrefix(reading, mode); s != nil {
			return s
		}
	}
	return nil
}

// longestPrefix returns the site with the longest prefix that a reading starts with, or nil.
func (n *prefixNode) longestPrefix(reading []string, mode caseMode) *site {
	var longest *site
	for depth := 0; n != nil; depth++ {
		for _, s := range n.sites {
			if mode == caseInsensitive || slices.Equal(s.prefix, reading[:depth]) {
				longest = s
			}
		}
		if depth == len(reading) || n.children == nil {
			break
		}

		var buf [128]byte
		n = n.children[string(caseless.Append(buf[:0], reading[depth]))]
	}
	return longest
}

// NamesHost reports whether a site other than * has this host, from urlpath.Host.
func (p *Policy) NamesHost(host string) bool {
	best := p.sites.best(host)
	return best != nil && best != p.sites[""]
}

// ApplicationsAt lists the applications that can own a request to a Host header's host.
func (p *Policy) ApplicationsAt(authority string) (names []string) {
	host, _ := urlpath.Host(authority)
	for sites := p.sites.best(host); sites != nil; sites = sites.broader {
		names = append(names, sites.applications...)
	}
	return names
}
