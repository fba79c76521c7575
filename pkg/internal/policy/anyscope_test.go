package policy

import (
	"fmt"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// withManyViews gives everyone view on many scopes, through the year 2030.
func withManyViews() *Policy {
	e := New(Settings{}).Edit()
	e.SetApplication(Application{Name: "app", Privileges: []Privilege{{Name: "view"}, {Name: "edit"}}}, true)
	for i := range 10 * fewGrants {
		permit := Permit{Application: "app", Principal: "authenticated", Privilege: "view", Until: "2030-12-31"}
		permit.Scope = fmt.Sprint(i)
		e.SetPermit(permit, true)
	}
	return e.Done()
}

func TestAQuestionAboutAnyScopeTriesOneGrantOfEachKind(t *testing.T) {
	app := withManyViews().applications["app"]
	for holder := range app.grants.all() {
		if got := len(app.candidates(holder, "")); got != 1 {
			t.Errorf("%d grants of %s are tried", got, holder)
		}
	}
}

func TestAQuestionAboutAnyScopeFollowsEachChangeAmongManyPermits(t *testing.T) {
	change := func(p *Policy, privilege string, present bool) *Policy {
		e := p.Edit()
		e.SetPermit(Permit{Application: "app", Principal: "authenticated", Privilege: privilege, Scope: "x"}, present)
		return e.Done()
	}

	first := withManyViews()
	granted := change(change(first, "view", true), "edit", true)
	revoked := change(change(granted, "view", false), "edit", false)

	for _, c := range []struct {
		name      string
		policy    *Policy
		privilege string
		year      int
		want      Outcome
	}{
		{"in force", first, "view", 2030, Allowed},
		{"all expired", first, "view", 2031, Denied},
		{"never given", first, "edit", 2030, Denied},
		{"one outlasts the others", granted, "view", 2031, Allowed},
		{"one gives something else", granted, "edit", 2030, Allowed},
		{"the longest is revoked", revoked, "view", 2031, Denied},
		{"the shorter ones remain", revoked, "view", 2030, Allowed},
		{"the only one is revoked", revoked, "edit", 2030, Denied},
	} {
		t.Run(c.name, func(t *testing.T) {
			q := Query{Application: "app", Privilege: c.privilege, Time: time.Date(c.year, 6, 1, 0, 0, 0, 0, time.UTC)}
			q.Identity = identity.New(identity.Profile{User: "bob"})

			if got := c.policy.Has(q).Outcome; got != c.want {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}
