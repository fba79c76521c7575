package policyfile

import (
	"cmp"
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/policy"
)

// These mirror the file's keys. They are marshalled as JSON, which is YAML too.
type (
	fileText struct {
		Version      int                        `json:"version"`
		Groups       map[string][]string        `json:"groups,omitempty"`
		Applications map[string]applicationText `json:"applications,omitempty"`
	}
	applicationText struct {
		// Lists are written even when empty, since one that is left out is left alone.
		Sites      []string            `json:"sites"`
		Privileges []any               `json:"privileges"`
		Roles      map[string][]string `json:"roles"`
		policy.Application
		Scopes  map[string]string `json:"scopes"`
		Rules   []ruleText        `json:"rules"`
		Permits []permitText      `json:"permits"`
	}
	ruleText struct {
		Path    string   `json:"path"`
		Allow   string   `json:"allow,omitempty"`
		Deny    string   `json:"deny,omitempty"`
		Methods []string `json:"methods,omitempty"`
		From    []string `json:"from,omitempty"`
		Until   string   `json:"until,omitempty"`
	}
	permitText struct {
		To        string `json:"to"`
		Role      string `json:"role,omitempty"`
		Privilege string `json:"privilege,omitempty"`
		Scope     string `json:"scope,omitempty"`
		Until     string `json:"until,omitempty"`
	}
)

// MarshalJSON writes the groups and applications as a policy file. The same rows give the same
// bytes, in whatever order.
func (f *File) MarshalJSON() ([]byte, error) {
	text := fileText{Version: 1, Groups: map[string][]string{}, Applications: map[string]applicationText{}}
	for _, group := range f.Groups {
		text.Groups[group.Name] = textOfMembers(group.Members)
	}
	for _, app := range f.Applications {
		text.Applications[app.Name] = textOfApplication(app)
	}

	data, err := json.Marshal(text)
	return escapeForYAML(data), err
}

// ValidateKey refuses the name of a group or a labelled scope that is too long to be a key in YAML.
func ValidateKey(key string) error {
	const maxKey = 1024 // characters, with quotes and escapes

	quoted, _ := json.Marshal(key) // plain data
	if utf8.RuneCount(escapeForYAML(quoted)) > maxKey {
		return errors.New("it is too long for a key in YAML; keep it under 1,000 characters")
	}
	return nil
}

func textOfMembers(members []policy.Member) []string {
	users := []string{}
	for _, member := range members {
		users = append(users, member.User)
	}
	slices.Sort(users)
	return users
}

func textOfApplication(app Application) applicationText {
	text := applicationText{
		Application: app.Application,
		Sites:       append([]string{}, app.Sites...),
		Privileges:  textOfPrivileges(app.Privileges),
		Roles:       map[string][]string{},
		Scopes:      map[string]string{},
		Rules:       textOfRules(app.Rules),
		Permits:     textOfPermits(app.Permits),
	}

	maps.Copy(text.Roles, app.Normalized().Roles)
	for _, label := range app.Labels {
		text.Scopes[label.Scope] = label.Label
	}
	return text
}

// textOfPrivileges returns each privilege as its name alone, unless there is more to say.
func textOfPrivileges(privileges []policy.Privilege) []any {
	texts := []any{}
	for _, privilege := range privileges {
		if privilege.ScopeMatch == policy.Exact {
			texts = append(texts, privilege.Name)
		} else {
			texts = append(texts, privilege)
		}
	}
	return texts
}

func textOfRules(rules []policy.Rule) []ruleText {
	rules = slices.Clone(rules)
	slices.SortFunc(rules, func(a, b policy.Rule) int { return strings.Compare(a.String(), b.String()) })

	texts := []ruleText{}
	for _, rule := range rules {
		rule = rule.Normalized()
		text := ruleText{Path: rule.Path, Methods: splitAtCommas(rule.Methods), From: splitAtCommas(rule.From), Until: rule.Until}
		if rule.Effect == policy.Deny {
			text.Deny = rule.Principal
		} else {
			text.Allow = rule.Principal
		}
		texts = append(texts, text)
	}
	return texts
}

func splitAtCommas(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}

func textOfPermits(permits []policy.Permit) []permitText {
	texts := []permitText{}
	for _, p := range permits {
		texts = append(texts, permitText{To: p.Principal, Role: p.Role, Privilege: p.Privilege, Scope: p.Scope, Until: p.Until})
	}

	slices.SortFunc(texts, func(a, b permitText) int {
		return cmp.Or(
			strings.Compare(a.Scope, b.Scope),
			strings.Compare(a.To, b.To),
			strings.Compare(a.Role, b.Role),
			strings.Compare(a.Privilege, b.Privilege),
			strings.Compare(a.Until, b.Until),
		)
	})
	return texts
}
