package policy_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestAnUnreadableRuleClosesItsApplication(t *testing.T) {
	for _, c := range []struct{ name, rule, cause string }{
		{"a relative path", "a allow anyone", "start with /"},
		{"** in the middle", "/**/a allow anyone", "last segment"},
		{"* inside a name", "/a* allow anyone", "not a segment"},
		{"a doubled slash", "/a//b allow anyone", "empty segment"},
		{"a query", "/a?b allow anyone", "query"},
		{"a dot segment", "/.. allow anyone", ". or .."},
		{"a stray percent sign", "/100% allow anyone", "%25"},
		{"a repeated capture", "/{a}/{a} allow anyone", "twice"},
		{"an unknown effect", "/ permit anyone", "allow or deny"},
		{"a principal without a kind", "/ allow admins", "group:NAME"},
		{"a user without a name", "/ allow user:", "name is missing"},
		{"a denied privilege", "/ deny has:view", "allow rule"},
		{"an unknown capture", "/ allow user:{x}", "does not capture {x}"},
		{"a stray brace", "/{x} allow user:{x", "stray brace"},
		{"an empty scope", "/ allow has:view@", "empty"},
		{"an attribute without a value", "/ allow attr:x", "NAME=VALUE"},
		{"an undeclared privilege", "/ allow has:veiw", `"veiw" is not declared`},
		{"an undeclared attribute", "/ deny attr:other=1", "ldap.attributes"},
		{"* as a method", "/ deny anyone *", "leave methods out"},
		{"an empty list", "/ allow anyone ,", "names nothing"},
	} {
		t.Run(c.name, func(t *testing.T) {
			broken := compile("/** allow anyone", c.rule)
			if defects := broken.Defects(); len(defects) != 1 || !strings.Contains(defects[0].String(), c.cause) {
				t.Errorf("got %v, want %q", defects, c.cause)
			}

			query := policy.Query{Application: "app", Privilege: "view", Identity: person("a")}
			wantOutcome(t, broken.Decide(get("/x/y/z", nil), nil), policy.Unavailable)
			wantOutcome(t, broken.Has(query), policy.Unavailable)

			mended := withoutRule(broken, row(c.rule))
			if defects := mended.Defects(); len(defects) > 0 {
				t.Errorf("removing it leaves %v", defects)
			}
			wantOutcome(t, mended.Decide(get("/x", nil), nil), policy.Allowed)
		})
	}
}

func TestUnreadablePermitsGrantNothing(t *testing.T) {
	for name, permit := range map[string]policy.Permit{
		"an unknown role":            {Principal: "user:a", Role: "unknown"},
		"an empty segment":           {Principal: "user:a", Privilege: "view", Scope: "/"},
		"no date":                    {Principal: "user:a", Privilege: "view", Until: "soon"},
		"a principal without a kind": {Principal: "a", Privilege: "view"},
		"neither role nor privilege": {Principal: "user:a"},
		"a privilege as its holder":  {Principal: "has:view", Privilege: "view"},
	} {
		t.Run(name, func(t *testing.T) {
			p := withPermits(compile("/ allow has:view"), permit)
			if defects := p.Defects(); len(defects) != 1 {
				t.Errorf("defects: %v", defects)
			}
			wantOutcome(t, p.Decide(get("/", person("a")), nil), policy.Denied)
		})
	}
}

func TestUncertainSitesAreNeverLeftToAnotherApplication(t *testing.T) {
	for name, other := range map[string]policy.Application{
		"a contested site":    {Name: "other", Sites: []string{"H.test"}},
		"an unreadable site":  {Name: "other", Sites: []string{"h.test/*"}},
		"unreadable settings": {Name: "other", Fault: errors.New("no")},
	} {
		t.Run(name, func(t *testing.T) {
			p := withApplication(compile("/** allow anyone"), other)
			if len(p.Defects()) == 0 {
				t.Error("no defect is reported")
			}
			wantOutcome(t, p.Decide(get("/", nil), nil), policy.Unavailable)
		})
	}
}

// FuzzPattern shows that Validate and the Editor agree, and that whatever they accept can be
// judged, reviewed and removed.
func FuzzPattern(f *testing.F) {
	f.Add("/", "anyone")
	f.Add("/{a}/*.x/**", "user:x{a}")
	f.Add("/*/%2F", "has:view@a")
	f.Add("/{a}", "group:cn={a},dc=b")
	f.Add("//", "attr:=")
	f.Add("/{", "{")
	f.Add("/\xff/", "USER: a")

	f.Fuzz(func(t *testing.T, path, principal string) {
		rule := policy.Rule{Application: "app", Path: path, Effect: "allow", Principal: principal}
		request := get("/a/b.x/c", person("a"))
		base := compile("/*/** allow nobody")
		p := withRule(base, rule)

		// These must not panic.
		p.Warnings("app", base)
		p.Decide(get(path, person("a")), &policy.Trace{})

		if outcome := p.Decide(request, nil).Outcome; rule.Validate() != nil && outcome != policy.Unavailable {
			t.Fatalf("Validate says %v, but the request is %v", rule.Validate(), outcome)
		}

		p = withoutRule(p, rule)
		if len(p.Defects()) > 0 || p.Decide(request, nil).Outcome != policy.Denied {
			t.Fatal("the row left something behind")
		}
	})
}
