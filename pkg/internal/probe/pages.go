package probe

import (
	"context"
	"fmt"
	"net/http"
)

const (
	apiPrefix = "/postern/api/v1/"
	// pagesPath is one below /postern/ that Postern serves whatever its settings.
	pagesPath = apiPrefix + "me"
)

// reachedPages recognises the API's challenge. A guard would have answered with a report.
func reachedPages(a answer) bool {
	return a.isPosternChallenge() && a.isProblem()
}

func (a answer) isProblem() bool { return a.header.Get("Content-Type") == "application/problem+json" }

// misroutedPages lists the requests below /postern/ that another route takes, because
// of their ending. No guard covers those. Postern's own answer is the API's 404.
func (p *prober) misroutedPages(ctx context.Context) []string {
	var misrouted []string
	for _, ending := range []string{".php", ".css"} {
		target := apiPrefix + placeholder + ending
		a := p.client.send(ctx, request{method: http.MethodGet, target: target})
		if a.status != http.StatusNotFound || !a.isProblem() {
			misrouted = append(misrouted, fmt.Sprintf("GET %s: %s", target, a))
		}
	}
	return misrouted
}

// inspectPages finds out whether /postern/ reaches Postern, starting from the answer for pagesPath.
func (p *prober) inspectPages(ctx context.Context, a answer) {
	const subject = "/postern/"

	evidence := []string{fmt.Sprintf("GET %s: %s", pagesPath, a)}
	var misrouted []string
	if reachedPages(a) {
		misrouted = p.misroutedPages(ctx)
	}

	switch {
	case len(misrouted) > 0:
		p.fail(subject, "another route takes part of it, unguarded", misrouted, pagesNotPassed(p.result.Proxy))
	case reachedPages(a):
		p.pass(subject, "it is passed on to Postern")
	case a.report != nil:
		p.fail(subject, "it is guarded like the application, so nobody can reach the sign-in page",
			evidence, pagesNotPassed(p.result.Proxy))
	case p.result.Proxy == unknownProxy: // the guard's causes cover it
		p.fail(subject, "it does not reach Postern either", evidence)
	case a.status == http.StatusUnauthorized, a.status == http.StatusForbidden:
		p.fail(subject, "it is refused before it reaches Postern", evidence, pagesRestricted, pagesNotPassed(p.result.Proxy))
	default:
		p.fail(subject, "it does not reach Postern, so sign-in and the widget cannot work on this host",
			evidence, pagesNotPassed(p.result.Proxy))
	}
}
