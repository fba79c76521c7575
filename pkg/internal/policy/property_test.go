package policy_test

import (
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestCompiledPolicyAgreesWithNaiveEvaluator(t *testing.T) {
	outcomes := map[policy.Outcome]int{}
	for seed := range uint64(150) {
		g := newGenerator(seed, 1)
		versions := []version{emptyVersion()}
		for i := range 4 {
			versions = append(versions, g.edit(versions[i]))
		}

		// Judging only now also shows that an edit leaves earlier policies as they were.
		for i, v := range versions {
			for range 60 {
				request := g.request()
				want := v.model.decide(request)
				got := v.compiled.Decide(request, nil)
				traced := v.compiled.Decide(request, &policy.Trace{})
				if got.Outcome != want || traced.Outcome != want || traced.Rule != got.Rule {
					t.Fatalf("seed %d, version %d: %+v\nis %v (%s), want %v\n%+v",
						seed, i, request, got.Outcome, got.Reason, want, v.model)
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
		g := newGenerator(seed, 3)
		v := g.edit(emptyVersion())
		for range 40 {
			request := g.request()
			app := &v.model.applications[g.IntN(3)]
			scope := g.pick("- a A 007 a/7 a/b/c é")
			q := policy.Query{
				Application: app.Name,
				Privilege:   g.pick("view edit"),
				Identity:    request.Identity,
				Time:        noon,
				Ask:         request.Ask,
			}

			holdings, _ := v.compiled.Holdings(q)
			principal := "has:" + q.Privilege
			if scope != "" {
				q.Scope = &scope
				principal += "@" + scope
			}

			want := v.model.holds(app, principal, nil, request)
			if got := v.compiled.Has(q).Outcome == policy.Allowed; got != want {
				t.Fatalf("seed %d: %+v on %q is %v, want %v", seed, q, scope, got, want)
			}
			if !holdingsFit(holdings, scope, want) {
				t.Fatalf("seed %d: %+v on %q is %v, but the holdings are %+v", seed, q, scope, want, holdings)
			}
		}
	}
}

// holdingsFit reports whether holdings agree with the answer about a scope (empty: any). What they
// list must be held, and if they are complete, they list something for whoever holds anything.
func holdingsFit(holdings policy.Holdings, scope string, held bool) bool {
	listed := holdings.All || slices.Contains(holdings.Scopes, scope)
	if scope == "" && len(holdings.Scopes) > 0 {
		listed = true
	}

	if scope == "" && holdings.Complete {
		return listed == held
	}
	return held || !listed
}

func FuzzDecideAgreesWithNaiveEvaluator(f *testing.F) {
	targets := []string{"/", "/a/b", "//a/b", `/\a\b`, "/a%2Fb;c", "/%252e%252e", "/a?b#c", "a", "/%", "/A/f.Y.x"}
	for seed, target := range targets {
		f.Add(uint64(seed), target)
	}

	f.Fuzz(func(t *testing.T, seed uint64, target string) {
		// The naive evaluator knows neither raw bytes nor a capture that spells a DN.
		isBeyondNaive := func(r rune) bool { return r > unicode.MaxASCII || r == '=' }
		if len(target) > 200 || strings.ContainsFunc(unescape(unescape(unescape(target))), isBeyondNaive) {
			return
		}

		g := newGenerator(seed, 2)
		v := g.edit(emptyVersion())
		request := g.request()
		request.Target = target

		want := v.model.decide(request)
		if got := v.compiled.Decide(request, nil).Outcome; got != want {
			t.Fatalf("%+v is %v, want %v\n%+v", request, got, want, v.model)
		}
	})
}
