package policyfile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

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

// MarshalJSON writes the groups and applications as a policy file. The same rows give the same bytes, in whatever order.
func (f *File) MarshalJSON() ([]byte, error) {
	text := fileText{Version: 1, Groups: map[string][]string{}, Applications: map[string]applicationText{}}
	for _, group := range f.Groups {
		users := []string{}
		for _, member := range group.Members {
			users = append(users, member.User)
		}
		slices.Sort(users)
		text.Groups[group.Name] = users
	}
	for _, app := range f.Applications {
		text.Applications[app.Name] = textOf(app)
	}
	return json.Marshal(text)
}

func textOf(app Application) applicationText {
	text := applicationText{
		Application: app.Application, Sites: append([]string{}, app.Sites...), Privileges: []any{}, Roles: map[string][]string{},
		Scopes: map[string]string{}, Rules: []ruleText{}, Permits: []permitText{},
	}
	maps.Copy(text.Roles, app.Normalized().Roles)
	for _, p := range app.Privileges {
		if text.Privileges = append(text.Privileges, p); p.ScopeMatch == policy.Exact {
			text.Privileges[len(text.Privileges)-1] = p.Name
		}
	}
	for _, label := range app.Labels {
		text.Scopes[label.Scope] = label.Label
	}
	list := func(items string) []string { return strings.FieldsFunc(items, func(r rune) bool { return r == ',' }) }
	for _, r := range slices.SortedFunc(slices.Values(app.Rules), func(a, b policy.Rule) int { return strings.Compare(a.String(), b.String()) }) {
		r = r.Normalized()
		rule := ruleText{Path: r.Path, Allow: r.Principal, Methods: list(r.Methods), From: list(r.From), Until: r.Until}
		if r.Effect == policy.Deny {
			rule.Allow, rule.Deny = "", r.Principal
		}
		text.Rules = append(text.Rules, rule)
	}
	for _, p := range app.Permits {
		text.Permits = append(text.Permits, permitText{p.Principal, p.Role, p.Privilege, p.Scope, p.Until})
	}
	slices.SortFunc(text.Permits, func(a, b permitText) int {
		return cmp.Or(strings.Compare(a.Scope, b.Scope), strings.Compare(a.To, b.To), strings.Compare(a.Role, b.Role),
			strings.Compare(a.Privilege, b.Privilege), strings.Compare(a.Until, b.Until))
	})
	return text
}

// WriteYAML is MarshalJSON laid out as people write it: one row to a line.
func (f *File) WriteYAML(w io.Writer) error {
	data, err := json.Marshal(f)
	var document yaml.Node
	if err == nil {
		err = yaml.Unmarshal(notYAML.ReplaceAllFunc(data, escape), &document)
	}
	if err != nil {
		return err
	}
	restyle(document.Content[0], false)
	out := bufio.NewWriter(w)
	encoder := yaml.NewEncoder(out)
	encoder.SetIndent(2)
	return errors.Join(encoder.Encode(&document), encoder.Close(), out.Flush())
}

// notYAML matches what JSON may hold unescaped, and YAML may not.
var notYAML = regexp.MustCompile(`[\x7f-\x9f\x{feff}\x{fffe}\x{ffff}]`)

func escape(character []byte) []byte { return fmt.Appendf(nil, `\u%04x`, bytes.Runes(character)[0]) }

func restyle(n *yaml.Node, inline bool) {
	const longList = 8
	isRows := n.Kind == yaml.SequenceNode && len(n.Content) > 0 && (n.Content[0].Kind == yaml.MappingNode || len(n.Content) > longList)
	if n.Style = 0; n.Kind != yaml.ScalarNode && (inline || n.Kind == yaml.SequenceNode && !isRows) {
		n.Style = yaml.FlowStyle
	} else if n.Value == "<<" {
		n.Style = yaml.DoubleQuotedStyle
	}
	for _, child := range n.Content {
		restyle(child, inline || n.Kind == yaml.SequenceNode)
	}
}
