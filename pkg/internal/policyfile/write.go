package policyfile

import (
	"bytes"
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// A file is written part by part, since the text of a million rows, or a YAML tree of them, would
// fill the memory. A value is a mapping, a list, or else small data that is marshalled as JSON.
type (
	mapping []entry
	entry   struct {
		key   string
		value any
	}
	list struct {
		length int
		item   func(i int) any
	}
)

// These mirror the file's keys.
type (
	settingsText struct {
		// Lists are written even when empty, since one that is left out is left alone.
		Sites      []string            `json:"sites"`
		Privileges []any               `json:"privileges"`
		Roles      map[string][]string `json:"roles"`
		policy.Application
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

// document returns what is written of a file. The same rows give the same, in whatever order.
func (f *File) document() mapping {
	var groups, applications mapping
	for _, group := range f.Groups {
		groups = append(groups, entry{group.Name, textOfMembers(group.Members)})
	}
	for _, app := range f.Applications {
		applications = append(applications, entry{app.Name, textOfApplication(app)})
	}

	document := mapping{{"version", 1}}
	if len(groups) > 0 {
		document = append(document, entry{"groups", groups.sorted()})
	}
	if len(applications) > 0 {
		document = append(document, entry{"applications", applications.sorted()})
	}
	return document
}

func (m mapping) sorted() mapping {
	slices.SortFunc(m, func(a, b entry) int { return strings.Compare(a.key, b.key) })
	return m
}

// between returns the items from start, and before end.
func (l list) between(start, end int) []any {
	items := []any{}
	for i := start; i < end; i++ {
		items = append(items, l.item(i))
	}
	return items
}

// sortedList lists the text of each row, in order. It neither copies nor moves the rows.
func sortedList[Row, Text any](rows []Row, compare func(a, b *Row) int, text func(Row) Text) list {
	order := make([]*Row, len(rows))
	for i := range rows {
		order[i] = &rows[i]
	}
	slices.SortFunc(order, compare)

	return list{length: len(order), item: func(i int) any { return text(*order[i]) }}
}

func textOfMembers(members []policy.Member) list {
	byUser := func(a, b *policy.Member) int { return strings.Compare(a.User, b.User) }
	return sortedList(members, byUser, func(m policy.Member) string { return m.User })
}

func textOfApplication(app Application) mapping {
	var labels mapping
	for _, label := range app.Labels {
		labels = append(labels, entry{label.Scope, label.Label})
	}

	return append(textOfSettings(app.Application),
		entry{"scopes", labels.sorted()},
		entry{"rules", textOfRules(app.Rules)},
		entry{"permits", sortedList(app.Permits, comparePermits, textOfPermit)})
}

// textOfSettings returns the settings that are set, in the order of their fields.
func textOfSettings(app policy.Application) mapping {
	text := settingsText{
		Application: app,
		Sites:       append([]string{}, app.Sites...),
		Privileges:  textOfPrivileges(app.Privileges),
		Roles:       map[string][]string{},
	}
	maps.Copy(text.Roles, app.Normalized().Roles)

	decoder := json.NewDecoder(bytes.NewReader(marshal(text)))
	_, _ = decoder.Token() // the brace; what marshal wrote has no faults

	var settings mapping
	for decoder.More() {
		token, _ := decoder.Token()
		key, _ := token.(string)

		var value json.RawMessage
		_ = decoder.Decode(&value)
		settings = append(settings, entry{key, value})
	}
	return settings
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

func textOfRules(rules []policy.Rule) list {
	keys := make(map[*policy.Rule]string, len(rules)) // made once, as that costs far more than comparing
	for i := range rules {
		keys[&rules[i]] = rules[i].String()
	}

	return sortedList(rules, func(a, b *policy.Rule) int { return strings.Compare(keys[a], keys[b]) }, textOfRule)
}

func textOfRule(rule policy.Rule) ruleText {
	rule = rule.Normalized()
	text := ruleText{Path: rule.Path, Methods: splitAtCommas(rule.Methods), From: splitAtCommas(rule.From), Until: rule.Until}
	if rule.Effect == policy.Deny {
		text.Deny = rule.Principal
	} else {
		text.Allow = rule.Principal
	}
	return text
}

func splitAtCommas(list string) []string {
	return strings.FieldsFunc(list, func(r rune) bool { return r == ',' })
}

func textOfPermit(p policy.Permit) permitText {
	return permitText{To: p.Principal, Role: p.Role, Privilege: p.Privilege, Scope: p.Scope, Until: p.Until}
}

func comparePermits(a, b *policy.Permit) int {
	return cmp.Or(
		strings.Compare(a.Scope, b.Scope),
		strings.Compare(a.Principal, b.Principal),
		strings.Compare(a.Role, b.Role),
		strings.Compare(a.Privilege, b.Privilege),
		strings.Compare(a.Until, b.Until),
	)
}
