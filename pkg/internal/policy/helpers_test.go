package policy_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

var (
	settings = policy.Settings{Superadmins: []string{"group:root"}, Attributes: []string{"Number"}, Hooks: []string{"h"}}
	app      = policy.Application{Name: "app", Sites: []string{"h.test"}, Privileges: []policy.Privilege{{Name: "view"}}}
	noon     = time.Date(2030, 6, 15, 12, 0, 0, 0, time.UTC)
)

func person(user string, groups ...string) *identity.Identity {
	profile := identity.Profile{User: user, Attributes: map[string][]string{"number": {"7", user}}}
	for _, name := range groups {
		profile.Groups = append(profile.Groups, identity.Group{Name: name, DN: "cn=" + name + ",dc=test"})
	}
	return identity.New(profile)
}

// row reads "path effect principal [methods]".
func row(text string) policy.Rule {
	words := append(strings.Fields(text), "")
	return policy.Rule{Application: "app", Path: words[0], Effect: words[1], Principal: words[2], Methods: words[3]}
}

// compile returns a policy in which app has some rules, written as row reads them.
func compile(rules ...string) *policy.Policy {
	e := policy.New(settings).Edit()
	e.SetApplication(app, true)
	for _, text := range rules {
		e.SetRule(row(text), true)
	}
	return e.Done()
}

// splitRules splits a list of rules at its semicolons. It may be empty.
func splitRules(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ';' })
}

// withRule returns p with one more rule.
func withRule(p *policy.Policy, rule policy.Rule) *policy.Policy {
	e := p.Edit()
	e.SetRule(rule, true)
	return e.Done()
}

// withoutRule returns p with one rule less.
func withoutRule(p *policy.Policy, rule policy.Rule) *policy.Policy {
	e := p.Edit()
	e.SetRule(rule, false)
	return e.Done()
}

// withApplication returns p with an application added or replaced.
func withApplication(p *policy.Policy, application policy.Application) *policy.Policy {
	e := p.Edit()
	e.SetApplication(application, true)
	return e.Done()
}

// withPermits returns p with more permits, all of them in app.
func withPermits(p *policy.Policy, permits ...policy.Permit) *policy.Policy {
	e := p.Edit()
	for _, permit := range permits {
		permit.Application = app.Name
		e.SetPermit(permit, true)
	}
	return e.Done()
}

func wantOutcome(t *testing.T, got policy.Decision, want policy.Outcome) {
	t.Helper()
	if got.Outcome != want {
		t.Errorf("got %v (%s), want %v", got.Outcome, got.Reason, want)
	}
}

func get(target string, who *identity.Identity) *policy.Request {
	return &policy.Request{
		Method:   "GET",
		Host:     "h.test",
		Target:   target,
		Identity: who,
		Client:   netip.MustParseAddr("192.0.2.7"),
		Time:     noon,
	}
}
