package policy

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/identity"
)

// Status is the one place where a decision becomes 200. Who is nil for an
// anonymous visitor, and err is the error of signing in, if there was one.
func Status(decision Decision, who *identity.Identity, err error) int {
	isOutage := err != nil && !identity.IsRejection(err)

	switch {
	case isOutage, decision.Outcome == Unavailable:
		return http.StatusServiceUnavailable
	case err == nil && decision.Outcome == Allowed:
		return http.StatusOK
	case decision.Outcome == Refused:
		return http.StatusForbidden
	case who == nil, decision.Application.DeniedStatus == http.StatusUnauthorized:
		return http.StatusUnauthorized
	}
	return http.StatusForbidden
}
