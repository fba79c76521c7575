package policy_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

// A person must be in the audience of a URL exactly if the evaluator lets them open it. The naive
// evaluator is asked too, since the other two share their precedence and could be wrong together.
func TestAudienceAgreesWithDecide(t *testing.T) {
	outcomes := map[policy.Outcome]int{}
	for seed := range uint64(120) {
		g := newGenerator(seed, 4)
		v := g.edit(g.edit(emptyVersion()))
		for range 25 {
			request := g.request()
			request.Overrides = nil // an audience is for one method
			audience := v.compiled.Audience(*request)

			for _, who := range people {
				request.Identity = who
				decided := v.compiled.Decide(request, nil).Outcome
				modelled := v.model.decide(request)
				listed := v.model.isInAudience(audience, request)
				if listed != (decided == policy.Allowed) || listed != (modelled == policy.Allowed) {
					t.Fatalf("seed %d: %+v\nis %v (naively %v), but in the audience: %v\n%s",
						seed, request, decided, modelled, listed, describeAudience(audience))
				}
				outcomes[decided]++
			}
		}
	}

	for _, outcome := range []policy.Outcome{policy.Allowed, policy.Denied, policy.Refused} {
		if outcomes[outcome] < 2000 {
			t.Errorf("too few requests were %v to show much: %v", outcome, outcomes)
		}
	}
}

// isInAudience reads an audience as a person would, knowing nothing of patterns or permits: in
// every reading, the caller must be among the allowed and not among the denied.
func (n *naive) isInAudience(audience policy.Audience, request *policy.Request) bool {
	isCaller := func(party policy.Party) bool { return n.isParty(party, request) }
	for _, reading := range audience.Readings {
		if !slices.ContainsFunc(reading.Allowed, isCaller) || slices.ContainsFunc(reading.Denied, isCaller) {
			return false
		}
	}
	return len(audience.Readings) > 0
}

func (n *naive) isParty(party policy.Party, request *policy.Request) bool {
	if !coversClient(party.Rule, request) {
		return false
	}

	switch party.Principal {
	case "superadmins":
		return n.isSuperadmin(request.Identity)
	case "hook:h": // without a value, it is the fallback hook
		privilege, _, _ := strings.Cut(strings.TrimPrefix(party.Rule.Principal, "has:"), "@")
		return request.Identity != nil && hookSays("", privilege)
	default:
		isDenied := party.Rule.Effect == policy.Deny && n.mayBe(request.Identity, party.Principal)
		return isDenied || n.is(request.Identity, party.Principal)
	}
}

// describeAudience writes each reading as "path: allowed but not denied", with semicolons between.
func describeAudience(audience policy.Audience) string {
	principals := func(parties []policy.Party) (names []string) {
		for _, party := range parties {
			names = append(names, party.Principal)
		}
		return names
	}

	var readings []string
	for _, r := range audience.Readings {
		readings = append(readings, fmt.Sprintf("%s: %v but not %v", r.Path, principals(r.Allowed), principals(r.Denied)))
	}
	return audience.Reason + strings.Join(readings, "; ")
}

func TestAudience(t *testing.T) {
	for _, c := range []struct{ name, rules, target, want string }{
		{"the narrowest allow rows", "/** allow anyone; /a allow user:b; /a allow user:a", "/a", "/a: [user:a user:b] but not []"},
		{"all deny rows", "/** deny user:b; /a deny user:c; /a allow user:a", "/a", "/a: [user:a] but not [user:b user:c]"},
		{"rows for other methods", "/** allow anyone; /a allow user:a POST", "/a", "/a: [] but not []"},
		{"nobody", "/a allow nobody", "/a", "/a: [] but not []"},
		{"a capture in a DN", "/{g} allow group:cn={g},dc=test", "/A", "/A: [group:cn=a,dc=test] but not []"},
		{"hooks", "/{id} allow hook:h={id}; /** deny hook:h", "/7", "/7: [hook:h=7] but not [hook:h]"},
		{"a privilege", "/{id} allow has:view@{id}", "/7", "/7: [superadmins user:bob] but not []"},
		{"each case mode", "/** allow anyone; /a allow user:a", "/A", "/A: [anyone] but not []; /A: [user:a] but not []"},
		{"a refused path", "/** allow anyone", "/..", "a reading of the path holds a . or .. segment"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := withViewOn(compile(splitRules(c.rules)...), "7")
			if got := describeAudience(p.Audience(*get(c.target, nil))); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestALargeAudienceIsTruncated(t *testing.T) {
	for _, c := range []struct {
		name      string
		permits   int
		truncated bool
	}{
		{"at the limit", 999, false}, // superadmins are a party too
		{"beyond it", 1000, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			e := compile("/ allow has:view").Edit()
			for i := range c.permits {
				e.SetPermit(policy.Permit{Application: "app", Principal: fmt.Sprint("user:u", i), Privilege: "view"}, true)
			}

			reading := e.Done().Audience(*get("/", nil)).Readings[0]
			if len(reading.Allowed) != 1000 || reading.Truncated != c.truncated {
				t.Errorf("%d parties, truncated: %v", len(reading.Allowed), reading.Truncated)
			}
		})
	}
}
