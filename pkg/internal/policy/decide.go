package policy

import (
	"strings"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// Decide judges a request: it passes only if every reading of its path passes
// with each of its methods. Trace may be nil. An ordinary path costs no allocation.
func (p *Policy) Decide(request *Request, trace *Trace) Decision { return p.Admit(request, nil, trace) }

// Admit is Decide as the proxies get it. A request that passes anonymously
// passes whoever sent it, so identify is called only if that could turn a
// denial, and may return nil. The trace is of the last judging.
func (p *Policy) Admit(request *Request, identify func() *identity.Identity, trace *Trace) Decision {
	host, err := urlpath.Host(request.Host)
	if err != nil {
		return refused(err.Error())
	}
	if len(request.Overrides) > maxOverrides {
		return refused("too many method overrides")
	}
	if p.sitesUnknown {
		return Decision{Outcome: Unavailable, Reason: "the sites of an application cannot be read"}
	}
	sites := p.sites.best(host)
	if sites == nil {
		return refused(reasonUnknownSite)
	}

	var segments [24]string
	first, plain := urlpath.Plain(segments[:0], request.Target)
	readings := [][]string{first}
	if !plain {
		if readings, err = urlpath.Readings(request.Target, sites.upstream); err != nil {
			return refused(err.Error())
		}
	}
	owner, reason := sites.agreedOwner(readings)
	if owner == nil {
		return refused(reason)
	}
	if trace != nil {
		trace.Site = owner.text
	}
	app := p.applications[owner.application]
	if app.closed || owner.contestedBy != "" {
		return app.unavailable()
	}
	if !plain && app.settings.Upstream != sites.upstream {
		if readings, err = urlpath.Readings(request.Target, app.settings.Upstream); err != nil {
			return refused(err.Error())
		}
	}

	others, reason := p.otherResources(app, host, request)
	if reason != "" {
		return Decision{Outcome: Refused, Reason: reason, Application: app.settings}
	}

	j := judge{policy: p, app: app, who: p.subject(request.Identity), host: host, client: request.Client, now: request.Time, trace: trace}
	var buf [16]spellings
	matches := app.rules.match(buf[:0], readings[0])
	decide := func() Decision {
		if trace != nil {
			trace.Readings = nil
		}
		return j.resources(j.readings(readings, matches, request.Method, request.Overrides), others)
	}
	decision := j.withHooks(request.Ask, decide)
	if decision.Outcome == Denied && request.Preflight && app.settings.Preflight {
		decision = Decision{Outcome: Allowed, Reason: "the application passes CORS preflights"}
	} else if decision.Outcome == Denied && identify != nil {
		if j.who = p.subject(identify()); j.who.Identity != nil {
			decision = j.withHooks(request.Ask, decide)
		}
	}
	decision.Application = app.settings
	return decision
}

const (
	maxOverrides      = 4
	reasonUnknownSite = "no application has this site"
)

func refused(reason string) Decision { return Decision{Outcome: Refused, Reason: reason} }

// agreedOwner returns a site of the application that all readings belong to, or why there is none.
func (h *hostSites) agreedOwner(readings [][]string) (agreed *site, reason string) {
	for _, reading := range readings {
		for _, ignoreCase := range caseModes(h.upstream.IgnoresCase) {
			switch owner := h.owner(reading, ignoreCase); {
			case owner == nil:
				return nil, reasonUnknownSite
			case agreed != nil && agreed.application != owner.application:
				return nil, "the readings of the path belong to different applications"
			case agreed == nil || owner.contestedBy != "":
				agreed = owner
			}
		}
	}
	return agreed, reasonUnknownSite
}

var exactThenBlind = []bool{false, true}

// caseModes lists whether to ignore case, once for each way an upstream may match.
func caseModes(pin urlpath.Pin) []bool {
	switch pin {
	case urlpath.Never:
		return exactThenBlind[:1]
	case urlpath.Always:
		return exactThenBlind[1:]
	default:
		return exactThenBlind
	}
}

// readings returns the worst decision among all ways to take the request.
// Matches are the first reading's.
func (j *judge) readings(readings [][]string, matches []spellings, method string, overrides []string) Decision {
	var worst Decision
	judged := false
	for at, reading := range readings {
		if at > 0 {
			matches = j.app.rules.match(nil, reading)
		}
		modes := caseModes(j.app.settings.Upstream.IgnoresCase)
		if allSpelledLike(matches, reading) {
			modes = modes[:1]
		}
		for _, j.ignoreCase = range modes {
			for i := -1; i < len(overrides); i++ {
				if j.method = strings.ToUpper(method); i >= 0 {
					j.method = strings.ToUpper(overrides[i])
				}
				if decision := j.reading(matches, reading); !judged || decision.worseThan(worst) {
					worst, judged = decision, true
				}
			}
		}
	}
	return worst
}

func (d Decision) worseThan(other Decision) bool {
	return other.Outcome == Allowed && d.Outcome != Allowed || other.Outcome == Denied && d.Outcome == Refused
}

// allSpelledLike reports whether letter case makes no difference to a reading.
func allSpelledLike(matches []spellings, reading []string) bool {
	for _, match := range matches {
		for _, set := range match {
			if !set.pattern.spelledLike(reading) {
				return false
			}
		}
	}
	return true
}
