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
	if strings.Contains(text, "://") {
		return site{}, fmt.Errorf("site %q: leave out the scheme", text)
	}

	hostText, prefixText, _ := strings.Cut(text, "/")
	host, err := parseSiteHost(hostText)
	if err != nil {
		return site{}, fmt.Errorf("site %q: %w", text, err)
	}
	prefix, err := parsePrefix(prefixText)
	if err != nil {
		return site{}, fmt.Errorf("site %q: %w", text, err)
	}
	return site{text: text, host: host, prefix: prefix}, nil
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

// parsePrefix decodes the segments that follow a site's host, of which there may be none.
func parsePrefix(text string) ([]string, error) {
	if text == "" {
		return nil, nil
	}
	if strings.ContainsAny(text, "*{}") || text != strings.TrimSpace(text) {
		return nil, errors.New("a prefix is made of literal segments, and already covers all below it")
	}

	var prefix []string
	for part := range strings.SplitSeq(strings.TrimSuffix(text, "/"), "/") {
		decoded, err := urlpath.Literal(part)
		if err != nil {
			return nil, err
		}
		prefix = append(prefix, decoded)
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

// A prefixNode is one path in the tree of a host pattern's prefixes.
type prefixNode struct {
	sites    []*site                // they differ in case alone
	children map[string]*prefixNode // by case-folded segment
}

// A siteIndex holds the sites of all applications, by host pattern. It is keyed like site.host.
type siteIndex map[string]*hostSites

// indexSites indexes the sites of all applications. It also returns those that two of them claim.
func indexSites(applications map[string]*application) (index siteIndex, contested []*site) {
	index = siteIndex{}
	var shared []*prefixNode
	for _, name := range slices.Sorted(maps.Keys(applications)) {
		app := applications[name]
		for _, s := range app.sites {
			if n := index.add(s, app.settings.Upstream); len(n.sites) == 2 {
				shared = append(shared, n)
			}
		}
	}

	for _, n := range shared {
		contested = append(contested, n.markContested()...)
	}
	index.linkBroader()
	return index, contested
}

// add indexes a copy of a site, and returns its node.
func (index siteIndex) add(s site, upstream urlpath.Upstream) *prefixNode {
	host := index[s.host]
	if host == nil {
		host = &hostSites{upstream: upstream}
		index[s.host] = host
	}
	host.upstream = host.upstream.Shared(upstream)
	host.applications = append(host.applications, s.application)

	n := host.root.ensure(s.prefix)
	n.sites = append(n.sites, &s)
	return n
}

// markContested marks a node's sites if they belong to several applications. It returns those that the
// last application contests, so that their number does not grow with the number of pairs.
func (n *prefixNode) markContested() (contested []*site) {
	last := n.sites[len(n.sites)-1].application
	previous := ""

	for _, s := range n.sites { // they are in the order of their applications
		if s.application == last {
			s.contestedBy = previous
			continue
		}

		s.contestedBy = last
		previous = s.application
		contested = append(contested, s)
	}
	return contested
}

// linkBroader gives each host pattern the one that gets the paths which it does not claim. With the
// sites wiki.example.org/docs and *.example.org, the rest of wiki.example.org goes to the second.
func (index siteIndex) linkBroader() {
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
}

// ensure returns the node of a prefix, and makes it if need be.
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

// wildcard returns the longest *.domain that matches host, or else *, or else nil.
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
