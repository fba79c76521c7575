package probe

import (
	"fmt"
	"net/http"
)

// pagesPath is one below /postern/ that Postern serves whatever its settings.
const pagesPath = "/postern/api/v1/me"

// reachedPages recognises the API's challenge. A guard would have answered with a report.
func reachedPages(a answer) bool {
	return a.isPosternChallenge() && a.header.Get("Content-Type") == "application/problem+json"
}

func (p *prober) checkPages(a answer) {
	const subject = "/postern/"

	evidence := []string{fmt.Sprintf("GET %s: %s", pagesPath, a)}
	switch {
	case reachedPages(a):
		p.pass(subject, "it is passed on to Postern")
	case a.report != nil:
		p.fail(subject, "it is guarded like the application, so nobody can reach the sign-in page", evidence, pagesNotPassed(p.result.Proxy))
	case p.result.Proxy == "": // the guard's causes cover it
		p.fail(subject, "it does not reach Postern either", evidence)
	case a.status == http.StatusUnauthorized, a.status == http.StatusForbidden:
		p.fail(subject, "it is refused before it reaches Postern", evidence, pagesRestricted, pagesNotPassed(p.result.Proxy))
	default:
		p.fail(subject, "it does not reach Postern, so sign-in and the widget cannot work on this host", evidence, pagesNotPassed(p.result.Proxy))
	}
}
