package policy

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// maxParties bounds each list of a ReadingAudience.
const maxParties = 1000

// An Audience says who can open a URL: those who pass all of its readings.
type Audience struct {
	Application string             `json:"application,omitempty"`
	Reason      string             `json:"reason,omitempty"` // why nobody can
	Readings    []*ReadingAudience `json:"readings"`
}

// A ReadingAudience admits its Allowed, except those among its Denied.
type ReadingAudience struct {
	Path         string  `json:"path"`
	IgnoringCase bool    `json:"ignoring_case"`
	Allowed      []Party `json:"allowed"`
	Denied       []Party `json:"denied"`
	Truncated    bool    `json:"truncated"`
}

// A Party is a principal with captures filled in. If its rule has From, it counts at those addresses alone.
type Party struct {
	Principal string  `json:"principal"`
	Rule      Rule    `json:"rule"`
	Permit    *Permit `json:"permit,omitempty"`
}

// Audience lists whom the rows name that judge a request. It takes the application and the
// readings from the evaluator's own trace, and the rows from the evaluator's rules of precedence.
func (p *Policy) Audience(request Request) Audience {
	request.Identity = nil
	request.Overrides = nil
	var trace Trace
	decision := p.Decide(&request, &trace)

	audience := Audience{Readings: []*ReadingAudience{}}
	if decision.Application != nil {
		audience.Application = decision.Application.Name
	}
	if len(trace.Readings) == 0 {
		audience.Reason = decision.Reason
	}

	app := p.applications[audience.Application]
	for _, step := range trace.Readings {
		j := judge{policy: p, app: app, now: request.Time, method: step.Method, caseMode: step.caseMode}
		audience.Readings = append(audience.Readings, j.audience(step.segments))
	}
	return audience
}

// audience lists the parties of the rows that decide would test for a reading.
func (j *judge) audience(reading []string) *ReadingAudience {
	matches := j.app.rules.match(nil, reading)

	var allowing, denying []*rule
	for _, set := range j.allowSets(nil, matches, reading) {
		allowing = j.appendApplying(allowing, set.allow)
	}
	for _, set := range j.denySets(nil, matches, reading) {
		denying = j.appendApplying(denying, set.deny)
	}

	allowed := j.parties(allowing, reading)
	denied := j.parties(denying, reading)
	return &ReadingAudience{
		Path:         urlpath.Format(reading),
		IgnoringCase: j.caseMode == caseInsensitive,
		Allowed:      firstByPrincipal(allowed),
		Denied:       firstByPrincipal(denied),
		Truncated:    len(allowed) > maxParties || len(denied) > maxParties,
	}
}

// firstByPrincipal sorts parties, and returns the first maxParties.
func firstByPrincipal(parties []Party) []Party {
	slices.SortStableFunc(parties, func(a, b Party) int { return strings.Compare(a.Principal, b.Principal) })
	return parties[:min(len(parties), maxParties)]
}

// appendApplying appends those of some rows that apply, and may name somebody.
func (j *judge) appendApplying(applying, rules []*rule) []*rule {
	for _, r := range rules {
		if r.coversMethod(j.method) && !r.expires.passed(j.now) && r.who.key != nobody {
			applying = append(applying, r)
		}
	}
	return applying
}

// parties lists whom some rows name.
func (j *judge) parties(rules []*rule, reading []string) []Party {
	parties := []Party{}
	holders := j.holders(rules, reading)
	for _, r := range rules {
		if r.who.privilege != "" {
			parties = append(j.appendImplicitHolders(parties, r), holders[r]...)
		} else {
			parties = append(parties, Party{Principal: r.principalAt(reading), Rule: r.Rule})
		}
	}
	return parties
}

// principalAt spells a row's principal, which is no privilege, with a reading's captures filled in.
func (r *rule) principalAt(reading []string) string {
	if r.who.key != "" {
		return r.Principal
	}
	if r.who.hook != "" {
		return strings.TrimSuffix(hookPrefix+r.who.hook+"="+r.who.template.value(reading), "=")
	}

	key := r.who.template.key(nil, reading)
	if dn, isDN := strings.CutPrefix(key, identity.GroupDNPrefix); isDN {
		return identity.GroupPrefix + dn
	}
	return key
}

// appendImplicitHolders appends those who may hold a row's privilege without a permit.
func (j *judge) appendImplicitHolders(parties []Party, r *rule) []Party {
	if j.app.settings.HasSuperadmins() && len(j.policy.superadmins) > 0 {
		parties = append(parties, Party{Principal: "superadmins", Rule: r.Rule})
	}
	if hook := j.app.settings.FallbackHook; hook != "" {
		parties = append(parties, Party{Principal: hookPrefix + hook, Rule: r.Rule})
	}
	return parties
}
