package policy_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"reflect"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// A generator makes random policies and requests. It draws from small vocabularies, so that rows
// and requests often meet.
type generator struct{ *rand.Rand }

func newGenerator(seed, stream uint64) generator {
	return generator{rand.New(rand.NewPCG(seed, stream))}
}

// pick chooses among words; "-" is the empty one. A word that is repeated is the likelier.
func (g generator) pick(words string) string {
	all := strings.Fields(words)
	return strings.TrimPrefix(all[g.IntN(len(all))], "-")
}

func (g generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g generator) application(name string, sites []string) policy.Application {
	pin := func() urlpath.Pin { return urlpath.Pin(g.pick("- - true false")) }
	return policy.Application{
		Name:         name,
		Sites:        sites,
		Superadmins:  new(g.oneIn(2)),
		FallbackHook: g.pick("- - h"),
		Upstream:     urlpath.Upstream{SplitsEncodedSlash: pin(), CutsParameters: pin(), DecodesTwice: pin(), IgnoresCase: pin()},
		Privileges: []policy.Privilege{
			{Name: "view", ScopeMatch: policy.ScopeMatch(g.pick("- ignore_case numeric"))},
			{Name: "edit"},
		},
		Roles: map[string][]string{"reader": {"view"}, "writer": {"view", "edit"}},
	}
}

const (
	holders = `anyone authenticated nobody user:a user:B user:c group:a group:B group:local group:cn=a,dc=test
		attr:number=7 attr:NUMBER=b hook:h=yes hook:H=no user:ａ group:locａl`
	untils = "- - - - - 2030-06-15 2030-06-14 2030-06-15T12:00:00Z 2030-06-15T12:00:01Z"
)

func (g generator) rule() policy.Rule {
	r := policy.Rule{
		Application: g.pick("one one two three"),
		Effect:      g.pick("allow allow allow allow allow allow deny"),
		Until:       g.pick(untils),
		Methods:     g.pick("- - - - GET post,DELETE HEAD"),
		From:        g.pick("- - - - - 10.0.0.0/8"),
	}

	principals := holders
	var captures []string
	for i := range g.IntN(3) {
		segment := g.pick("a A b 7 é a%2Fb * *.x *.y.x *.X {} {} {}")
		if segment == "{}" {
			segment = fmt.Sprintf("{%s%d}", g.pick("p q"), i)
			captures = append(captures, segment)
			principals += " user:" + segment + " group:" + segment + " attr:number=" + segment + " hook:h=" + segment
		}
		r.Path += "/" + segment
	}
	r.Path += g.pick("/ /** /**")

	if r.Effect == "allow" {
		principals += " has:view has:edit has:view@a/7"
		if scope := strings.Join(captures, "/"); scope != "" {
			principals += strings.Repeat(" has:view@"+scope+" has:edit@"+scope+" has:view@a/"+scope, 4)
		}
	}
	r.Principal = g.pick(principals)
	return r
}

func (g generator) permit() policy.Permit {
	p := policy.Permit{
		Application: g.pick("one two three"),
		Principal:   g.pick(holders),
		Scope:       g.pick("- a a A b 7 07 a/7 a/007 a/b a%2Fb É"),
		Until:       g.pick(untils),
		Role:        g.pick("- reader writer"),
	}
	if p.Role == "" {
		p.Privilege = g.pick("view edit")
	}
	return p
}

var people = []*identity.Identity{
	nil, person("a"), person("b", "A"), person("C", "b", "a"), person("d", "root"),
	person("ａ", "b\u00ad"), person("e\u0301", "ａ"),
	identity.New(identity.Profile{User: "e", Aliases: []string{"A", "u3"}, SharedNames: []string{"b", "u4"}}),
}

func (g generator) request() *policy.Request {
	r := &policy.Request{
		Method:   g.pick("GET GET head POST DELETE"),
		Host:     g.pick("h.test h.test h.test x.h.test y.x.h.test other"),
		Time:     noon,
		Client:   netip.MustParseAddr(g.pick("10.1.1.1 192.0.2.7")),
		Identity: people[g.IntN(len(people))],
		Ask: func(_ *identity.Identity, call policy.HookCall) (bool, error) {
			return hookSays(call.Value, call.Privilege), nil
		},
	}
	if g.oneIn(8) {
		r.Overrides = []string{g.pick("delete GET")}
	}

	for range g.IntN(4) {
		r.Target += g.pick(`/ / / / / / / / / / / / / / / // /\`) + g.pick("a a a A b b B c 7 07 é É ａ f.x f.y.x F.X .x")
		if g.oneIn(6) {
			r.Target += g.pick(`%2Fb %2fa \b ;p ;/a %3Bp %252Fb %2561 %25 /%61 /.. /..; /%252e %2F.. %00 ;%00 %z # %5Cb`)
		}
	}
	r.Target += g.pick("/ - - ?q=/../%z")
	return r
}

// toggle adds a new row or removes an old one, in the model and in the editor.
func toggle[T comparable](g generator, rows *[]T, fresh T, set func(T, bool)) {
	row := fresh
	present := !g.oneIn(4)
	if !present && len(*rows) > 0 {
		row = (*rows)[g.IntN(len(*rows))]
	}

	set(row, present)
	*rows = slices.DeleteFunc(slices.Clone(*rows), func(other T) bool { return other == row })
	if present {
		*rows = append(*rows, row)
	}
}

// A version is one policy in both forms.
type version struct {
	model    naive
	compiled *policy.Policy
}

func emptyVersion() version {
	return version{model: naive{superadmin: "group:root"}, compiled: policy.New(settings)}
}

// edit makes the same random changes to both forms of a policy.
func (g generator) edit(old version) version {
	model := old.model
	e := old.compiled.Edit()
	toggleRule := func(rule policy.Rule) { toggle(g, &model.rules, rule, e.SetRule) }

	if model.applications == nil || g.oneIn(3) {
		model.applications = g.applications()
		for _, app := range model.applications {
			e.SetApplication(app, true)
			toggleRule(policy.Rule{Application: app.Name, Path: "/**", Effect: "allow", Principal: "authenticated"})
		}
	}

	for range g.IntN(30) {
		toggleRule(g.rule())
		toggle(g, &model.permits, g.permit(), e.SetPermit)
	}
	if g.oneIn(4) { // a list long enough to be searched rather than scanned
		for i := range 30 {
			for _, principal := range []string{fmt.Sprint("group:g", i), fmt.Sprint("user:u", i)} {
				toggleRule(policy.Rule{Application: "one", Path: "/**", Effect: g.pick("allow deny"), Principal: principal})
			}
		}
	}

	member := policy.Member{Group: g.pick("local Local locａl b g5 root"), User: g.pick("a A ａ b c")}
	toggle(g, &model.members, member, e.SetMember)
	return version{model: model, compiled: e.Done()}
}

// applications deals sites out to three applications.
func (g generator) applications() []policy.Application {
	sites := strings.Fields("h.test h.test/a h.test/a/b *.h.test *.x.h.test/b *.test x.h.test/B * */a")
	g.Shuffle(len(sites), reflect.Swapper(sites))
	return []policy.Application{
		g.application("one", sites[:3]),
		g.application("two", sites[3:5]),
		g.application("three", sites[5:6]),
	}
}
