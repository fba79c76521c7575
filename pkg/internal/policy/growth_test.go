package policy

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"
)

// A growthShape gives the rules of the i-th part of a large policy, each as
// "path effect principal [methods [from [until]]]". A dash leaves a condition out.
type growthShape func(i int) string

// shapeOfText replaces each # with the number of the part.
func shapeOfText(rules string) growthShape {
	return func(i int) string { return strings.ReplaceAll(rules, "#", fmt.Sprint(i)) }
}

// inBinary spells a number with one text for each 0, and another for each 1.
func inBinary(i int, zero, one string) string {
	return strings.NewReplacer("0", zero, "1", one).Replace(fmt.Sprintf("%012b", i))
}

func shapedRule(text string) Rule {
	words := append(strings.Fields(text), "", "", "")
	condition := func(at int) string { return strings.TrimPrefix(words[at], "-") }
	return Rule{
		Application: "app", Path: words[0], Effect: words[1], Principal: words[2],
		Methods: condition(3), From: condition(4), Until: condition(5),
	}
}

// withShape returns p with some parts of a shape added or removed.
func withShape(p *Policy, s growthShape, parts int, present bool) *Policy {
	e := p.Edit()
	for i := range parts {
		for text := range strings.SplitSeq(s(i), ";") {
			e.SetRule(shapedRule(text), present)
		}
	}
	return e.Done()
}

func withShapedRules(p *Policy, rules string, present bool) *Policy {
	return withShape(p, shapeOfText(rules), 1, present)
}

func withoutRules(sites ...string) *Policy {
	e := New(Settings{Hooks: []string{"h"}}).Edit()
	e.SetApplication(Application{Name: "app", Sites: sites, Privileges: []Privilege{{Name: "view"}}}, true)
	return e.Done()
}

func allocationsOf(work func()) int {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return int(after.Mallocs - before.Mallocs)
}

// wantLinear expects four times the size to cost well under the sixteen times of a square.
func wantLinear(t *testing.T, what string, cost func(size int) int) {
	t.Helper()
	const size = 120

	small := cost(size)
	large := cost(4 * size)
	if large > 7*small {
		t.Errorf("%s: %d for %d parts, but %d for %d", what, small, size, large, 4*size)
	}
}

// lintSteps adds up what each check spends on a policy whose rules are all new.
func lintSteps(p *Policy) (steps int) {
	r := p.newRuleReview("app", New(Settings{}))
	sets := r.changes.current

	for _, c := range ruleChecks {
		r.run(c, sets, r.partnersAfterChanges(c, sets), false)
		steps += r.budget.spent
	}
	return steps
}

var growthShapes = map[string]growthShape{
	"privileges":                 shapeOfText("/x/** allow has:view@s#"),
	"hooks":                      shapeOfText("/x/** allow hook:h=#; /x/** deny hook:h=no#"),
	"captures":                   shapeOfText("/{x}/** allow group:{x}#"),
	"users":                      shapeOfText("/** allow authenticated; /x allow user:a#; /x deny user:d#"),
	"methods":                    shapeOfText("/x/** allow user:a M#"),
	"networks":                   shapeOfText("/x/** allow anyone - fd00::/64,fd01:#::/64; /x/** allow user:u#"),
	"patterns that cross":        shapeOfText("/a#/*/** allow group:a#; /*/b#/** allow group:b#"),
	"crossings without effect":   shapeOfText("/a#/*/** allow group:a; /*/b#/** allow group:a"),
	"wildcards that never meet":  shapeOfText("/a#/x/** allow group:a#; /*/b#/** allow group:b#"),
	"endings":                    shapeOfText("/a#/** allow group:a#; /*.e#/** allow group:b#"),
	"defeated denials":           shapeOfText("/p#/** allow anyone; /** deny user:b#"),
	"folders under many rows":    shapeOfText("/** allow user:a# GET; /** deny user:d#; /f#/** allow user:b GET"),
	"one folder with many files": shapeOfText("/** allow authenticated; /f/ deny user:d#; /f/#.pdf allow user:a"),
	"times": func(i int) string {
		return "/x/** allow user:a - - " + time.Date(2040, 1, i, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
	},
}

func TestReviewsGrowWithTheRows(t *testing.T) {
	empty := withoutRules("h.test")
	for name, s := range growthShapes {
		t.Run(name, func(t *testing.T) {
			wantLinear(t, "steps", func(size int) int { return lintSteps(withShape(empty, s, size, true)) })

			wantLinear(t, "allocations", func(size int) int {
				p := withShape(empty, s, size, true)
				return allocationsOf(func() {
					p.Warnings("app", empty)
					p.Gaps("app", time.Now())
					empty.Warnings("app", p)
					withShapedRules(p, "/** allow user:new", true).NewWarnings("app", p)
				})
			})
		})
	}
}

func TestCompilingGrowsWithTheSpellings(t *testing.T) {
	spelled := func(i int) string { return "/" + inBinary(i, "a", "A") + " allow user:a" }

	wantLinear(t, "allocations", func(size int) int {
		return allocationsOf(func() { withShape(withoutRules("h.test"), spelled, size, true) })
	})
}

func TestReviewsGrowWithTheSites(t *testing.T) {
	wantLinear(t, "steps", func(size int) int {
		var sites []string
		for i := range size {
			sites = append(sites, fmt.Sprint("h.test/p", i))
		}

		p := withShape(withoutRules(sites...), shapeOfText("/p#/** allow authenticated; /p#/x allow user:a"), size, true)
		r := p.newReviewer("app", time.Now(), newBudget())
		r.reviewSets(r.affectedBy(nil), nil)

		if len(r.gaps) != size {
			t.Errorf("%d sites have %d gaps", size, len(r.gaps))
		}
		return r.budget.spent
	})
}

func TestASiteThatManyApplicationsClaim(t *testing.T) {
	const count = 50
	e := New(Settings{}).Edit()
	for i := range count {
		e.SetApplication(Application{Name: fmt.Sprint("a", i), Sites: []string{"h.test"}}, true)
	}
	p := e.Done()

	named := map[string]bool{}
	for _, defect := range p.Defects() {
		named[defect.Application] = true
	}
	if len(named) != count || len(p.Defects()) > 2*count {
		t.Errorf("%d defects name %d applications", len(p.Defects()), len(named))
	}
	if got := p.Decide(&Request{Method: "GET", Host: "h.test", Target: "/"}, nil); got.Outcome != Unavailable {
		t.Errorf("got %v", got.Outcome)
	}
}

func TestOneDeepPatternAddsFewExamplesBeneath(t *testing.T) {
	examples := func(depth int) int {
		p := withShape(withoutRules("h.test"), shapeOfText("/f#/** allow anyone"), 20, true)
		p = withShapedRules(p, strings.Repeat("/s", depth)+" allow anyone", true)
		return len(examplesBeneath(nil, p.applications["app"].rules.around(nil)))
	}

	if shallow := examples(5); examples(50) != shallow {
		t.Errorf("%d examples, but %d with a deeper pattern", shallow, examples(50))
	}
}

func TestAudienceOfManyPrivilegeRows(t *testing.T) {
	for _, size := range []int{100, 2 * maxParties} {
		e := withShape(withoutRules("h.test"), shapeOfText("/** allow has:view@t/s#"), size, true).Edit()
		for i := range size {
			for _, scope := range []string{fmt.Sprint("t/s", i), fmt.Sprint("other/s", i)} {
				e.SetPermit(Permit{Application: "app", Principal: fmt.Sprint("user:u", i), Privilege: "view", Scope: scope}, true)
			}
		}

		got := e.Done().Audience(Request{Method: "GET", Host: "h.test", Target: "/"}).Readings[0]
		if len(got.Allowed) != min(size, maxParties) || got.Truncated != (size > maxParties) {
			t.Errorf("%d rows give %d parties, truncated: %v", size, len(got.Allowed), got.Truncated)
		}
		for _, party := range got.Allowed {
			if party.Rule.Principal != "has:view@"+party.Permit.Scope {
				t.Fatalf("%v is listed under %v", party.Permit, party.Rule)
			}
		}
	}
}

func TestAChangeIsWarnedOfAmongManyOldWarnings(t *testing.T) {
	flood := withShape(withoutRules("h.test"), growthShapes["patterns that cross"], 30, true)

	for _, c := range []struct{ name, before, added, removed, want string }{
		{name: "another crossing", before: "/z/*/c allow user:a", added: "/z/y/* allow user:b", want: "/z/*/c and /z/y/* cross"},
		{
			name: "a crossing that is uncovered", before: "/a9/b9/** allow nobody", removed: "/a9/b9/** allow nobody",
			want: "/*/b9/** and /a9/*/** cross",
		},
		{
			name: "a denial that is uncovered", before: "/z/** allow anyone; /z/y/** allow user:a; /z/y/x deny user:b",
			removed: "/z/y/** allow user:a", want: "is defeated on /z/**",
		},
		{name: "another kind", before: "/** allow user:a", added: "/** allow authenticated", want: "is pointless"},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := withShapedRules(flood, c.before, true)
			after := withShapedRules(before, c.added+c.removed, c.added != "")
			isWanted := func(w Warning) bool { return !w.IsOld && strings.Contains(w.Message, c.want) }

			if got := after.NewWarnings("app", before); !slices.ContainsFunc(got, isWanted) || len(got) > 2 {
				t.Errorf("the new warnings are %v", got)
			}
			if got := after.Warnings("app", before); !slices.ContainsFunc(got, isWanted) || len(got) > 2*MaxWarnings {
				t.Errorf("it is not among the %d warnings, or they are too many", len(got))
			}
		})
	}
}

func TestALongListHasTheSamePointlessRows(t *testing.T) {
	const rules = `/x allow has:view@a; /x allow has:view@a GET; /x allow has:view@b GET;
		/x allow user:a - 10.0.0.0/8,11.0.0.0/8; /x allow user:a GET 11.0.0.0/8; /x allow user:a GET 12.0.0.0/8;
		/x allow user:a PUT - 2040-01-01; /x allow user:a PUT - 2041-01-01; /x deny user:b POST; /x allow user:b POST`
	empty := withoutRules("h.test")
	short := withShapedRules(empty, rules, true)
	long := withShape(short, shapeOfText("/x allow user:a M# fd00:#::/64; /x deny user:b M#"), 2*fewRows, true)

	want := short.Warnings("app", empty)
	if got := long.Warnings("app", empty); len(want) != 4 || !slices.Equal(got, want) {
		t.Errorf("got %v, want these four: %v", got, want)
	}
}

func TestAReviewThatRunsOutSaysSo(t *testing.T) {
	p := withShape(withoutRules("h.test"), shapeOfText("/a#/** allow group:a#; /*/b# deny group:b#"), 100, true)

	r := p.newReviewer("app", time.Now(), &budget{})
	r.reviewSets(r.affectedBy(nil), nil)

	if !slices.ContainsFunc(r.gaps, func(gap Gap) bool { return gap.Kind == GapUnfinished }) {
		t.Errorf("none of %d gaps says so", len(r.gaps))
	}
	if allowance := 200 * stepsPerRow; r.budget.spent > 2*allowance {
		t.Errorf("it spent %d steps of %d", r.budget.spent, allowance)
	}
}
