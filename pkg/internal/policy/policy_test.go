package policy_test

import (
	"errors"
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
		why, rule, target string
		who               *identity.Identity
		want              policy.Outcome
	}{
		{"a DN compares without case or padding", "/ allow group:CN=Staff,DC=Test", "/", inGroup(identity.Group{Name: "staff", DN: "cn=staff, dc=test"}), policy.Allowed},
		{"a name cannot pass for a DN", "/ allow group:cn=staff,dc=test", "/", inGroup(identity.Group{Name: "cn=staff,dc=test", DN: "cn=x,dc=test"}), policy.Denied},
		{"a capture in a DN", "/{g} allow group:cn={g},dc=test", "/A,b", inGroup(identity.Group{DN: `cn=a\,b,dc=test`}), policy.Allowed},
		{"a capture cannot add to a DN", "/{g} allow group:cn={g},dc=test", "/a,ou=b", inGroup(identity.Group{DN: "cn=a,ou=b,dc=test"}), policy.Denied},
		{"a group's other names count", "/ allow group:b", "/", inGroup(identity.Group{Name: "a", Aliases: []string{"B"}}), policy.Allowed},
		{"a dotless i is not an i", "/ allow user:admin", "/", person("admın"), policy.Denied},
		{"a superadmin", "/ allow has:view", "/", inGroup(identity.Group{Name: "root"}), policy.Allowed},
		{"a shared name makes no superadmin", "/ allow has:view", "/", inGroup(identity.Group{Name: "root", Ambiguous: true}), policy.Denied},
		{"but holds in a rule", "/ allow group:root", "/", inGroup(identity.Group{Name: "root", Ambiguous: true}), policy.Allowed},
		{"a pattern may be written encoded", "/my%20docs allow anyone", "/my%20docs", nil, policy.Allowed},
		{"a browser's parser sees a host", "/x/** allow anyone", `/\x/admin`, nil, policy.Denied},
		{"a long path", "/** allow anyone", strings.Repeat("/Segment", 2000), nil, policy.Allowed},
		{"too long a target", "/** allow anyone", "/?" + strings.Repeat("q", 16<<10), nil, policy.Refused},
		{"too many readings", "/** allow anyone", "/%" + strings.Repeat("25", 70), nil, policy.Refused},
	} {
		if got := compile(c.rule).Decide(get(c.target, c.who), nil); got.Outcome != c.want {
			t.Errorf("%s: %v (%s), want %v", c.why, got.Outcome, got.Reason, c.want)
		}
	}
	if got := compile("/a deny user:a", "/** deny anyone").Decide(get("/a", person("a")), nil); got.Outcome != policy.Refused {
		t.Errorf("a row that denies one person hid the row that denies anyone: %v", got.Outcome)
	}
	if (policy.Decision{}).Outcome == policy.Allowed {
		t.Error("the zero decision allows")
	}
}

func TestAnUnknownAddressGainsNothing(t *testing.T) {
	for target, effect := range map[string]string{"/denied": "deny", "/allowed": "allow"} {
		rule, e := row(target+" "+effect+" anyone"), compile("/** allow anyone").Edit()
		rule.From = "10.0.0.0/8"
		e.SetRule(rule, true)
		request := get(target, nil)
		request.Client = netip.Addr{}
		if e.Done().Decide(request, nil).Outcome == policy.Allowed {
			t.Errorf("%s is open", target)
		}
	}
}

func TestUntil(t *testing.T) {
	for text, last := range map[string]string{
		"2030-06-15": "2030-06-15T23:59:59Z", "2030-06-15T12:00:00+02:00": "2030-06-15T09:59:59Z", "2030-06-15 12:00:00": "2030-06-15T11:59:59Z",
		"2030-06-15 12:00:00.000-05": "2030-06-15T16:59:59Z", "2030-06-15 12:00:00 +0000 UTC": "2030-06-15T11:59:59Z",
	} {
		rule, e := row("/ allow anyone"), compile().Edit()
		rule.Until = text
		e.SetRule(rule, true)
		p, request := e.Done(), get("/", nil)
		request.Time, _ = time.Parse(time.RFC3339, last)
		before := p.Decide(request, nil).Outcome
		request.Time = request.Time.Add(time.Second)
		if after := p.Decide(request, nil).Outcome; before != policy.Allowed || after != policy.Denied {
			t.Errorf("until %s: %v at %s, then %v", text, before, last, after)
		}
	}
}

func TestUnreadableRows(t *testing.T) {
	for text, cause := range map[string]string{
		"a allow anyone": "start with /", "/**/a allow anyone": "last segment", "/a* allow anyone": "not a segment", "/a//b allow anyone": "empty segment",
		"/a?b allow anyone": "query", "/.. allow anyone": ". or ..", "/100% allow anyone": "%25", "/{a}/{a} allow anyone": "twice",
		"/ permit anyone": "allow or deny", "/ allow admins": "group:NAME", "/ allow user:": "name is missing", "/ deny has:view": "allow rule",
		"/ allow user:{x}": "does not capture {x}", "/{x} allow user:{x": "stray brace", "/ allow has:view@": "empty", "/ allow attr:x": "NAME=VALUE",
		"/ allow has:veiw": `"veiw" is not declared`, "/ deny attr:other=1": "ldap.attributes", "/ deny anyone *": "leave methods out",
		"/ allow anyone ,": "names nothing",
	} {
		broken := compile("/** allow anyone", text)
		if defects := broken.Defects(); len(defects) != 1 || !strings.Contains(defects[0].String(), cause) {
			t.Errorf("%s: %v, want %q", text, defects, cause)
		}
		if got := broken.Decide(get("/x/y/z", nil), nil).Outcome; got != policy.Unavailable {
			t.Errorf("%s: the application is %v", text, got)
		}
		if got := broken.Has(policy.Query{Application: "app", Privilege: "view", Identity: person("a")}).Outcome; got != policy.Unavailable {
			t.Errorf("%s: a check is %v", text, got)
		}
		e := broken.Edit()
		e.SetRule(row(text), false)
		if mended := e.Done(); len(mended.Defects()) > 0 || mended.Decide(get("/x", nil), nil).Outcome != policy.Allowed {
			t.Errorf("%s: removing it did not help", text)
		}
	}
}

func TestUnreadablePermitsGrantNothing(t *testing.T) {
	for _, permit := range []policy.Permit{
		{Principal: "user:a", Role: "unknown"}, {Principal: "user:a", Privilege: "view", Scope: "/"}, {Principal: "user:a", Privilege: "view", Until: "soon"},
		{Principal: "a", Privilege: "view"}, {Principal: "user:a"}, {Principal: "has:view", Privilege: "view"},
	} {
		e := compile("/ allow has:view").Edit()
		permit.Application = "app"
		e.SetPermit(permit, true)
		if p := e.Done(); len(p.Defects()) != 1 || p.Decide(get("/", person("a")), nil).Outcome != policy.Denied {
			t.Errorf("%+v: %v", permit, p.Defects())
		}
	}
}

func TestDoubtfulSitesAreNeverLeftToAnotherApplication(t *testing.T) {
	for _, other := range []policy.Application{
		{Name: "rival", Sites: []string{"H.test"}}, {Name: "bad site", Sites: []string{"h.test/*"}}, {Name: "unreadable", Fault: errors.New("no")},
	} {
		e := compile("/** allow anyone").Edit()
		e.SetApplication(other, true)
		if p := e.Done(); len(p.Defects()) == 0 || p.Decide(get("/", nil), nil).Outcome != policy.Unavailable {
			t.Errorf("%s: %v", other.Name, p.Defects())
		}
	}
}

func TestSitesThatDifferInCaseAlone(t *testing.T) {
	e := compile("/** allow anyone").Edit()
	e.SetApplication(policy.Application{Name: "docs", Sites: []string{"h.test/Docs", "h.test/docs"}}, true)
	for p, targets := e.Done(), []string{"/Docs/x", "/docs/x"}; len(targets) > 0; targets = targets[1:] {
		if got := p.Decide(get(targets[0], nil), nil); got.Outcome != policy.Denied || got.Application.Name != "docs" {
			t.Errorf("%s: %+v", targets[0], got)
		}
	}
}

func TestHooksAreAskedOnlyWhenTheResultDependsOnThem(t *testing.T) {
	for rules, want := range map[string]string{
		"/** allow hook:h=yes":                                      "allowed yes",
		"/** allow hook:h=yes; /** allow user:a":                    "allowed",
		"/** allow hook:h=yes; /** deny user:a":                     "denied",
		"/** allow hook:h=yes; /** deny hook:h=no":                  "allowed no yes",
		"/** allow user:b; /** deny hook:h=yes":                     "denied",
		"/** allow hook:h=yes; /x allow user:a":                     "allowed",
		"/** allow hook:h=yes; /X allow user:b":                     "denied",
		"/{id} allow hook:h={id}":                                   "denied x",
		"/** allow hook:h=fails":                                    "unavailable fails",
		"/** allow user:a; /** deny hook:h=fails":                   "unavailable fails",
		"/** allow hook:h=no; /** allow hook:h=yes; / allow nobody": "allowed no yes",
	} {
		asked, request := "", get("/x", person("a"))
		request.Ask = func(_ *identity.Identity, call policy.HookCall) (bool, error) {
			if asked += " " + call.Value; call.Value == "fails" {
				return true, errors.New("down")
			}
			return call.Value == "yes", nil
		}
		if got := compile(strings.Split(rules, ";")...).Decide(request, nil).Outcome.String(); got+asked != want {
			t.Errorf("%s: %s, want %s", rules, got+asked, want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range []struct{ before, after, want string }{
		{"", "/** allow authenticated; /a/** allow group:a; /a/b deny user:b", ""},
		{"", "/** allow authenticated; /a allow anyone GET", "/a is closed to all methods but GET, HEAD"},
		{"", "/** allow authenticated; /a allow anyone GET; /a allow nobody", ""},
		{"", "/a allow authenticated; /a allow group:a", `"/a allow group:a" is pointless beside "/a allow authenticated"`},
		{"", "/{x} allow user:{x}; /{y} allow user:{y} GET", `"/{y} allow user:{y} for GET" is pointless`},
		{"", "/a allow authenticated GET; /a allow group:a", ""},
		{"", "/** deny user:a; /a allow user:a", `"/a allow user:a" is pointless beside "/** deny user:a"`},
		{"", "/a/** allow anyone; /a/b deny user:a", "is defeated on /a/**"},
		{"", "/** allow anyone; /a/** allow authenticated; /a/b deny user:a", ""},
		{"", "/** allow authenticated; /a/** deny nobody", "closes nothing"},
		{"", "/a/** allow user:a PROPFIND,DELETE; /a/b/** allow nobody", "ignores the rules of /a/b/**; set upstream: {webdav: true}"},
		{"", "/a/** allow user:a PROPFIND,DELETE; /b/** allow nobody", ""},
		{"", "/a/* allow user:a; /*/b allow user:b", "/*/b and /a/* cross, and /a/* alone decides /a/b"},
		{"", "/a/* allow user:a; /*/b allow user:b; /a/b allow nobody", ""},
		{"", "/a/*.x allow user:a; /*/*.y allow user:b", ""},
		{"/** allow anyone; /a/** allow user:a", "/** allow anyone", "removing the last allow row of /a/** opens it"},
		{"/** allow anyone; /a/** allow user:a", "/** allow anyone; /a/** allow nobody", ""},
		{"/a/** allow user:a", "/b allow user:a", ""},
		{"/** allow authenticated; /a deny user:a", "/** allow authenticated", `removing the row "/a deny user:a" opens`},
		{"/** allow authenticated; /a deny user:a", "/** allow authenticated; /a deny user:a", ""},
	} {
		split := func(rules string) []string { return strings.FieldsFunc(rules, func(r rune) bool { return r == ';' }) }
		got := compile(split(c.after)...).Warnings("app", compile(split(c.before)...))
		if c.want == "" && len(got) > 0 || c.want != "" && (len(got) != 1 || !strings.Contains(got[0].Message, c.want)) {
			t.Errorf("%q to %q: %v, want %q", c.before, c.after, got, c.want)
		}
	}
}

func large(rules, permits int) *policy.Policy {
	e := compile("/** allow authenticated", "/** deny group:banned", "/{term}/{course}/** allow has:view@{term}/{course}", "/home/{name}/** allow user:{name}").Edit()
	for i := range rules {
		e.SetRule(row(fmt.Sprintf("/area%d/** allow group:g%d", i, i)), true)
		e.SetRule(row(fmt.Sprintf("/home/{name}/** allow user:u%d", i)), true)
	}
	for i := range permits {
		e.SetPermit(policy.Permit{Application: "app", Principal: fmt.Sprint("group:g", i%2), Privilege: "view", Scope: fmt.Sprint("2026F/COURSE", i)}, true)
	}
	return e.Done()
}

var ordinaryTargets = []string{"/2026F/COURSE3/Week1.mp4?t=1", "/home/A-Name-That-Is-Longer-Than-Thirty-Two-Bytes/x", "/area1/x"}

func TestAnOrdinaryPathCostsNoAllocation(t *testing.T) {
	p, who := large(100, 100), person("a-name-that-is-longer-than-thirty-two-bytes", "g1")
	for _, target := range ordinaryTargets {
		var decision policy.Decision
		request := get(target, who)
		if count := testing.AllocsPerRun(100, func() { decision = p.Decide(request, nil) }); count > 0 || decision.Outcome != policy.Allowed {
			t.Errorf("%s: %v with %v allocations", target, decision.Outcome, count)
		}
	}
}

func BenchmarkDecide(b *testing.B) {
	who := person("a-name-that-is-longer-than-thirty-two-bytes", "g1")
	for _, size := range []int{10, 100_000} {
		p := large(size, size*10)
		for _, target := range ordinaryTargets {
			b.Run(fmt.Sprintf("%d%.6s", size, target), func(b *testing.B) {
				for request := get(target, who); b.Loop(); {
					p.Decide(request, nil)
				}
			})
		}
	}
}

// FuzzPattern shows that Check and the Editor agree, and that whatever they accept can be judged, reviewed and removed.
func FuzzPattern(f *testing.F) {
	for _, seed := range [][2]string{
		{"/", "anyone"}, {"/{a}/*.x/**", "user:x{a}"}, {"/*/%2F", "has:view@a"}, {"/{a}", "group:cn={a},dc=b"}, {"//", "attr:="}, {"/{", "{"}, {"/\xff/", "USER: a"},
	} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, path, principal string) {
		rule, base := policy.Rule{Application: "app", Path: path, Effect: "allow", Principal: principal}, compile("/*/** allow nobody")
		e := base.Edit()
		e.SetRule(rule, true)
		p := e.Done()
		p.Warnings("app", base)
		if outcome := p.Decide(get("/a/b.x/c", person("a")), nil).Outcome; rule.Validate() != nil && outcome != policy.Unavailable {
			t.Fatalf("Validate says %v, but the request is %v", rule.Validate(), outcome)
		}
		p.Decide(get(path, person("a")), &policy.Trace{})
		e = p.Edit()
		e.SetRule(rule, false)
		if p = e.Done(); len(p.Defects()) > 0 || p.Decide(get("/a/b.x/c", person("a")), nil).Outcome != policy.Denied {
			t.Fatal("the row left something behind")
		}
	})
}

func TestAnAllowedOriginDoesNotOpenPreflights(t *testing.T) {
	framed := app
	framed.AllowedOrigins = []string{"https://learn.test"}
	e := compile("/** allow authenticated").Edit()
	e.SetApplication(framed, true)

	request := get("/a", nil)
	request.Method = "OPTIONS"
	request.Preflight = true
	if got := e.Done().Decide(request, nil); got.Outcome != policy.Denied {
		t.Errorf("an anonymous OPTIONS is %v", got.Outcome)
	}
}
