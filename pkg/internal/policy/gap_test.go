package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
)

const (
	signedIn   = "/** allow authenticated ; "
	decomposed = "Pru\u0308fungen"
)

func TestGapsAndTheirAdvice(t *testing.T) {
	for _, c := range []struct{ name, sites, rules, claim, advice string }{
		{"a folder", "", signedIn + "/payroll/ allow group:a", "GET https://h.test/payroll/anything stays open to whoever has signed in", "write /payroll/** instead"},
		{"a folder without its slash", "", signedIn + "/payroll allow group:a", "/payroll/anything stays open", "write /payroll/** instead"},
		{"a folder with a dot", "", signedIn + "/.git deny anyone", "/.git/anything stays open", "write /.git/** instead"},
		{"a folder named like a file", "", signedIn + "/a.zip/ allow nobody", "/a.zip/anything stays open", "write /a.zip/** instead"},
		{"one level", "", signedIn + "/payroll/* allow group:a", "/payroll/anything/anything stays open", "write /payroll/** instead"},
		{"one level at the root", "", signedIn + "/* allow group:a", "/anything/anything stays open", "write /*/** instead"},
		{"a capture", "", signedIn + "/home/{name} allow user:{name}", "/home/anything/anything stays open", "write /home/{name}/** instead"},
		{"a denied folder", "", signedIn + "/payroll/ deny group:a", "/payroll/anything stays open to group:a", "write /payroll/** instead"},
		{"a denied name", "", signedIn + "/payroll deny user:a", "/payroll/anything stays open to user:a", "write /payroll/** instead"},
		{"a denied root", "", signedIn + "/ deny user:a", "https://h.test/anything stays open", "write /** instead"},
		{"a denial above what is open", "", "/a/b/c/** allow group:b ; /a deny user:a", "/a/b/c/anything stays open to user:a with group:b", "write /a/** instead"},
		{"a denied method", "", signedIn + "/a/ deny user:a DELETE", "DELETE https://h.test/a/anything stays open", "write /a/** instead"},
		{"a denied network", "", signedIn + "/a/ deny anyone - 10.0.0.0/8", "whoever has signed in from 10.0.0.0/8", "write /a/** instead"},
		{"several allow rows", "", signedIn + "/a/ allow user:a ; /a/ allow user:b", "/a/anything stays open", "repeat its 2 allow rows for /a/** as well"},
		{"several deny rows", "", signedIn + "/a/ deny user:a ; /a/ deny user:b", "/a/anything stays open", "write /a/** instead in its 2 deny rows"},
		{"in a public site", "", "/** allow anyone ; /a/ allow authenticated", "stays open to anyone", "write /a/** instead"},
		{"in a group's site", "", "/** allow group:cn=b,dc=test ; /a allow group:a", "stays open to group:cn=b,dc=test", "write /a/** instead"},
		{"in a privilege's site", "", "/** allow has:view ; /a/ allow has:edit", "stays open to has:view", "write /a/** instead"},
		{"in a course", "", "/{c}/** allow has:view@{c} ; /{c}/grades allow has:edit@{c}", "stays open to has:view@{c}", "write /{c}/grades/** instead"},
		{"in a home", "", "/{u}/** allow user:{u} ; /{u}/.ssh deny anyone", "stays open to user:anything", "write /{u}/.ssh/** instead"},
		{"in a hook's site", "", "/** allow hook:h ; /a/ allow group:a", "stays open to hook:h", "write /a/** instead"},
		{"in a network's site", "", "/** allow anyone - 10.0.0.0/8 ; /a/ allow group:a", "anyone from 10.0.0.0/8", "write /a/** instead"},
		{"for one network", "", signedIn + "/a/ allow authenticated - 10.0.0.0/8", "/a/anything stays open", "write /a/** instead"},
		{"for writing", "", signedIn + "/a/ allow authenticated GET ; /a/ allow group:a", "POST https://h.test/a/anything", "for /a/** as well"},
		{"on a wildcard host", "*.h.test", signedIn + "/a/ allow group:a", "https://anything.h.test/a/anything", "write /a/** instead"},

		{"a script", "", signedIn + "/setup.php allow group:a", "/setup.php/anything stays open", "write /setup.php/** instead"},
		{"a denied script", "", signedIn + "/cgi-bin/Run.CGI deny anyone", "/cgi-bin/Run.CGI/anything stays open", "write /cgi-bin/Run.CGI/** instead"},
		{"an index script", "", signedIn + "/admin/index.php allow group:a", "https://h.test/admin/ stays open", "write /admin/** instead"},
		{"an index script and its rest", "", signedIn + "/admin/index.php/** allow group:a", "https://h.test/admin/ stays open", "write /admin/** instead"},
		{"an index page", "", signedIn + "/admin/index.html allow group:a", "https://h.test/admin/ stays open", "write /admin/** instead"},
		{"a default page", "", signedIn + "/admin/Default.aspx allow group:a", "https://h.test/admin/ stays open", "write /admin/** instead"},
		{"a denied index", "", signedIn + "/admin/index.php deny user:a", "https://h.test/admin/ stays open", "write /admin/index.php/** instead, and repeat the rule for /admin/ as well"},
		{"the site's index", "", signedIn + "/index.php allow group:a", "https://h.test/ stays open", "write /index.php/** instead, and repeat the rule for / as well"},
		{"an index in a folder with rules", "", "/a/** allow group:b ; /a/index.jsp allow group:a", "https://h.test/a/ stays open to group:b", "for /a/ as well"},
		{"a folder's scripts", "", signedIn + "/admin/*.php allow group:a", "https://h.test/admin/ stays open", "write /admin/** instead"},
		{"all scripts", "", signedIn + "/*.php allow group:a", "https://h.test/ stays open", "write /*.php/** instead, and repeat the rule for / and /*/*.php/** as well"},
		{"banned scripts", "", signedIn + "/up/*.php deny anyone", "/up/anything.php/anything stays open", "write /up/*.php/** instead, and repeat the rule for /up/*/*.php/** as well"},
		{"an ending", "", signedIn + "/*.bak deny anyone", "/anything/anything.bak stays open", "repeat the rule for /*/*.bak as well"},

		{"no prefix", "h.test/cal", signedIn + "/admin/** allow group:a", "https://h.test/cal/admin/anything stays open", "write /cal/admin/** instead"},
		{"no prefix on a denial", "h.test/cal/", "/cal/** allow authenticated ; /admin/** deny user:a", "/cal/admin/anything stays open", "write /cal/admin/** instead"},
		{"no prefix, and so no access", "h.test/cal", "/admin/** allow group:a", "/cal/admin/anything stays closed to group:a", "write /cal/admin/** instead"},
		{"two prefixes", "h.test/a h.test/b", signedIn + "/x/** allow group:a", "/a/x/anything stays open", "write /a/x/** instead, and repeat the rule for /b/x/** as well"},
		{"a prefix on one of two sites", "g.test h.test/cal", signedIn + "/x/** allow group:a", "h.test/cal/x/anything stays open", "repeat the rule for /cal/x/** as well"},
		{"another application's paths", "", signedIn + "/other/admin/** allow group:a", "/other/admin/anything stays open", "move the rule to the application other"},

		{"a denied typo", "", signedIn + "/a/** deny user:a DELTE", "DELETE https://h.test/a/anything stays open", "write the methods DELETE instead"},
		{"a typo among methods", "", signedIn + "/a/** deny user:a PUT,PSOT", "POST https://h.test/a/anything stays open", "write the methods PUT, POST instead"},
		{"a WebDAV typo", "", signedIn + "/a/** deny user:a PROPFND", "PROPFIND https", "write the methods PROPFIND instead"},
		{"a word for methods", "", signedIn + "/a/** deny user:a WRITE", "POST https", "write the methods POST, PUT, PATCH, DELETE instead"},
		{"an allowed typo", "", "/a/** allow user:a GTE", "GET https://h.test/a/anything stays closed to user:a", "write the methods GET instead"},

		{"a list of principals", "", signedIn + "/** deny user:a,_user:b", "stays open to user:a", `write ["user:a", "user:b"] instead`},
		{"a list of groups", "", signedIn + "/** deny group:a,_b;c", "stays open to group:a", `write ["group:a", "group:b", "group:c"] instead`},
		{"a list with spaces", "", signedIn + "/** deny user:a_or_group:b_user:c", "stays open to user:a", `write ["user:a", "group:b", "user:c"] instead`},
		{"a list of attributes", "", signedIn + "/** deny attr:number=1,_attr:number=2", "stays open to attr:number=1", `["attr:number=1", "attr:number=2"]`},
		{"a list after a DN", "", signedIn + "/** deny group:cn=a,dc=test,_group:cn=b,dc=test", "stays open to group:cn=a,dc=test", `["group:cn=a,dc=test", "group:cn=b,dc=test"]`},
		{"a list above what is open", "", "/a/** allow authenticated ; /** deny user:a,b", "/a/anything stays open to user:a", `["user:a", "user:b"]`},
		{"an allowed list", "", "/** allow user:a,_user:b", "stays closed to user:a", `["user:a", "user:b"]`},
		{"a stray comma", "", signedIn + "/** deny user:a,", "stays open to user:a", `write "user:a" instead`},

		{"alternatives", "", signedIn + "/(hr|pay)roll/** allow group:a", "/hrroll/anything stays open", "for /hrroll/** and /payroll/** as well"},
		{"alternatives without brackets", "", signedIn + "/hr|pay/** deny user:a", "/hr/anything stays open", "for /hr/** and /pay/** as well"},
		{"either case", "", signedIn + "/[Aa]dmin/** allow group:a", "/admin/anything stays open", "for /admin/** as well"},
		{"an anchor", "", signedIn + "/a$/b.pdf$ deny user:a", "/a/b.pdf stays open", "for /a/b.pdf as well"},
		{"a route's parameter", "", signedIn + "/users/:id/** allow group:a", "/users/anything stays open", "for /users/*/** as well"},
		{"the host in the path", "", signedIn + "/h.test/a/** allow group:a", "https://h.test/a/anything stays open", "for /a/** as well"},

		{"a decomposed path", "", signedIn + "/" + decomposed + "/** allow group:a", "/Pr%C3%BCfungen/anything stays open", "repeat the rule for /Pr%C3%BCfungen/** as well"},
		{"a decomposed path in escapes", "", signedIn + "/u%CC%88/** deny user:a", "/%C3%BC/anything stays open", "for /%C3%BC/** as well"},
		{"an invisible character", "", signedIn + "/admin\u200b/** allow group:a", "/admin/anything stays open", "for /admin/** as well"},
		{"a decomposed name", "", "/** allow user:zoe\u0308", "stays closed to user:zo\u00eb", "write \"user:zo\u00eb\" instead"},
		{"a decomposed prefix", "h.test/other/" + decomposed, "/** allow group:a", "/other/Pr%C3%BCfungen/anything stays open", "add the site h.test/other/Pr%C3%BCfungen,"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := sketchOf(c.sites, c.rules)
			before := s.compile(t)
			gaps := before.Gaps("app", noon)
			if len(gaps) != 1 || !strings.Contains(gaps[0].Message, c.claim) || !strings.Contains(gaps[0].Message, c.advice) {
				t.Fatalf("got %q, want %q and %q", gaps, c.claim, c.advice)
			}

			after := s.follow(t, gaps[0]).compile(t)
			if left := after.Gaps("app", noon); len(left) > 0 {
				t.Errorf("the advice leaves %q", left)
			}

			// A removal is rightly warned of where rows move to another application.
			if strings.HasPrefix(c.advice, "move") {
				return
			}
			for _, warning := range after.Warnings("app", before) {
				if !strings.Contains(warning.Message, "is closed to all methods") {
					t.Errorf("the advice brings: %s", warning.Message)
				}
			}
		})
	}
}

func TestASpaceBesideASlashIsAGap(t *testing.T) {
	s := sketchOf("", signedIn+"/exams/** allow group:a")
	s.rules[1].Path = "/exams /**"

	gaps := s.compile(t).Gaps("app", noon)
	if len(gaps) != 1 || !strings.Contains(gaps[0].Message, "for /exams/** as well") {
		t.Fatalf("got %q", gaps)
	}
	s.follow(t, gaps[0])
}

func TestSoundRulesHaveNoGaps(t *testing.T) {
	for _, c := range []struct{ name, sites, rules string }{
		{"a whole folder", "", signedIn + "/a/** allow group:a ; /b/** deny user:b"},
		{"nothing else is open", "", "/a/ allow group:a ; /setup.php allow group:a ; /b deny user:b"},
		{"the rest is closed", "", "/** allow nobody ; /a/* allow group:a"},
		{"the same people either way", "", "/** allow group:a ; /a/ allow group:a"},
		{"what is below has its own rule", "", signedIn + "/a/ allow group:a ; /a/** allow authenticated"},
		{"what is below is denied already", "", signedIn + "/a deny user:a ; /** deny user:a"},
		{"a document", "", signedIn + "/a/salaries.xlsx allow group:a ; /.env deny anyone"},
		{"the home page", "", signedIn + "/ allow group:a"},
		{"a public page", "", signedIn + "/login allow anyone ; /login.php allow anyone GET,POST ; /a/*.css allow anyone"},
		{"a public page that is read-only", "", signedIn + "/a allow anyone GET ; /a allow nobody"},
		{"an endpoint for another group", "", "/a/** allow group:a ; /a/status allow group:b GET"},
		{"a denial that has no effect on the public", "", "/** allow anyone ; /a/ deny user:a"},
		{"the prefix is there", "h.test/cal", "/cal/** allow authenticated ; /Cal/a/** allow group:a ; /*/b/** deny user:b"},
		{"each site has its rules", "h.test/a h.test/b", signedIn + "/a/x/** allow group:a"},
		{"WebDAV's methods", "", signedIn + "/** deny user:a PROPFIND,PROPPATCH,MKCOL,COPY,MOVE,LOCK,UNLOCK,REPORT,ACL,MKCALENDAR,BIND,LINK,BCOPY"},
		{"other real methods", "", signedIn + "/** deny user:a PURGE,QUERY,TRACK,LIST,M-SEARCH,FROBNICATE"},
		{"a typo beside the method", "", signedIn + "/** deny user:a DELETE,DELTE"},
		{"a DN", "", signedIn + `/** deny group:cn=Smith\,_John,_ou=groups,dc=test`},
		{"a value with a comma", "", signedIn + "/** deny attr:number=1,_2"},
		{"a name with spaces", "", signedIn + "/** deny group:Research_and_Development"},
		{"names with brackets and colons", "", signedIn + "/wiki/Help:Go_(game)/** allow group:a ; /[2026]/** deny user:a"},
		{"a decomposed name in a deny row, which holds in any spelling", "", signedIn + "/** deny user:zoe\u0308"},
		{"composed text", "", signedIn + "/Pr\u00fcfungen/** allow user:zo\u00eb"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if gaps := sketchOf(c.sites, c.rules).compile(t).Gaps("app", noon); len(gaps) > 0 {
				t.Errorf("got %q", gaps)
			}
		})
	}
}

func TestAdviceHoldsInRandomPolicies(t *testing.T) {
	followed := 0
	for seed := range uint64(600) {
		g := newGenerator(seed, 6)
		rules := []string{"/** allow " + g.pick("authenticated anyone group:a has:view nobody")}
		for range 1 + g.IntN(5) {
			folder := g.pick("/ /a/ /A/ /*/ /cal/ /a/b/ /u\u0308/")
			path := folder + g.pick("a b b/ * ** s.php index.php *.php *.pdf s.php/** b/**")
			who := g.pick("anyone authenticated nobody user:a user:b group:a group:b user:a,b")
			rules = append(rules, fmt.Sprintf("%s %s %s %s", path, g.pick("allow deny"), who, g.pick("- - - GET POST DELETE")))
		}

		s := sketchOf(g.pick("h.test h.test h.test/cal"), strings.Join(rules, " ; "))
		for steps := 0; ; steps++ {
			gaps := s.compile(t).Gaps("app", noon)
			if len(gaps) == 0 {
				break
			}
			if steps == 40 {
				t.Fatalf("seed %d: the advice for %q never ends: %q", seed, rules, gaps)
			}
			s = s.follow(t, gaps[0])
			followed++
		}
	}
	if followed < 400 {
		t.Errorf("only %d warnings were followed", followed)
	}
}

func TestGapsInPermitsAndMembers(t *testing.T) {
	e := compile("/** allow authenticated", "/a/** deny group:temps").Edit()
	for _, permit := range []policy.Permit{
		{Principal: "user:a, user:b"},
		{Principal: "user:c", Scope: "u\u0308"},
		{Principal: "user:d", Scope: "17/../18"},
		{Principal: "group:cn=a,dc=test", Scope: "a, b"},
	} {
		permit.Application = "app"
		permit.Privilege = "view"
		e.SetPermit(permit, true)
	}
	e.SetMember(policy.Member{Group: "temps", User: "a; b"}, true)
	e.SetMember(policy.Member{Group: "temps", User: "c"}, true)
	e.SetMember(policy.Member{Group: "unused", User: "d, e"}, true)

	want := []string{
		`"user:a, user:b" is one name, not a list, so the permit reaches nobody; write ["user:a", "user:b"] instead`,
		`GET https://h.test/a/anything stays open to user:a; write ["a", "b"] instead`,
		`the scope "17/../18" has a . or .. segment`,
		`the scope "u\u0308" is typed in decomposed Unicode`,
	}
	gaps := e.Done().HolderGaps("app", noon)
	if !slices.EqualFunc(gaps, want, func(gap policy.Gap, text string) bool { return strings.Contains(gap.Message, text) }) {
		t.Errorf("got %q, want %q", gaps, want)
	}
}

func TestOnlyAWidenedRuleIsInherited(t *testing.T) {
	for _, c := range []struct {
		name, before, after string
		want                bool
	}{
		{"the same rule", "/a/* allow user:a", "/a/** allow user:a", true},
		{"more people", "/a/* allow user:a", "/a/** allow user:a ; /a/** allow user:b", false},
		{"another folder", "/a/* allow user:a", "/b/** allow user:a", false},
		{"a pattern in between", "/a/b/* allow user:a ; /a/*/c allow anyone", "/a/** allow user:a ; /a/*/c allow anyone", false},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := sketchOf("", c.before)
			if got := sketchOf("", c.after).compile(t).Inherits("app", before.rules[0].Path, before.compile(t)); got != c.want {
				t.Errorf("got %v", got)
			}
		})
	}
}

// FuzzGaps shows that whatever the policy accepts can be reviewed, and that a gap says where it lies.
func FuzzGaps(f *testing.F) {
	f.Add("h.test/u\u0308", "/{a}/*.php", "user:{a}, b", "DELTE")
	f.Add("*/a/b", "/\u200b/", "group:,", "GET-")
	f.Add("*.test", "/%2F;/index.php/", "has:view@a, has:view@b", "")
	f.Fuzz(func(t *testing.T, site, path, principal, methods string) {
		e := compile("/** allow authenticated").Edit()
		e.SetApplication(policy.Application{Name: "app", Sites: []string{site}, Privileges: app.Privileges}, true)
		for _, effect := range []string{policy.Allow, policy.Deny} {
			e.SetRule(policy.Rule{Application: "app", Path: path, Effect: effect, Principal: principal, Methods: methods}, true)
		}

		for _, gap := range e.Done().Gaps("app", noon) {
			if len(gap.Rules) == 0 && gap.Site == "" {
				t.Errorf("it lies nowhere: %s", gap.Message)
			}
		}
	})
}

// manyRules has the rule that a format gives, for each of 100,000 numbers.
func manyRules(format string) *policy.Policy {
	e := compile("/** allow authenticated").Edit()
	for i := range 100_000 {
		e.SetRule(row(fmt.Sprintf(format, i)), true)
	}
	return e.Done()
}

func TestTheCostOfOnePathsGapsDoesNotGrowWithTheRules(t *testing.T) {
	p := manyRules("/area%d/ allow group:a")
	var gaps []policy.Gap
	allocations := testing.AllocsPerRun(1, func() { gaps = p.Gaps("app", noon, "/area7/") })
	if len(gaps) != 1 || allocations > 1000 {
		t.Errorf("%d gaps cost %v allocations", len(gaps), allocations)
	}
}

func BenchmarkGaps(b *testing.B) {
	for name, format := range map[string]string{
		"sound":          "/area%d/** allow group:a",
		"one pattern":    "/area/ allow user:u%d",
		"allowed folder": "/area%d/ allow group:a",
		"denied folder":  "/area%d/ deny group:a",
		"denied people":  "/area/ deny user:u%d",
		"typos":          "/** deny user:u%d DELTE",
	} {
		b.Run(name, func(b *testing.B) {
			p := manyRules(format)
			for b.Loop() {
				p.Gaps("app", time.Now())
			}
		})
	}
}
