package policy_test

import (
	"cmp"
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

// A naiveReading is a reading of a path, and whether it is matched without regard to case.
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

// eachSegment replaces each segment by those that a step makes of it, and drops the empty ones.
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

// A naiveStep is something that an upstream may do to each segment.
type naiveStep struct {
	pin   urlpath.Pin
	apply func(segment string) []string
}

func decodeSegment(segment string) []string { return []string{unescape(segment)} }

func naiveSteps(up urlpath.Upstream) []naiveStep {
	return []naiveStep{
		{up.SplitsEncodedSlash, func(s string) []string { return strings.Split(s, "/") }},
		{up.SplitsEncodedSlash, func(s string) []string { return strings.Split(s, `\`) }},
		{up.CutsParameters, func(s string) []string { return strings.Split(s, ";")[:1] }},
		{up.DecodesTwice, decodeSegment},
	}
}

// reachable returns all that an upstream's steps can make of a path, in any order and however often.
func reachable(path string, up urlpath.Upstream) map[string][]string {
	all := map[string][]string{}
	add := func(segments []string) { all[fmt.Sprintf("%q", segments)] = segments }

	first := eachSegment(strings.Split(path, "/"), decodeSegment)
	add(first)
	if strings.HasPrefix(path, "//") && len(first) > 0 {
		add(first[1:])
	}
	if up.SplitsEncodedSlash != urlpath.Never {
		add(eachSegment(strings.Split(browserHost.ReplaceAllString(path, ""), "/"), decodeSegment))
	}

	for known := 0; known != len(all); {
		known = len(all)
		for _, segments := range all {
			for _, step := range naiveSteps(up) {
				if step.pin != urlpath.Never {
					add(eachSegment(segments, step.apply))
				}
			}
		}
	}
	return all
}

// naiveReadings lists the readings of a target. It returns nil for a refused path.
func naiveReadings(target string, up urlpath.Upstream) (readings []naiveReading) {
	path, _, _ := strings.Cut(target, "?")
	hasStrayPercent := strings.Contains(escape.ReplaceAllString(path, ""), "%")
	if !strings.HasPrefix(path, "/") || rawRefused.MatchString(path) || hasStrayPercent {
		return nil
	}

	all := reachable(path, up)
	if len(all) > 64 {
		return nil
	}

	for _, segments := range all {
		isUnfinished := slices.ContainsFunc(naiveSteps(up), func(step naiveStep) bool {
			return step.pin == urlpath.Always && !slices.Equal(eachSegment(segments, step.apply), segments)
		})
		if isUnfinished {
			continue
		}
		if slices.ContainsFunc(segments, segmentRefused.MatchString) {
			return nil
		}

		if up.IgnoresCase != urlpath.Always {
			readings = append(readings, naiveReading{segments: segments})
		}
		if up.IgnoresCase != urlpath.Never {
			readings = append(readings, naiveReading{segments: segments, ignoreCase: true})
		}
	}
	return readings
}

func (r naiveReading) same(a, b string) bool {
	return a == b || (r.ignoreCase && strings.EqualFold(a, b))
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
	const exactHost = 1000 // outranks the length of any wildcard
	for i, app := range n.applications {
		for _, site := range app.Sites {
			pattern, prefix, _ := strings.Cut(site, "/")
			if pattern == host {
				sites = append(sites, naiveSite{app: &n.applications[i], hostRank: exactHost, prefix: parts(prefix)})
			} else if pattern[0] == '*' && strings.HasSuffix(host, pattern[1:]) {
				sites = append(sites, naiveSite{app: &n.applications[i], hostRank: len(pattern), prefix: parts(prefix)})
			}
		}
	}

	slices.SortFunc(sites, func(a, b naiveSite) int {
		return cmp.Or(b.hostRank-a.hostRank, len(b.prefix)-len(a.prefix))
	})
	if whole := slices.IndexFunc(sites, func(s naiveSite) bool { return len(s.prefix) == 0 }); whole >= 0 {
		return sites[:whole+1]
	}
	return sites
}

// sharedPins returns the pins on which the applications of some sites all agree.
func sharedPins(sites []naiveSite) urlpath.Upstream {
	shared := sites[0].app.Upstream
	unpinUnless := func(pin *urlpath.Pin, other urlpath.Pin) {
		if *pin != other {
			*pin = urlpath.Either
		}
	}

	for _, site := range sites {
		up := site.app.Upstream
		unpinUnless(&shared.SplitsEncodedSlash, up.SplitsEncodedSlash)
		unpinUnless(&shared.CutsParameters, up.CutsParameters)
		unpinUnless(&shared.DecodesTwice, up.DecodesTwice)
		unpinUnless(&shared.IgnoresCase, up.IgnoresCase)
	}
	return shared
}

// owner returns the application that every reading of a request belongs to, or nil.
func (n *naive) owner(request *policy.Request) *policy.Application {
	sites := n.sitesOf(request.Host)
	if len(sites) == 0 {
		return nil
	}

	var app *policy.Application
	for _, r := range naiveReadings(request.Target, sharedPins(sites)) {
		at := slices.IndexFunc(sites, func(s naiveSite) bool {
			return len(r.segments) >= len(s.prefix) && slices.EqualFunc(s.prefix, r.segments[:len(s.prefix)], r.same)
		})
		if at < 0 || (app != nil && app != sites[at].app) {
			return nil
		}
		app = sites[at].app
	}
	return app
}

func (n *naive) decide(request *policy.Request) policy.Outcome {
	app := n.owner(request)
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

// The ranks of a pattern's segments, the most specific first.
const (
	rankLiteral   = "1"
	rankExtension = "2" // followed by a number that is smaller for a longer one
	rankWildcard  = "3"
	rankEnd       = "4"
	rankRest      = "5"
)

// match returns a pattern's rank, smaller for more specific, and its captures as old and new texts.
func (r naiveReading) match(path string) (rank, captures []string, ok bool) {
	pattern := parts(path)
	for i, part := range pattern {
		switch {
		case part == "**":
			return append(rank, rankRest), captures, true
		case i >= len(r.segments):
			return nil, nil, false
		case part == "*" || part[0] == '{':
			rank = append(rank, rankWildcard)
			captures = append(captures, part, r.segments[i])
		case part[0] == '*':
			if tail := len(r.segments[i]) - len(part[1:]); tail < 0 || !r.same(part[1:], r.segments[i][tail:]) {
				return nil, nil, false
			}
			rank = append(rank, fmt.Sprint(rankExtension, 999-len(part)))
		case r.same(unescape(part), r.segments[i]):
			rank = append(rank, rankLiteral)
		default:
			return nil, nil, false
		}
	}
	return append(rank, rankEnd), captures, len(pattern) == len(r.segments)
}

func (n *naive) judge(app *policy.Application, r naiveReading, method string, request *policy.Request) policy.Outcome {
	var best []string // the rank of the most specific allow row so far
	var allowed, denied bool
	for _, rule := range n.rules {
		rank, captures, ok := r.match(rule.Path)
		if !ok || rule.Application != app.Name {
			continue
		}

		holds := n.holds(app, rule.Principal, captures, request)
		if rule.Effect == "deny" {
			holds = holds || n.mayBe(request.Identity, strings.NewReplacer(captures...).Replace(rule.Principal))
		}
		holds = holds && applies(rule, method, request)

		order := slices.Compare(rank, best)
		switch {
		case rule.Effect == "deny" && holds && rule.Principal == "anyone":
			return policy.Refused
		case rule.Effect == "deny":
			denied = denied || holds
		case best == nil || order < 0:
			best = rank
			allowed = holds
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
	if slices.Contains(methods, "GET") {
		methods = append(methods, "HEAD")
	}

	coversMethod := rule.Methods == "" || slices.Contains(methods, strings.ToUpper(method))
	return coversMethod && coversClient(rule, request) && inForce(rule.Until, request.Time)
}

func coversClient(rule policy.Rule, request *policy.Request) bool {
	return rule.From == "" || netip.MustParsePrefix(rule.From).Contains(request.Client)
}

func inForce(until string, now time.Time) bool {
	if len(until) > len(time.DateOnly) {
		return now.UTC().Format(time.RFC3339) < until
	}
	return until == "" || now.UTC().Format(time.DateOnly) <= until
}

// holds reports whether a rule's principal, with its captures filled in, covers the caller.
func (n *naive) holds(app *policy.Application, principal string, captures []string, request *policy.Request) bool {
	wanted, isHas := strings.CutPrefix(principal, "has:")
	if !isHas {
		return n.is(request.Identity, strings.NewReplacer(captures...).Replace(principal))
	}

	privilege, scope, _ := strings.Cut(wanted, "@")
	if *app.Superadmins && n.isSuperadmin(request.Identity) {
		return true
	}
	if app.FallbackHook != "" && request.Identity != nil && hookSays("", privilege) {
		return true
	}

	for i := range captures {
		captures[i] = strings.ReplaceAll(captures[i], "/", "%2F")
	}
	asked := parts(strings.NewReplacer(captures...).Replace(scope))
	declared := slices.IndexFunc(app.Privileges, func(p policy.Privilege) bool { return p.Name == privilege })

	return slices.ContainsFunc(n.permits, func(p policy.Permit) bool {
		isTheirs := p.Application == app.Name && n.is(request.Identity, p.Principal)
		gives := p.Privilege == privilege || slices.Contains(app.Roles[p.Role], privilege)
		onScope := scope == "" || scopeCovers(app.Privileges[declared].ScopeMatch, parts(p.Scope), asked)
		return isTheirs && gives && onScope && inForce(p.Until, request.Time)
	})
}

func scopeCovers(mode policy.ScopeMatch, given, asked []string) bool {
	same := func(a, b string) bool {
		if mode == policy.IgnoreCase {
			return strings.EqualFold(a, b)
		}

		x, errA := strconv.ParseUint(a, 10, 64)
		y, errB := strconv.ParseUint(b, 10, 64)
		if mode == policy.Numeric && errA == nil && errB == nil {
			return x == y
		}
		return a == b
	}
	return len(given) <= len(asked) && slices.EqualFunc(given, asked[:len(given)], same)
}

// hookSays is the answer of the hook in random policies. The fallback hook, which has no value, grants edit.
func hookSays(value, privilege string) bool {
	return value == "yes" || value == "A" || (value == "" && privilege == "edit")
}

// is reports whether a principal without captures names a person.
func (n *naive) is(who *identity.Identity, principal string) bool {
	if who == nil {
		return principal == "anyone"
	}
	if strings.HasPrefix(principal, "hook:") {
		return hookSays(strings.SplitN(principal, "=", 2)[1], "")
	}

	return n.isAmong(who, append([]string{who.User}, who.Aliases...), principal, strings.EqualFold)
}

func (n *naive) isSuperadmin(who *identity.Identity) bool {
	return who != nil && n.isAmong(who, []string{who.User}, n.superadmin, strings.EqualFold)
}

// plainly undoes the other spellings that random policies have.
var plainly = strings.NewReplacer("ａ", "a", "e\u0301", "é", "\u00ad", "")

// mayBe reports whether a deny row's principal names a person by any of their names, in any spelling.
func (n *naive) mayBe(who *identity.Identity, principal string) bool {
	if who == nil {
		return false
	}

	users := slices.Concat([]string{who.User}, who.Aliases, who.SharedNames)
	return n.isAmong(who, users, principal, func(a, b string) bool {
		return strings.EqualFold(plainly.Replace(a), plainly.Replace(b))
	})
}

// isAmong reports whether a principal names a person who goes by some user names.
func (n *naive) isAmong(who *identity.Identity, users []string, principal string, same func(a, b string) bool) bool {
	names := []string{"anyone", "authenticated"}
	for _, group := range who.Groups {
		names = append(names, "group:"+group.Name, "group:"+group.DN)
	}

	for _, user := range users {
		names = append(names, "user:"+user)
		for _, member := range n.members {
			if same(member.User, user) {
				names = append(names, "group:"+member.Group)
			}
		}
	}

	for name, values := range who.Attributes {
		for _, value := range values {
			names = append(names, "attr:"+name+"="+value)
		}
	}
	return slices.ContainsFunc(names, func(name string) bool { return same(name, principal) })
}
