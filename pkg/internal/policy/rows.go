package policy

import (
	"errors"
	"fmt"
	"strings"
)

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

// Normalized spells the lists as a policy file does.
func (r Rule) Normalized() Rule {
	if r.Validate() == nil {
		r.Methods = strings.ToUpper(strings.Join(splitList(r.Methods), ","))
		r.From = strings.Join(splitList(r.From), ",")
	}
	return r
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

// A Label is what people call a scope. It takes no part in a decision.
type Label struct{ Application, Scope, Label string }

func (l Label) String() string { return l.Scope + " is called " + l.Label }

// Validate validates the scope and the text.
func (l Label) Validate() error {
	if l.Label == "" || len(l.Label) > 200 || ValidateText(l.Label) != nil {
		return errors.New("a label is one line of up to 200 bytes")
	}
	return ValidateScope(l.Scope)
}

func clause(word, value string) string {
	if value == "" {
		return ""
	}
	return " " + word + " " + value
}

func splitList(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' || r == ' ' })
}
