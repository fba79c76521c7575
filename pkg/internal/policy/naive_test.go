package policy_test

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// naive decides as docs/policy.md and docs/paths.md read, row by row, and
// shares no code with the compiled policy.
type naive struct {
	applications []policy.Application
	rules        []policy.Rule
	permits      []policy.Permit
	members      []policy.Member
	superadmin   string
}

type naiveReading struct {
	segments   []string
	ignoreCase bool
}

var escape = regexp.MustCompile(`%[0-9a-fA-F]{2}`)

func unescape(s string) string {
	return escape.ReplaceAllStringFunc(s, func(e string) string {
		value, _ := strconv.ParseUint(e[1:], 16, 8)
		return string([]byte{byte(value)})
	})
}

func eachSegment(segments []string, step func(string) []string) (out []string) {
	for _, segment := range segments {
		out = append(out, step(segment)...)
	}
	return slices.DeleteFunc(out, func(s string) bool { return s == "" })
}

var (
	rawRefused     = regexp.MustCompile(`[# \x00-\x1f\x7f]`)
	segmentRefused = regexp.MustCompile(`^\.\.?$|[\x00-\x1f\x7f]`)
	browserHost    = regexp.MustCompile(`^/[/\\]+[^/\\]*[/\\]?`)
)

// naiveReadings returns nil for a refused path.
func naiveReadings(target string, up urlpath.Upstream) (readings []naiveReading) {
	path, _, _ := strings.Cut(target, "?")
	if !strings.HasPrefix(path, "/") || rawRefused.MatchString(path) || strings.Contains(escape.ReplaceAllString(path, ""), "%") {
		return nil
	}
	decode := func(s string) []string { return []string{unescape(s)} }
	first := eachSegment(strings.Split(path, "/"), decode)
	all := map[string][]string{}
	add := func(segments []string) { all[fmt.Sprintf("%q", segments)] = segments }
	add(first)
	if strings.HasPrefix(path, "//") && len(first) > 0 {
		add(first[1:])
	}
	if up.SplitsEncodedSlash != urlpath.Never {
		add(eachSegment(strings.Split(browserHost.ReplaceAllString(path, ""), "/"), decode))
	}
	steps := []struct {
		pin  urlpath.Pin
		step func(string) []string
	}{
		{up.SplitsEncodedSlash, func(s string) []string { return strings.Split(s, "/") }},
		{up.SplitsEncodedSlash, func(s string) []string { return strings.Split(s, `\`) }},
		{up.CutsParameters, func(s string) []string { return strings.Split(s, ";")[:1] }},
		{up.DecodesTwice, decode},
	}
	for known := 0; known != len(all); {
		known = len(all)
		for _, segments := range all {
			for _, s := range steps {
				if s.pin != urlpath.Never {
					add(eachSegment(segments, s.step))
				}
			}
		}
	}
	for _, segments := range all {
		kept := true
		for _, s := range steps {
			kept = kept && (s.pin != urlpath.Always || slices.Equal(eachSegment(segments, s.step), segments))
		}
		if len(all) > 64 || kept && slices.ContainsFunc(segments, segmentRefused.MatchString) {
			return nil
		}
		if kept && up.IgnoresCase != urlpath.Always {
			readings = append(readings, naiveReading{segments, false})
		}
		if kept && up.IgnoresCase != urlpath.Never {
			readings = append(readings, naiveReading{segments, true})
		}
	}
	return readings
}

func (r naiveReading) same(a, b string) bool {
	return a == b || r.ignoreCase && strings.EqualFold(a, b)
}

func parts(path string) []string {
	return strings.FieldsFunc(path, func(r rune) bool { return r == '/' })
}

type naiveSite struct {
	app      *policy.Application
	hostRank int
	prefix   []string
}

// sitesOf lists the sites that can own a request to host, the best first.
func (n *naive) sitesOf(host string) (sites []naiveSite) {
	for i, app := range n.applications {
		for _, site := range app.Sites {
			pattern, prefix, _ := strings.Cut(site, "/")
			if pattern == host {
				sites = append(sites, naiveSite{&n.applications[i], 1000, parts(prefix)})
			} else if pattern[0] == '*' && strings.HasSuffix(host, pattern[1:]) {
				sites = append(sites, naiveSite{&n.applications[i], len(pattern), parts(prefix)})
			}
		}
	}
	slices.SortFunc(sites, func(a, b naiveSite) int { return (b.hostRank-a.hostRank)*100 + len(b.prefix) - len(a.prefix) })
	if whole := slices.IndexFunc(sites, func(s naiveSite) bool { return len(s.prefix) == 0 }); whole >= 0 {
		return sites[:whole+1]
	}
	return sites
}

func (n *naive) decide(request *policy.Request) policy.Outcome {
	sites := n.sitesOf(request.Host)
	if len(sites) == 0 {
		return policy.Refused
	}
	shared := sites[0].app.Upstream
	for _, site := range sites {
		up := site.app.Upstream
		for pin, other := range map[*urlpath.Pin]urlpath.Pin{
			&shared.SplitsEncodedSlash: up.SplitsEncodedSlash, &shared.CutsParameters: up.CutsParameters,
			&shared.DecodesTwice: up.DecodesTwice, &shared.IgnoresCase: up.IgnoresCase,
		} {
			if *pin != other {
				*pin = urlpath.Either
			}
		}
	}
	var app *policy.Application
	for _, r := range naiveReadings(request.Target, shared) {
		at := slices.IndexFunc(sites, func(s naiveSite) bool {
			return len(r.segments) >= len(s.prefix) && slices.EqualFunc(s.prefix, r.segments[:len(s.prefix)], r.same)
		})
		if at < 0 || app != nil && app != sites[at].app {
			return policy.Refused
		}
		app = sites[at].app
	}
	if app == nil {
		return policy.Refused
	}
	var outcomes []policy.Outcome
	for _, r := range naiveReadings(request.Target, app.Upstream) {
		for _, method := range append([]string{request.Method}, request.Overrides...) {
			outcomes = append(outcomes, n.judge(app, r, method, request))
		}
	}
	for _, worst := range []policy.Outcome{policy.Refused, policy.Denied, policy.Allowed} {
		if slices.Contains(outcomes, worst) {
			return worst
		}
	}
	return policy.Refused
}

// match returns a pattern's rank, smaller for more specific, and its captures as old and new texts.
func (r naiveReading) match(path string) (rank, captures []string, ok bool) {
	pattern := parts(path)
	for i, part := range pattern {
		switch {
		case part == "**":
			return append(rank, "5"), captures, true
		case i >= len(r.segments):
			return nil, nil, false
		case part == "*" || part[0] == '{':
			rank = append(rank, "3")
			captures = append(captures, part, r.segments[i])
		case part[0] == '*':
			if tail := len(r.segments[i]) - len(part[1:]); tail < 0 || !r.same(part[1:], r.segments[i][tail:]) {
				return nil, nil, false
			}
			rank = append(rank, fmt.Sprint("2", 999-len(part)))
		case r.same(unescape(part), r.segments[i]):
			rank = append(rank, "1")
		default:
			return nil, nil, false
		}
	}
	return append(rank, "4"), captures, len(pattern) == len(r.segments)
}

func (n *naive) judge(app *policy.Application, r naiveReading, method string, request *policy.Request) policy.Outcome {
	var best []string
	allowed, denied := false, false
	for _, rule := range n.rules {
		rank, captures, ok := r.match(rule.Path)
		if !ok || rule.Application != app.Name {
			continue
		}
		holds := applies(rule, method, request) && n.holds(app, rule.Principal, captures, request)
		switch order := slices.Compare(rank, best); {
		case rule.Effect == "deny" && holds && rule.Principal == "anyone":
			return policy.Refused
		case rule.Effect == "deny":
			denied = denied || holds
		case best == nil || order < 0:
			best, allowed = rank, holds
		case order == 0:
			allowed = allowed || holds
		}
	}
	if allowed && !denied {
		return policy.Allowed
	}
	return policy.Denied
}

func applies(rule policy.Rule, method string, request *policy.Request) bool {
	methods := strings.Split(strings.ToUpper(rule.Methods), ",")
	method = strings.ToUpper(method)
	return (rule.Methods == "" || slices.Contains(methods, method) || method == "HEAD" && slices.Contains(methods, "GET")) &&
		(rule.From == "" || netip.MustParsePrefix(rule.From).Contains(request.Client)) && inForce(rule.Until, request.Time)
}

func inForce(until string, now time.Time) bool {
	if len(until) > len(time.DateOnly) {
		return now.UTC().Format(time.RFC3339) < until
	}
	return until == "" || now.UTC().Format(time.DateOnly) <= until
}

func (n *naive) holds(app *policy.Application, principal string, captures []string, request *policy.Request) bool {
	wanted, isHas := strings.CutPrefix(principal, "has:")
	if !isHas {
		return n.is(request.Identity, strings.NewReplacer(captures...).Replace(principal))
	}
	if *app.Superadmins && n.is(request.Identity, n.superadmin) ||
		app.FallbackHook != "" && request.Identity != nil && hookSays("", strings.Split(wanted, "@")[0]) {
		return true
	}
	for i := range captures {
		captures[i] = strings.ReplaceAll(captures[i], "/", "%2F")
	}
	privilege, scope, _ := strings.Cut(wanted, "@")
	asked := parts(strings.NewReplacer(captures...).Replace(scope))
	mode := app.Privileges[slices.IndexFunc(app.Privileges, func(p policy.Privilege) bool { return p.Name == privilege })].ScopeMatch
	same := func(a, b string) bool {
		x, errA := strconv.ParseUint(a, 10, 64)
		y, errB := strconv.ParseUint(b, 10, 64)
		return a == b || mode == policy.IgnoreCase && strings.EqualFold(a, b) || mode == policy.Numeric && errA == nil && errB == nil && x == y
	}
	return slices.ContainsFunc(n.permits, func(p policy.Permit) bool {
		given := parts(p.Scope)
		return p.Application == app.Name && n.is(request.Identity, p.Principal) && inForce(p.Until, request.Time) &&
			(p.Privilege == privilege || slices.Contains(app.Roles[p.Role], privilege)) &&
			(scope == "" || len(given) <= len(asked) && slices.EqualFunc(given, asked[:len(given)], same))
	})
}

func hookSays(value, privilege string) bool {
	return value == "yes" || value == "A" || value == "" && privilege == "edit"
}

func (n *naive) is(who *identity.Identity, principal string) bool {
	if who == nil {
		return principal == "anyone"
	}
	if strings.HasPrefix(principal, "hook:") {
		return hookSays(strings.SplitN(principal, "=", 2)[1], "")
	}
	names := []string{"anyone", "authenticated", "user:" + who.User}
	for _, group := range who.Groups {
		names = append(names, "group:"+group.Name, "group:"+group.DN)
	}
	for _, member := range n.members {
		if strings.EqualFold(member.User, who.User) {
			names = append(names, "group:"+member.Group)
		}
	}
	for name, values := range who.Attributes {
		for _, value := range values {
			names = append(names, "attr:"+name+"="+value)
		}
	}
	return slices.ContainsFunc(names, func(name string) bool { return strings.EqualFold(name, principal) })
}
