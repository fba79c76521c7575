package policy_test

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

var settings = policy.Settings{Superadmins: []string{"group:root"}, Attributes: []string{"Number"}, Hooks: []string{"h"}}

var noon = time.Date(2030, 6, 15, 12, 0, 0, 0, time.UTC)

func person(user string, groups ...string) *identity.Identity {
	profile := identity.Profile{User: user, Attributes: map[string][]string{"number": {"7", user}}}
	for _, name := range groups {
		profile.Groups = append(profile.Groups, identity.Group{Name: name, DN: "cn=" + name + ",dc=test"})
	}
	return identity.New(profile)
}

// dice draws from small vocabularies, so that rows and requests often meet.
type dice struct{ *rand.Rand }

// pick chooses among words; "-" is the empty one.
func (d dice) pick(words string) string {
	all := strings.Fields(words)
	return strings.TrimPrefix(all[d.IntN(len(all))], "-")
}

func (d dice) application(name string, sites []string) policy.Application {
	pin := func() urlpath.Pin { return urlpath.Pin(d.pick("- - true false")) }
	return policy.Application{
		Name: name, Sites: sites, Superadmins: new(d.IntN(2) == 0), FallbackHook: d.pick("- - h"),
		Upstream:   urlpath.Upstream{SplitsEncodedSlash: pin(), CutsParameters: pin(), DecodesTwice: pin(), IgnoresCase: pin()},
		Privileges: []policy.Privilege{{Name: "view", ScopeMatch: policy.ScopeMatch(d.pick("- ignore_case numeric"))}, {Name: "edit"}},
		Roles:      map[string][]string{"reader": {"view"}, "writer": {"view", "edit"}},
	}
}

const (
	holders = "anyone authenticated nobody user:a user:B user:c group:a group:B group:local group:cn=a,dc=test attr:number=7 attr:NUMBER=b hook:h=yes hook:H=no"
	untils  = "- - - - - 2030-06-15 2030-06-14 2030-06-15T12:00:00Z 2030-06-15T12:00:01Z"
)

func (d dice) rule() policy.Rule {
	r := policy.Rule{
		Application: d.pick("one one two three"), Effect: d.pick("allow allow allow allow allow allow deny"), Until: d.pick(untils),
		Methods: d.pick("- - - - GET post,DELETE HEAD"), From: d.pick("- - - - - 10.0.0.0/8"),
	}
	principals, captures := holders, []string{}
	for i := range d.IntN(3) {
		segment := d.pick("a A b 7 é a%2Fb * *.x *.y.x *.X {} {} {}")
		if segment == "{}" {
			segment = fmt.Sprintf("{%s%d}", d.pick("p q"), i)
			captures = append(captures, segment)
			principals += " user:" + segment + " group:" + segment + " attr:number=" + segment + " hook:h=" + segment
		}
		r.Path += "/" + segment
	}
	r.Path += d.pick("/ /** /**")
	if r.Effect == "allow" {
		principals += " has:view has:edit has:view@a/7"
		if scope := strings.Join(captures, "/"); scope != "" {
			principals += strings.Repeat(" has:view@"+scope+" has:edit@"+scope+" has:view@a/"+scope, 4)
		}
	}
	r.Principal = d.pick(principals)
	return r
}

func (d dice) permit() policy.Permit {
	p := policy.Permit{Application: d.pick("one two three"), Principal: d.pick(holders), Scope: d.pick("- a a A b 7 07 a/7 a/007 a/b a%2Fb É"), Until: d.pick(untils)}
	if p.Role = d.pick("- reader writer"); p.Role == "" {
		p.Privilege = d.pick("view edit")
	}
	return p
}

var people = []*identity.Identity{nil, person("a"), person("b", "A"), person("C", "b", "a"), person("d", "root")}

func (d dice) request() *policy.Request {
	r := &policy.Request{
		Method: d.pick("GET GET head POST DELETE"), Host: d.pick("h.test h.test h.test x.h.test y.x.h.test other"), Time: noon,
		Client: netip.MustParseAddr(d.pick("10.1.1.1 192.0.2.7")), Identity: people[d.IntN(len(people))],
		Ask: func(_ *identity.Identity, call policy.HookCall) (bool, error) {
			return hookSays(call.Value, call.Privilege), nil
		},
	}
	if d.IntN(8) == 0 {
		r.Overrides = []string{d.pick("delete GET")}
	}
	for range d.IntN(4) {
		r.Target += d.pick(`/ / / / / / / / / / / / / / / // /\`) + d.pick("a a a A b b B c 7 07 é É f.x f.y.x F.X .x")
		if d.IntN(6) == 0 {
			r.Target += d.pick(`%2Fb %2fa \b ;p ;/a %3Bp %252Fb %2561 %25 /%61 /.. /..; /%252e %2F.. %00 ;%00 %z # %5Cb`)
		}
	}
	r.Target += d.pick("/ - - ?q=/../%z")
	return r
}

// toggle adds a new row or removes an old one, in the model and in the editor.
func toggle[T comparable](d dice, rows *[]T, fresh T, set func(T, bool)) {
	row, present := fresh, d.IntN(4) > 0
	if !present && len(*rows) > 0 {
		row = (*rows)[d.IntN(len(*rows))]
	}
	*rows = slices.DeleteFunc(slices.Clone(*rows), func(other T) bool { return other == row })
	if set(row, present); present {
		*rows = append(*rows, row)
	}
}

func (d dice) edit(model naive, compiled *policy.Policy) (naive, *policy.Policy) {
	e := compiled.Edit()
	if model.applications == nil || d.IntN(3) == 0 {
		sites := strings.Fields("h.test h.test/a h.test/a/b *.h.test *.x.h.test/b *.test x.h.test/B * */a")
		d.Shuffle(len(sites), func(i, j int) { sites[i], sites[j] = sites[j], sites[i] })
		model.applications = []policy.Application{d.application("one", sites[:3]), d.application("two", sites[3:5]), d.application("three", sites[5:6])}
		for _, app := range model.applications {
			e.SetApplication(app, true)
			toggle(d, &model.rules, policy.Rule{Application: app.Name, Path: "/**", Effect: "allow", Principal: "authenticated"}, e.SetRule)
		}
	}
	for range d.IntN(30) {
		toggle(d, &model.rules, d.rule(), e.SetRule)
		toggle(d, &model.permits, d.permit(), e.SetPermit)
	}
	if d.IntN(4) == 0 { // a list long enough to be searched rather than scanned
		for i := range 30 {
			toggle(d, &model.rules, policy.Rule{Application: "one", Path: "/**", Effect: d.pick("allow deny"), Principal: fmt.Sprint("group:g", i)}, e.SetRule)
			toggle(d, &model.rules, policy.Rule{Application: "one", Path: "/**", Effect: d.pick("allow deny"), Principal: fmt.Sprint("user:u", i)}, e.SetRule)
		}
	}
	toggle(d, &model.members, policy.Member{Group: d.pick("local Local b root"), User: d.pick("a A b c")}, e.SetMember)
	return model, e.Done()
}

func TestCompiledPolicyAgreesWithNaiveEvaluator(t *testing.T) {
	outcomes := map[policy.Outcome]int{}
	for seed := range uint64(150) {
		d := dice{rand.New(rand.NewPCG(seed, 1))}
		models, versions := []naive{{superadmin: "group:root"}}, []*policy.Policy{policy.New(settings)}
		for i := range 4 {
			model, compiled := d.edit(models[i], versions[i])
			models, versions = append(models, model), append(versions, compiled)
		}
		// Judging only now also shows that an edit leaves earlier policies as they were.
		for i, compiled := range versions {
			for range 60 {
				request := d.request()
				got, want := compiled.Decide(request, nil), models[i].decide(request)
				if traced := compiled.Decide(request, &policy.Trace{}); got.Outcome != want || traced.Outcome != want || traced.Rule != got.Rule {
					t.Fatalf("seed %d, version %d: %+v\nis %v (%s), want %v\n%+v", seed, i, request, got.Outcome, got.Reason, want, models[i])
				}
				outcomes[want]++
			}
		}
	}
	for _, outcome := range []policy.Outcome{policy.Allowed, policy.Denied, policy.Refused} {
		if outcomes[outcome] < 4000 {
			t.Errorf("too few requests were %v to show much: %v", outcome, outcomes)
		}
	}
}

func TestHasAndHoldingsAgreeWithNaiveEvaluator(t *testing.T) {
	for seed := range uint64(150) {
		d := dice{rand.New(rand.NewPCG(seed, 3))}
		model, compiled := d.edit(naive{superadmin: "group:root"}, policy.New(settings))
		for range 40 {
			request, app, scope := d.request(), &model.applications[d.IntN(3)], d.pick("- a A 007 a/7 a/b/c é")
			q := policy.Query{Application: app.Name, Privilege: d.pick("view edit"), Identity: request.Identity, Time: noon, Ask: request.Ask}
			holdings, _ := compiled.Holdings(q)
			if scope != "" {
				q.Scope = &scope
			}
			want := model.holds(app, strings.TrimSuffix("has:"+q.Privilege+"@"+scope, "@"), nil, request)
			listed := holdings.All || scope == "" && len(holdings.Scopes) > 0 || slices.Contains(holdings.Scopes, scope)
			if got := compiled.Has(q).Outcome == policy.Allowed; got != want || listed && !want || scope == "" && holdings.Complete && listed != want {
				t.Fatalf("seed %d: %+v on %q is %v, want %v; holdings %+v", seed, q, scope, got, want, holdings)
			}
		}
	}
}

func FuzzDecideAgreesWithNaiveEvaluator(f *testing.F) {
	for seed, target := range []string{"/", "/a/b", "//a/b", `/\a\b`, "/a%2Fb;c", "/%252e%252e", "/a?b#c", "a", "/%", "/A/f.Y.x"} {
		f.Add(uint64(seed), target)
	}
	f.Fuzz(func(t *testing.T, seed uint64, target string) {
		if len(target) > 200 || strings.ContainsFunc(unescape(unescape(unescape(target))), func(r rune) bool { return r > 0x7f || r == '=' }) {
			return // the naive evaluator knows neither raw bytes nor a capture that spells a DN
		}
		d := dice{rand.New(rand.NewPCG(seed, 2))}
		model, compiled := d.edit(naive{superadmin: "group:root"}, policy.New(settings))
		request := d.request()
		request.Target = target
		if got, want := compiled.Decide(request, nil).Outcome, model.decide(request); got != want {
			t.Fatalf("%+v is %v, want %v\n%+v", request, got, want, model)
		}
	})
}
