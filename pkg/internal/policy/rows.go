package policy

import (
	"errors"
	"fmt"
	"strings"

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
	DeniedStatus  int  `json:"denied_status,omitempty"`
	NoSuperadmins bool `json:"no_superadmins,omitempty"`
	// PassAuthorization lets the upstream see credentials that are meant for Postern.
	PassAuthorization bool `json:"pass_authorization,omitempty"`
	// Preflight passes CORS preflights, which browsers send without credentials.
	Preflight bool `json:"preflight,omitempty"`
	// FallbackHook is asked about a privilege that no permit gives.
	FallbackHook string  `json:"fallback_hook,omitempty"`
	Refusal      Refusal `json:"refusal,omitzero"`
	// Fault is set by a store that could not read these settings whole.
	Fault error `json:"-"`
}

// A Refusal is what an application tells the people that it turns away.
type Refusal struct {
	Message string `json:"message,omitempty"`
	Contact string `json:"contact,omitempty"`
}

// Check keeps a refusal short enough for every proxy to relay.
func (r Refusal) Check() error {
	if len(r.Message) > 1000 || len(r.Contact) > 200 || CheckText(strings.ReplaceAll(r.Message, "\n", "")+r.Contact) != nil {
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

// The effects of a Rule.
const (
	Allow = "allow"
	Deny  = "deny"
)

// A Rule is one row of the ACL, as written. Methods and From are lists
// separated by commas or spaces; empty means no condition.
type Rule struct {
	Application string `json:"application"`
	Path        string `json:"path"`
	Effect      string `json:"effect"`
	Principal   string `json:"principal"`
	Methods     string `json:"methods,omitempty"`
	From        string `json:"from,omitempty"`
	Until       string `json:"until,omitempty"`
}

func (r Rule) String() string {
	return fmt.Sprintf("%s %s %s", r.Path, r.Effect, r.Principal) +
		clause("for", r.Methods) + clause("from", r.From) + clause("until", r.Until)
}

// A Permit gives a principal a role or a privilege, as written. An empty Scope covers all.
type Permit struct {
	Application string `json:"application"`
	Principal   string `json:"principal"`
	Role        string `json:"role,omitempty"`
	Privilege   string `json:"privilege,omitempty"`
	Scope       string `json:"scope,omitempty"`
	Until       string `json:"until,omitempty"`
}

func (p Permit) String() string {
	return p.Principal + clause("has role", p.Role) + clause("has privilege", p.Privilege) +
		clause("on", p.Scope) + clause("until", p.Until)
}

// A Member puts a user in a local group.
type Member struct {
	Group string `json:"group_name"`
	User  string `json:"user_id"`
}

func (m Member) String() string { return m.User + " is in " + m.Group }

func clause(word, value string) string {
	if value == "" {
		return ""
	}
	return " " + word + " " + value
}

func splitList(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}
