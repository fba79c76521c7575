package policy_test

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestDecisions(t *testing.T) {
	inGroup := func(group identity.Group) *identity.Identity {
		return identity.New(identity.Profile{User: "x", Groups: []identity.Group{group}})
	}

	for _, c := range []struct {
		name, rules, target string
		who                 *identity.Identity
		want                policy.Outcome
	}{
		{
			"a DN compares without case or padding", "/ allow group:CN=Staff,DC=Test", "/",
			inGroup(identity.Group{Name: "staff", DN: "cn=staff, dc=test"}), policy.Allowed,
		},
		{
			"a name cannot pass for a DN", "/ allow group:cn=staff,dc=test", "/",
			inGroup(identity.Group{Name: "cn=staff,dc=test", DN: "cn=x,dc=test"}), policy.Denied,
		},
		{
			"a capture in a DN", "/{g} allow group:cn={g},dc=test", "/A,b",
			inGroup(identity.Group{DN: `cn=a\,b,dc=test`}), policy.Allowed,
		},
		{
			"a capture cannot add to a DN", "/{g} allow group:cn={g},dc=test", "/a,ou=b",
			inGroup(identity.Group{DN: "cn=a,ou=b,dc=test"}), policy.Denied,
		},
		{
			"a group's other names count", "/ allow group:b", "/",
			inGroup(identity.Group{Name: "a", Aliases: []string{"B"}}), policy.Allowed,
		},
		{
			"a shared name makes no superadmin", "/ allow has:view", "/",
			inGroup(identity.Group{Name: "root", Ambiguous: true}), policy.Denied,
		},
		{
			"a shared name holds in a rule", "/ allow group:root", "/",
			inGroup(identity.Group{Name: "root", Ambiguous: true}), policy.Allowed,
		},
		{"a superadmin", "/ allow has:view", "/", inGroup(identity.Group{Name: "root"}), policy.Allowed},
		{"a dotless i is not an i", "/ allow user:admin", "/", person("admın"), policy.Denied},
		{"denying one person does not hide denying anyone", "/a deny user:a; /** deny anyone", "/a", person("a"), policy.Refused},
		{"a pattern may be written encoded", "/my%20docs allow anyone", "/my%20docs", nil, policy.Allowed},
		{"a browser's parser sees a host", "/x/** allow anyone", `/\x/admin`, nil, policy.Denied},
		{"a long path", "/** allow anyone", strings.Repeat("/Segment", 2000), nil, policy.Allowed},
		{"too long a target", "/** allow anyone", "/?" + strings.Repeat("q", 16<<10), nil, policy.Refused},
		{"too many readings", "/** allow anyone", "/%" + strings.Repeat("25", 70), nil, policy.Refused},
	} {
		t.Run(c.name, func(t *testing.T) {
			wantOutcome(t, compile(splitRules(c.rules)...).Decide(get(c.target, c.who), nil), c.want)
		})
	}
}

func TestAdmitIdentifiesTheCallerOnlyIfThatCanHelp(t *testing.T) {
	for _, c := range []struct {
		name, rule string
		caller     *identity.Identity
		want       policy.Outcome
		calls      int
	}{
		{"a public path", "/ allow anyone", person("a"), policy.Allowed, 0},
		{"a path closed to all", "/ deny anyone", person("a"), policy.Refused, 0},
		{"the right person", "/ allow user:a", person("a"), policy.Allowed, 1},
		{"another person", "/ allow user:a", person("b"), policy.Denied, 1},
		{"no credentials", "/ allow user:a", nil, policy.Denied, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			calls := 0
			identify := func() *identity.Identity {
				calls++
				return c.caller
			}

			wantOutcome(t, compile(c.rule).Admit(get("/", nil), identify, nil), c.want)
			if calls != c.calls {
				t.Errorf("identify was called %d times, want %d", calls, c.calls)
			}
		})
	}
}

func TestAPreflightPassesUnlessItIsRefused(t *testing.T) {
	passesPreflights := app
	passesPreflights.Preflight = true

	for _, c := range []struct {
		name, rule string
		want       policy.Outcome
	}{
		{"a protected path", "/ allow user:a", policy.Allowed},
		{"a path closed to all", "/ deny anyone", policy.Refused},
	} {
		t.Run(c.name, func(t *testing.T) {
			request := get("/", nil)
			request.Method = "OPTIONS"
			request.Preflight = true
			wantOutcome(t, withApplication(compile(c.rule), passesPreflights).Decide(request, nil), c.want)
		})
	}
}

func TestTheZeroDecisionDenies(t *testing.T) {
	wantOutcome(t, policy.Decision{}, policy.Denied)
}

func TestAnUnknownAddressGainsNothing(t *testing.T) {
	for effect, want := range map[string]policy.Outcome{policy.Deny: policy.Refused, policy.Allow: policy.Denied} {
		t.Run(effect, func(t *testing.T) {
			rule := row("/a " + effect + " anyone")
			rule.From = "10.0.0.0/8"
			p := withRule(compile("/** allow anyone"), rule)

			request := get("/a", nil)
			request.Client = netip.Addr{}
			wantOutcome(t, p.Decide(request, nil), want)
		})
	}
}

func TestUntil(t *testing.T) {
	for _, c := range []struct{ name, until, lastSecond string }{
		{"a date", "2030-06-15", "2030-06-15T23:59:59Z"},
		{"RFC 3339", "2030-06-15T12:00:00+02:00", "2030-06-15T09:59:59Z"},
		{"no zone", "2030-06-15 12:00:00", "2030-06-15T11:59:59Z"},
		{"a zone in hours", "2030-06-15 12:00:00.000-05", "2030-06-15T16:59:59Z"},
		{"as Go prints it", "2030-06-15 12:00:00 +0000 UTC", "2030-06-15T11:59:59Z"},
	} {
		t.Run(c.name, func(t *testing.T) {
			rule := row("/ allow anyone")
			rule.Until = c.until
			p := withRule(compile(), rule)
			last, err := time.Parse(time.RFC3339, c.lastSecond)
			if err != nil {
				t.Fatal(err)
			}

			request := get("/", nil)
			request.Time = last
			wantOutcome(t, p.Decide(request, nil), policy.Allowed)

			request.Time = last.Add(time.Second)
			wantOutcome(t, p.Decide(request, nil), policy.Denied)
		})
	}
}

func TestSitesThatDifferInCaseAlone(t *testing.T) {
	docs := policy.Application{Name: "docs", Sites: []string{"h.test/Docs", "h.test/docs"}}
	p := withApplication(compile("/** allow anyone"), docs)

	for _, folder := range []string{"Docs", "docs"} {
		t.Run(folder, func(t *testing.T) {
			if got := p.Decide(get("/"+folder+"/x", nil), nil); got.Outcome != policy.Denied || got.Application.Name != "docs" {
				t.Errorf("got %+v", got)
			}
		})
	}
}

func large(rules, permits int) *policy.Policy {
	e := compile(
		"/** allow authenticated",
		"/** deny group:banned",
		"/{term}/{course}/** allow has:view@{term}/{course}",
		"/home/{name}/** allow user:{name}",
	).Edit()

	for i := range rules {
		e.SetRule(row(fmt.Sprintf("/area%d/** allow group:g%d", i, i)), true)
		e.SetRule(row(fmt.Sprintf("/home/{name}/** allow user:u%d", i)), true)
	}
	for i := range permits {
		e.SetPermit(policy.Permit{
			Application: "app",
			Principal:   fmt.Sprint("group:g", i%2),
			Privilege:   "view",
			Scope:       fmt.Sprint("2026F/COURSE", i),
		}, true)
	}
	return e.Done()
}

var ordinaryTargets = []string{"/2026F/COURSE3/Week1.mp4?t=1", "/home/A-Name-That-Is-Longer-Than-Thirty-Two-Bytes/x", "/area1/x"}

func TestAnOrdinaryPathCostsNoAllocation(t *testing.T) {
	p := large(100, 100)
	who := person("a-name-that-is-longer-than-thirty-two-bytes", "g1")

	for _, target := range ordinaryTargets {
		t.Run(target, func(t *testing.T) {
			var decision policy.Decision
			request := get(target, who)
			if count := testing.AllocsPerRun(100, func() { decision = p.Decide(request, nil) }); count > 0 {
				t.Errorf("%v allocations", count)
			}
			wantOutcome(t, decision, policy.Allowed)
		})
	}
}

func BenchmarkDecide(b *testing.B) {
	who := person("a-name-that-is-longer-than-thirty-two-bytes", "g1")
	for _, size := range []int{10, 100_000} {
		p := large(size, size*10)
		for _, target := range ordinaryTargets {
			b.Run(fmt.Sprintf("%d%.6s", size, target), func(b *testing.B) {
				request := get(target, who)
				for b.Loop() {
					p.Decide(request, nil)
				}
			})
		}
	}
}

func TestAnAllowedOriginDoesNotOpenPreflights(t *testing.T) {
	framed := app
	framed.AllowedOrigins = []string{"https://learn.test"}
	p := withApplication(compile("/** allow authenticated"), framed)

	request := get("/a", nil)
	request.Method = "OPTIONS"
	request.Preflight = true
	wantOutcome(t, p.Decide(request, nil), policy.Denied)
}
