package policy

import (
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// An Application is a named set of sites with its settings. Its rules and
// permits are rows of their own.
type Application struct {
	Name       string              `json:"-"`
	Sites      []string            `json:"sites,omitempty"`
	Privileges []Privilege         `json:"privileges,omitempty"`
	Roles      map[string][]string `json:"roles,omitempty"`
	Upstream   urlpath.Upstream    `json:"upstream,omitzero"`
	// DeniedStatus is 401 if a known person who is not allowed is challenged again.
	DeniedStatus int `json:"denied_status,omitempty"`
	// Superadmins hold every privilege unless this is false.
	Superadmins *bool `json:"superadmins,omitempty"`
	// PassAuthorization lets the upstream see credentials that are meant for Postern.
	PassAuthorization bool `json:"pass_authorization,omitempty"`
	// Preflight passes CORS preflights, which browsers send without credentials.
	Preflight bool `json:"preflight,omitempty"`
	// AllowedOrigins are the sites whose pages may frame and call it as the person who is signed in.
	AllowedOrigins []string `json:"allowed_origins,omitempty"`
	// FallbackHook is asked about a privilege that no permit gives.
	FallbackHook string      `json:"fallback_hook,omitempty"`
	Refusal      RefusalText `json:"refusal,omitzero"`
	// Fault is set by a store that could not read these settings whole.
	Fault error `json:"-"`
}

// HasSuperadmins reports whether superadmins hold the application's privileges.
func (a *Application) HasSuperadmins() bool { return a.Superadmins == nil || *a.Superadmins }

// Validate reports the first fault that the settings have in themselves.
func (a *Application) Validate() error {
	if err := ValidateName(a.Name); err != nil {
		return err
	}
	if err := a.Refusal.Validate(); err != nil {
		return err
	}
	if err := define(*a).fault; err != nil {
		return err
	}
	if err := a.validatePrivilegesAndRoles(); err != nil {
		return err
	}

	for _, origin := range a.AllowedOrigins {
		if err := ValidateOrigin(origin); err != nil {
			return err
		}
	}
	if a.FallbackHook != "" {
		if err := ValidateName(a.FallbackHook); err != nil {
			return err
		}
	}
	if !slices.Contains([]int{0, http.StatusUnauthorized, http.StatusForbidden}, a.DeniedStatus) {
		return errors.New("denied_status: write 401 or 403")
	}
	return nil
}

func (a *Application) validatePrivilegesAndRoles() error {
	seen := map[reference]bool{}
	declare := func(kind, name string) error {
		if err := ValidateName(name); err != nil {
			return err
		}

		declared := reference{kind, caseless.Fold(name)}
		if seen[declared] {
			return fmt.Errorf("the %s %q is named twice; keep one", kind, name)
		}
		seen[declared] = true
		return nil
	}

	for _, p := range a.Privileges {
		if err := declare(privilegeName, p.Name); err != nil {
			return err
		}
		if !slices.Contains([]ScopeMatch{Exact, IgnoreCase, Numeric}, p.ScopeMatch) {
			return fmt.Errorf("scope_match %q: write ignore_case or numeric, or leave it out", p.ScopeMatch)
		}
	}
	for role := range a.Roles {
		if err := declare(roleName, role); err != nil {
			return err
		}
	}
	return nil
}

// Normalized spells the settings in the one way in which they are stored.
func (a Application) Normalized() Application {
	if a.HasSuperadmins() {
		a.Superadmins = nil
	}
	if a.DeniedStatus == http.StatusForbidden {
		a.DeniedStatus = 0
	}
	a.Refusal.Message = strings.TrimSpace(a.Refusal.Message)
	a.Sites = appendMissing(nil, a.Sites...)

	a.Roles = maps.Clone(a.Roles)
	for role, privileges := range a.Roles {
		a.Roles[role] = append([]string{}, privileges...) // never nil, which JSON would spell as null
	}
	return a
}

// A RefusalText is what an application tells the people that it turns away.
type RefusalText struct {
	Message string `json:"message,omitempty"`
	Contact string `json:"contact,omitempty"`
}

// Validate keeps a refusal short enough for every proxy to relay.
func (r RefusalText) Validate() error {
	isTooLong := len(r.Message) > 1000 || len(r.Contact) > 200
	oneLine := strings.ReplaceAll(r.Message, "\n", "") + r.Contact
	if isTooLong || ValidateText(oneLine) != nil {
		return errors.New("a refusal has a message of up to 1,000 bytes of text, and a contact on one line of up to 200")
	}
	return nil
}

// A Privilege is something that a permit can grant.
type Privilege struct {
	Name       string     `json:"name"`
	ScopeMatch ScopeMatch `json:"scope_match,omitempty"`
}

// Manage is the privilege that every application has without declaring it.
const Manage = "manage"
