package policy_test

import (
	"encoding/json"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// A sketch is the application "app" as its author would edit it. Beside it,
// "other" lets whoever has signed in into h.test/other.
type sketch struct {
	sites []string
	rules []policy.Rule
}

// sketchOf reads rules as row does, separated by " ; ". In a principal, _ is a space. A fifth word is a network.
func sketchOf(sites, rules string) sketch {
	s := sketch{sites: strings.Fields(sites)}
	if sites == "" {
		s.sites = app.Sites
	}
	for text := range strings.SplitSeq(rules, " ; ") {
		rule := row(text)
		rule.Principal = strings.ReplaceAll(rule.Principal, "_", " ")
		rule.Methods = strings.TrimPrefix(rule.Methods, "-")
		if words := strings.Fields(text); len(words) > 4 {
			rule.From = words[4]
		}
		s.rules = append(s.rules, rule)
	}
	return s
}

// compile gives view to the group viewers, and edit to editors.
func (s sketch) compile(t *testing.T) *policy.Policy {
	t.Helper()
	e := policy.New(settings).Edit()
	privileges := []policy.Privilege{{Name: "view"}, {Name: "edit"}}
	e.SetApplication(policy.Application{Name: "app", Sites: s.sites, Privileges: privileges}, true)
	e.SetPermit(policy.Permit{Application: "app", Principal: "group:viewers", Privilege: "view"}, true)
	e.SetPermit(policy.Permit{Application: "app", Principal: "group:editors", Privilege: "edit"}, true)
	e.SetApplication(policy.Application{Name: "other", Sites: []string{"h.test/other"}}, true)
	e.SetRule(policy.Rule{Application: "other", Path: "/**", Effect: policy.Allow, Principal: "authenticated"}, true)
	for _, rule := range s.rules {
		e.SetRule(rule, true)
	}

	p := e.Done()
	if defects := p.Defects(); len(defects) > 0 {
		t.Fatalf("%v: %v", s.rules, defects)
	}
	return p
}

var (
	claimSyntax = regexp.MustCompile(`: (?P<method>\S+) https://(?P<host>[^/]+)(?P<target>\S+) ` +
		`stays (?P<state>open|closed) to (?P<who>.+?)(?: from (?P<network>\S+))?; `)
	insteadSyntax  = regexp.MustCompile(`write (/\S*) instead`)
	repeatSyntax   = regexp.MustCompile(`repeat .* for (/.*) as well`)
	namesSyntax    = regexp.MustCompile(`write \[?(".*")\]? instead`)
	methodsSyntax  = regexp.MustCompile(`write the methods (.*) instead`)
	moveSyntax     = regexp.MustCompile(`move .* to the application (\S+)$`)
	addSiteSyntax  = regexp.MustCompile(`add the site (\S+),`)
	privilegeGroup = map[string]string{"view": "viewers", "edit": "editors"}
)

// claimOf reads the request that a warning names, and whether it says that it passes.
func claimOf(t *testing.T, message string) (request *policy.Request, open bool) {
	t.Helper()
	claim := claimSyntax.FindStringSubmatch(message)
	if claim == nil {
		t.Fatalf("no request is named in: %s", message)
	}
	part := func(name string) string { return claim[claimSyntax.SubexpIndex(name)] }

	request = &policy.Request{
		Method: part("method"),
		Host:   part("host"),
		Target: part("target"),
		Client: netip.MustParseAddr("203.0.113.9"),
		Time:   noon,
	}
	if part("network") != "" {
		request.Client = netip.MustParsePrefix(part("network")).Addr()
	}
	if part("who") != "anyone" {
		request.Identity = personCalled(part("who"))
	}
	request.Ask = func(_ *identity.Identity, call policy.HookCall) (bool, error) {
		return strings.Contains(part("who"), "hook:"+call.Hook), nil
	}
	return request, part("state") == "open"
}

func personCalled(description string) *identity.Identity {
	profile := identity.Profile{User: "somebody", Attributes: map[string][]string{}}
	for principal := range strings.SplitSeq(description, " with ") {
		kind, name, _ := strings.Cut(principal, ":")
		switch kind {
		case "user":
			profile.User = name
		case "group":
			profile.Groups = append(profile.Groups, identity.Group{Name: name, DN: name})
		case "attr":
			attribute, value, _ := strings.Cut(name, "=")
			profile.Attributes[attribute] = []string{value}
		case "has":
			privilege, _, _ := strings.Cut(name, "@")
			profile.Groups = append(profile.Groups, identity.Group{Name: privilegeGroup[privilege]})
		}
	}
	return identity.New(profile)
}

// admits asks as a proxy does.
func admits(p *policy.Policy, request *policy.Request) bool {
	anonymous := *request
	anonymous.Identity = nil
	return p.Admit(&anonymous, func() *identity.Identity { return request.Identity }, nil).Outcome == policy.Allowed
}

// obey does what the text of a warning says, and no more.
func (s sketch) obey(t *testing.T, gap policy.Gap) sketch {
	t.Helper()
	next := sketch{sites: slices.Clone(s.sites)}
	if site := addSiteSyntax.FindStringSubmatch(gap.Message); site != nil {
		next.sites = append(next.sites, site[1])
	}
	for _, rule := range s.rules {
		if slices.Contains(gap.Rules, rule) {
			next.rules = append(next.rules, amended(t, rule, gap.Message)...)
		} else {
			next.rules = append(next.rules, rule)
		}
	}
	return next
}

func amended(t *testing.T, rule policy.Rule, message string) []policy.Rule {
	t.Helper()
	if path := insteadSyntax.FindStringSubmatch(message); path != nil {
		rule.Path = path[1]
	}
	if methods := methodsSyntax.FindStringSubmatch(message); methods != nil {
		rule.Methods = methods[1]
	}
	if application := moveSyntax.FindStringSubmatch(message); application != nil {
		rule.Application = application[1]
	}

	var rules []policy.Rule
	if list := namesSyntax.FindStringSubmatch(message); list != nil {
		var names []string
		if err := json.Unmarshal([]byte("["+list[1]+"]"), &names); err != nil {
			t.Fatalf("%s: %v", message, err)
		}
		for _, name := range names {
			rule.Principal = name
			rules = append(rules, rule)
		}
		return rules
	}

	rules = append(rules, rule)
	if paths := repeatSyntax.FindStringSubmatch(message); paths != nil {
		for path := range strings.SplitSeq(paths[1], " and ") {
			rule.Path = path
			rules = append(rules, rule)
		}
	}
	return rules
}

// follow obeys one warning. What it claims must be true before, and false after, and it must be gone.
func (s sketch) follow(t *testing.T, gap policy.Gap) sketch {
	t.Helper()
	request, open := claimOf(t, gap.Message)
	if admits(s.compile(t), request) != open {
		t.Fatalf("in %v, this is not true: %s", s.rules, gap.Message)
	}

	next := s.obey(t, gap)
	p := next.compile(t)
	if admits(p, request) == open {
		t.Fatalf("in %v, obeying this changed nothing: %s", s.rules, gap.Message)
	}
	if slices.ContainsFunc(p.Gaps("app", noon), func(other policy.Gap) bool { return other.Message == gap.Message }) {
		t.Fatalf("in %v, obeying this did not end it: %s", s.rules, gap.Message)
	}
	return next
}
