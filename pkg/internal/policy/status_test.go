package policy_test

import (
	"errors"
	"net/http"
	"testing"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestStatus(t *testing.T) {
	bob := person("bob")
	rejected := &identity.Rejection{Reason: "wrong password"}
	outage := errors.New("the directory is unavailable")

	for _, c := range []struct {
		name         string
		outcome      policy.Outcome
		who          *identity.Identity
		err          error
		deniedStatus int
		want         int
	}{
		{name: "a public page", outcome: policy.Allowed, want: http.StatusOK},
		{name: "an allowed person", outcome: policy.Allowed, who: bob, want: http.StatusOK},
		{name: "no credentials", outcome: policy.Denied, want: http.StatusUnauthorized},
		{name: "wrong credentials", outcome: policy.Denied, err: rejected, want: http.StatusUnauthorized},
		{name: "a rejection outranks an allowance", outcome: policy.Allowed, err: rejected, want: http.StatusUnauthorized},
		{name: "an outage outranks an allowance", outcome: policy.Allowed, who: bob, err: outage, want: http.StatusServiceUnavailable},
		{name: "a broken policy", outcome: policy.Unavailable, who: bob, want: http.StatusServiceUnavailable},
		{name: "a denied person", outcome: policy.Denied, who: bob, want: http.StatusForbidden},
		{name: "denied_status", outcome: policy.Denied, who: bob, deniedStatus: http.StatusUnauthorized, want: http.StatusUnauthorized},
		{name: "signing in cannot help", outcome: policy.Refused, want: http.StatusForbidden},
	} {
		t.Run(c.name, func(t *testing.T) {
			decision := policy.Decision{Outcome: c.outcome, Application: &policy.Application{DeniedStatus: c.deniedStatus}}
			if got := policy.Status(decision, c.who, c.err); got != c.want {
				t.Errorf("got %d, want %d", got, c.want)
			}
		})
	}
}
