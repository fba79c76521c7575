package policy

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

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

// Audience lists whom the rows name that judge a request. It takes the
// application and readings from the evaluator's own trace.
func (p *Policy) Audience(request Request) Audience {
	var trace Trace
	request.Identity, request.Overrides = nil, nil
	decision := p.Decide(&request, &trace)
	audience := Audience{Readings: []*ReadingAudience{}}
	if decision.Application != nil {
		audience.Application = decision.Application.Name
	}
	if len(trace.Readings) == 0 {
		audience.Reason = decision.Reason
	}
	for _, step := range trace.Readings {
		j := judge{policy: p, app: p.applications[audience.Application], now: request.Time, method: step.Method, caseMode: step.caseMode}
		audience.Readings = append(audience.Readings, j.audience(step.segments))
	}
	return audience
}

func (j *judge) audience(reading []string) *ReadingAudience {
	a := &ReadingAudience{Path: urlpath.Format(reading), IgnoringCase: j.caseMode == caseInsensitive, Allowed: []Party{}, Denied: []Party{}}
	decided := false
	for _, match := range j.app.rules.match(nil, reading) {
		decides := false
		for _, set := range match {
			if !j.matches(set, reading) {
				continue
			}
			if a.Denied = j.parties(a.Denied, set.deny, reading); !decided {
				a.Allowed, decides = j.parties(a.Allowed, set.allow, reading), decides || len(set.allow) > 0
			}
		}
		decided = decided || decides
	}
	for _, parties := range []*[]Party{&a.Allowed, &a.Denied} {
		slices.SortStableFunc(*parties, func(a, b Party) int { return strings.Compare(a.Principal, b.Principal) })
		if len(*parties) > maxParties {
			*parties, a.Truncated = (*parties)[:maxParties], true
		}
	}
	return a
}

func (j *judge) parties(parties []Party, rules []*rule, reading []string) []Party {
	for _, r := range rules {
		switch {
		case !r.coversMethod(j.method), r.expires.passed(j.now), r.who.key == nobody:
		case r.who.privilege != "":
			parties = j.holders(parties, r, r.who.template.scope(nil, reading))
		case r.who.hook != "":
			parties = append(parties, Party{Principal: strings.TrimSuffix(hookPrefix+r.who.hook+"="+r.who.template.value(reading), "="), Rule: r.Rule})
		case r.who.key == "":
			key := r.who.template.key(nil, reading)
			if dn, isDN := strings.CutPrefix(key, identity.GroupDNPrefix); isDN {
				key = identity.GroupPrefix + dn
			}
			parties = append(parties, Party{Principal: key, Rule: r.Rule})
		default:
			parties = append(parties, Party{Principal: r.Principal, Rule: r.Rule})
		}
	}
	return parties
}

func (j *judge) holders(parties []Party, r *rule, scope string) []Party {
	if j.app.settings.HasSuperadmins() && len(j.policy.superadmins) > 0 {
		parties = append(parties, Party{Principal: "superadmins", Rule: r.Rule})
	}
	if hook := j.app.settings.FallbackHook; hook != "" {
		parties = append(parties, Party{Principal: hookPrefix + hook, Rule: r.Rule})
	}
	hashes := ancestry(nil, scope)
	for holder, grants := range j.app.grants.all() {
		for g := range covering(grants, j.app.privileges[r.who.privilege], scope, hashes, j.now) {
			if holder != nobody && len(parties) <= maxParties {
				parties = append(parties, Party{g.principal, r.Rule, new(g.row(j.app.name))})
			}
		}
	}
	return parties
}
