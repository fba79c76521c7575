package policy

import (
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	maxOverrides      = 4
	reasonUnknownSite = "no application has this site"
)

// Decide judges a request: it passes only if every reading of its path passes
// with each of its methods. Trace may be nil. An ordinary path costs no allocation.
func (p *Policy) Decide(request *Request, trace *Trace) Decision {
	return p.Admit(request, nil, trace)
}

// Admit judges a request as Decide does, and finds out who sent it only if that matters.
//
// A request that passes anonymously passes whoever sent it, so identify is called only if that
// could turn a denial. It may return nil. The trace is of the last judging.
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

	// The application is not known yet, so read the path as any of those at this host might.
	var segments [24]string
	plainReading, isPlain := urlpath.Plain(segments[:0], request.Target)
	readings := [][]string{plainReading}
	if !isPlain {
		readings, err = urlpath.Readings(request.Target, sites.upstream)
		if err != nil {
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
	app := p.find(owner.application)
	if app.closed || owner.contestedBy != "" {
		return app.unavailable()
	}

	// The application's own settings may rule out some of those readings.
	if !isPlain && app.settings.Upstream != sites.upstream {
		readings, err = urlpath.Readings(request.Target, app.settings.Upstream)
		if err != nil {
			return refused(err.Error())
		}
	}

	j := judge{policy: p, app: app, host: host, client: request.Client, now: request.Time, trace: trace}
	decision := j.admit(request, readings, identify)
	decision.Application = app.settings
	return decision
}

// admit is Admit once the application and the readings of the path are known.
func (j *judge) admit(request *Request, readings [][]string, identify func() *identity.Identity) Decision {
	others, reason := j.policy.otherResources(j.app, j.host, request)
	if reason != "" {
		return refused(reason)
	}

	// The request may be judged many times, but the patterns that match it stay the same.
	var buf [usualMatches]spellings
	firstMatches := j.app.rules.match(buf[:0], readings[0])
	decide := func() Decision {
		if j.trace != nil {
			j.trace.Readings = nil
		}
		own := j.decideAllReadings(readings, firstMatches, request.Method, request.Overrides)
		return j.decideResources(own, others)
	}

	j.who = j.policy.subject(request.Identity)
	decision := j.withHooks(request.Ask, decide)
	if decision.Outcome != Denied {
		return decision
	}
	if request.Preflight && j.app.settings.Preflight {
		return Decision{Outcome: Allowed, Reason: "the application passes CORS preflights"}
	}
	if identify == nil {
		return decision
	}

	caller := identify()
	if caller == nil {
		return decision
	}
	j.who = j.policy.subject(caller)
	return j.withHooks(request.Ask, decide)
}

// refused is the decision on a request that nobody may make.
func refused(reason string) Decision {
	return Decision{Outcome: Refused, Reason: reason}
}
