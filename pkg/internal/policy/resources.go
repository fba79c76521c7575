package policy

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// A resource is a path besides its own that a request acts on.
type resource struct {
	what      string // in the words of a Reason
	readings  [][]string
	method    string
	overrides []string
	// isExample is set if it stands for paths beneath a folder. There may be thousands, so a trace
	// has only one that fails.
	isExample bool
}

// HasDestination reports whether a method writes to the path in the Destination header.
func HasDestination(method string) bool {
	return strings.EqualFold(method, "COPY") || strings.EqualFold(method, "MOVE")
}

// withImplyingMethods extends a deny row's methods to those that do the same by
// another name: COPY and MOVE read their source, and MOVE deletes it.
func withImplyingMethods(methods []string) []string {
	if slices.Contains(methods, "GET") {
		return append(methods, "COPY", "MOVE")
	}
	if slices.Contains(methods, "DELETE") {
		return append(methods, "MOVE")
	}
	return methods
}

// otherResources lists all that must pass besides the request's own path, or says why it is refused.
func (p *Policy) otherResources(app *application, host string, request *Request) (others []resource, reason string) {
	for _, alias := range request.Aliases {
		readings, reason := p.readingsWithin(app, host, alias)
		if reason != "" {
			return nil, "before it was rewritten, " + reason
		}
		others = append(others, resource{
			what: "the path before it was rewritten", readings: readings, method: request.Method, overrides: request.Overrides,
		})
	}

	for _, destination := range request.Destinations {
		readings, reason := p.destinationReadings(app, host, destination)
		if reason != "" {
			return nil, "in the Destination, " + reason
		}
		others = append(others, resource{what: "the Destination", readings: readings, method: "PUT"})
	}

	if !request.actsBeneath(app.settings.Upstream) {
		return others, ""
	}

	own, _ := urlpath.Readings(request.Target, app.settings.Upstream) // Admit has read it
	folders := append([]resource{{what: "it", readings: own, method: request.Method, overrides: request.Overrides}}, others...)
	for _, folder := range folders {
		examples, reason := p.beneath(app, host, folder)
		if reason != "" {
			return nil, reason
		}
		others = append(others, examples...)
	}
	return others, ""
}

// destinationReadings returns the readings of a Destination. Its path must belong to the application
// on the request's host as well as on its own, since some servers ignore the host in the URL.
func (p *Policy) destinationReadings(app *application, host, destination string) (readings [][]string, reason string) {
	if strings.Contains(destination, "?") { // servers disagree on whether it starts a query
		return nil, "the path holds a raw ?"
	}
	scheme, authority, target, absolute := urlpath.SplitURL(destination)
	if !absolute {
		return p.readingsWithin(app, host, destination)
	}

	named, err := urlpath.Host(authority)
	if err != nil {
		return nil, err.Error()
	}
	if !strings.EqualFold(scheme, "http") && !strings.EqualFold(scheme, "https") {
		return nil, "the scheme is neither http nor https"
	}
	if _, reason := p.readingsWithin(app, named, target); reason != "" {
		return nil, reason
	}
	return p.readingsWithin(app, host, target)
}

// readingsWithin returns the readings of a target, provided that they all belong to the application.
func (p *Policy) readingsWithin(app *application, host, target string) (readings [][]string, reason string) {
	sites := p.sites.best(host)
	if sites == nil {
		return nil, reasonUnknownSite
	}
	readings, err := urlpath.Readings(target, sites.upstream)
	if err != nil {
		return nil, err.Error()
	}

	owner, reason := sites.agreedOwner(readings)
	if owner == nil {
		return nil, reason
	}
	if owner.application != app.name || owner.contestedBy != "" {
		return nil, "the path belongs to another application"
	}

	readings, err = urlpath.Readings(target, app.settings.Upstream)
	if err != nil {
		return nil, err.Error()
	}
	return readings, ""
}

// decideResources returns the decision on the request's own path, unless another resource fails.
func (j *judge) decideResources(own Decision, others []resource) Decision {
	if own.Outcome != Allowed {
		return own
	}

	for _, other := range others {
		if decision := j.decideResource(other); decision.Outcome != Allowed {
			decision.Reason = "for " + other.what + ", " + decision.Reason
			return decision
		}
	}
	return own
}

// resource judges one resource. An example is left out of the trace unless it fails.
func (j *judge) decideResource(r resource) Decision {
	matches := j.app.rules.match(nil, r.readings[0])
	if r.isExample && j.trace != nil {
		untraced := *j
		untraced.trace = nil
		if decision := untraced.decideAllReadings(r.readings, matches, r.method, r.overrides); decision.Outcome == Allowed {
			return decision
		}
	}
	return j.decideAllReadings(r.readings, matches, r.method, r.overrides)
}
