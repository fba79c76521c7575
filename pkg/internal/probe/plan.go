package probe

import (
	"errors"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// placeholder stands in for a wildcard, so the application is unlikely to have the page.
const placeholder = "postern-probe"

// Sites often route paths with these endings separately.
var (
	// folderEndings are tried in every folder that a pattern names.
	folderEndings = []string{"/" + placeholder + ".php", "/" + placeholder + ".css", "/"}

	// rootEndings are tried at the root of the URL's site.
	rootEndings = []string{
		"/",
		"/" + placeholder,
		"/" + placeholder + "/",
		"/" + placeholder + ".php",
		"/" + placeholder + ".css",
		"/" + placeholder + ".js",
		"/" + placeholder + ".png",
		"/" + placeholder + ".jpg",
		"/" + placeholder + ".pdf",
		"/" + placeholder + ".html",
		"/" + placeholder + ".php/" + placeholder,
		"/index.php",
	}
)

// A plan is the paths to request: at most maxPaths, all of them one application's.
type plan struct {
	application string
	roots       []string // the prefixes of its sites
	paths       []plannedPath
	omitted     []string // the patterns for which there was no room

	policy *policy.Policy
	host   string
}

type plannedPath struct{ path, pattern string }

// newPlan chooses, while there is room: the URL's path and one below it, the endings
// at its site's root, a path for each pattern, and then the endings within each pattern.
func newPlan(current *policy.Policy, s site) (plan, error) {
	decision := decide(current, s.host, s.path, netip.Addr{})
	if decision.Application == nil {
		return plan{}, noApplication(current, s, decision)
	}

	p := plan{application: decision.Application.Name, policy: current, host: s.host}
	p.roots = current.Roots(p.application, s.host)
	p.add(s.path, "")
	if path.Ext(s.path) == "" {
		p.add(strings.TrimSuffix(s.path, "/")+"/"+placeholder, "")
	}
	for _, ending := range rootEndings {
		p.add(p.rootOf(s.path)+ending, "")
	}

	examples := p.prioritize(current.Examples(p.application, s.host, placeholder))
	for _, example := range examples {
		hadRoom := p.add(pathFor(example), example.Pattern)
		if !hadRoom && !slices.Contains(p.omitted, example.Pattern) {
			p.omitted = append(p.omitted, example.Pattern)
		}
	}
	p.addEndings(examples)

	if len(p.paths) == 0 {
		return plan{}, errors.New("the paths below /postern/ are Postern's own; give a URL of an application")
	}
	return p, nil
}

// noApplication returns the error for a URL that belongs to no application.
func noApplication(current *policy.Policy, s site, decision policy.Decision) error {
	var sites []string
	for _, name := range slices.Compact(current.ApplicationsAt(s.host)) {
		sites = append(sites, current.Application(name).Sites...)
	}

	cure := "add the host to an application's sites, or name the server's config file with --config"
	if len(sites) > 0 {
		cure = "give a URL within one of these sites: " + strings.Join(sites, ", ")
	}
	return fmt.Errorf("cannot probe %s%s: %s; %s", s.origin(), s.path, decision.Reason, cure)
}

// rootOf returns the longest root above a path.
func (p *plan) rootOf(path string) string {
	for _, root := range slices.Backward(p.roots) {
		if strings.HasPrefix(strings.ToLower(path)+"/", strings.ToLower(root)+"/") {
			return root
		}
	}
	return ""
}

// pathFor returns a path that an example's pattern matches.
func pathFor(example policy.Example) string {
	switch {
	case example.Open:
		return example.Path + "/" + placeholder
	case example.Path == "":
		return "/"
	}
	return example.Path
}

// addEndings adds each of folderEndings to the roots, and to the examples that may be folders.
func (p *plan) addEndings(examples []policy.Example) {
	for _, ending := range folderEndings {
		for _, root := range p.roots {
			p.add(root+ending, "")
		}
		for _, example := range examples {
			mayBeFolder := ending == "/" && path.Ext(example.Path) == ""
			if example.Open || mayBeFolder {
				p.add(example.Path+ending, example.Pattern)
			}
		}
	}
}

// add puts a path in the plan, unless it is there already or is not the application's. It reports
// false only if the path belongs in the plan, and there is no room.
func (p *plan) add(path, pattern string) (hadRoom bool) {
	if i := slices.IndexFunc(p.paths, func(known plannedPath) bool { return known.path == path }); i >= 0 {
		if p.paths[i].pattern == "" {
			p.paths[i].pattern = pattern
		}
		return true
	}

	owner := decide(p.policy, p.host, path, netip.Addr{}).Application
	isPosterns := strings.HasPrefix(path, "/postern/") || strings.HasPrefix(path, "/.postern/")
	if isPosterns || owner == nil || owner.Name != p.application {
		return true
	}

	if len(p.paths) == maxPaths {
		return false
	}
	p.paths = append(p.paths, plannedPath{path, pattern})
	return true
}

// prioritize takes one example from each top folder in turn, since proxies route
// by folder. Within a turn, those that are closed to anonymous visitors come first.
func (p *plan) prioritize(examples []policy.Example) []policy.Example {
	var closed, public []policy.Example
	for _, example := range examples {
		if decide(p.policy, p.host, pathFor(example), netip.Addr{}).Outcome == policy.Allowed {
			public = append(public, example)
		} else {
			closed = append(closed, example)
		}
	}

	var turns [][]policy.Example
	taken := map[string]int{}
	for _, example := range slices.Concat(closed, public) {
		root := p.rootOf(example.Path)
		folder, _, _ := strings.Cut(strings.TrimPrefix(example.Path, root+"/"), "/")

		turn := taken[root+"/"+folder]
		taken[root+"/"+folder]++
		if turn == len(turns) {
			turns = append(turns, nil)
		}
		turns[turn] = append(turns[turn], example)
	}
	return slices.Concat(turns...)
}
