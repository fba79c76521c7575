package policy_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestValidateApplication(t *testing.T) {
	for _, c := range []struct {
		name     string
		settings policy.Application
		want     string
	}{
		{"sound settings", app, "<nil>"},
		{"no name", policy.Application{}, "not a valid name"},
		{"a site with a scheme", policy.Application{Name: "a", Sites: []string{"https://h.test"}}, "leave out the scheme"},
		{"a site with a port", policy.Application{Name: "a", Sites: []string{"h.test:80"}}, "leave the port out"},
		{"a privilege twice", policy.Application{Name: "a", Privileges: []policy.Privilege{{Name: "v"}, {Name: "V"}}}, "twice"},
		{"a scope_match", policy.Application{Name: "a", Privileges: []policy.Privilege{{Name: "v", ScopeMatch: "x"}}}, "scope_match"},
		{"a role's name", policy.Application{Name: "a", Roles: map[string][]string{"a b": nil}}, "not a valid name"},
		{"a role's privilege", policy.Application{Name: "a", Roles: map[string][]string{"r": {"v"}}}, "not declared"},
		{"an origin", policy.Application{Name: "a", AllowedOrigins: []string{"*"}}, "allowed origin"},
		{"a fallback hook", policy.Application{Name: "a", FallbackHook: "a b"}, "not a valid name"},
		{"a status", policy.Application{Name: "a", DeniedStatus: 404}, "401 or 403"},
		{"a contact", policy.Application{Name: "a", Refusal: policy.RefusalText{Contact: "a\nb"}}, "on one line"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := fmt.Sprint(c.settings.Validate()); !strings.Contains(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}
