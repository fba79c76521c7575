package policyfile

import (
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

// readRules reads an application's rules, and drops those that repeat an earlier one.
func (f *File) readRules(application string, list yamlfile.Node) []policy.Rule {
	rules := []policy.Rule{}
	for _, entry := range list.List() {
		for _, rule := range readRuleEntry(application, entry) {
			entry.Report(rule.Validate())

			rule = rule.Normalized()
			if isNew := f.recordLine(rule, entry); isNew {
				rules = append(rules, rule)
			}
		}
	}
	return rules
}

// readRuleEntry returns one rule for each principal of an entry, or none if it has a fault.
func readRuleEntry(application string, entry yamlfile.Node) []policy.Rule {
	faultsBefore := entry.Faults()
	rule := policy.Rule{Application: application}
	var principals []string

	readEffect := func(effect string, n yamlfile.Node) {
		if rule.Effect != "" {
			n.Errorf("a rule has either allow or deny; make two rules of it")
		}
		rule.Effect = effect
		principals = readNonEmptyList(n, "name a principal, or nobody")
	}
	entry.Read(yamlfile.Fields{
		"path":  func(n yamlfile.Node) { rule.Path = n.Text() },
		"allow": func(n yamlfile.Node) { readEffect(policy.Allow, n) },
		"deny":  func(n yamlfile.Node) { readEffect(policy.Deny, n) },
		"until": func(n yamlfile.Node) { rule.Until = n.Text() },
		"from": func(n yamlfile.Node) {
			networks := readNonEmptyList(n, "remove from to cover all addresses")
			rule.From = strings.Join(networks, ",")
		},
		"methods": func(n yamlfile.Node) {
			methods := readNonEmptyList(n, "remove methods to cover all")
			rule.Methods = strings.ToUpper(strings.Join(methods, ","))
		},
	})

	if entry.Faults() > faultsBefore {
		return nil
	}
	if rule.Path == "" || rule.Effect == "" {
		entry.Errorf(`a rule needs a path, and allow or deny, as in {path: "/**", allow: authenticated}`)
		return nil
	}

	var rules []policy.Rule
	for _, principal := range principals {
		rule.Principal = principal
		rules = append(rules, rule)
	}
	return rules
}

// readPermits reads an application's permits, and drops those that repeat an earlier one.
func (f *File) readPermits(application string, list yamlfile.Node) []policy.Permit {
	permits := []policy.Permit{}
	for _, entry := range list.List() {
		for _, permit := range readPermitEntry(application, entry) {
			entry.Report(permit.Validate())

			if isNew := f.recordLine(permit, entry); isNew {
				permits = append(permits, permit)
			}
		}
	}
	return permits
}

// readPermitEntry returns one permit for each principal and each role or privilege of an entry,
// or none if it has a fault. So {to: [user:ann, user:bob], role: [author, editor]} makes four.
func readPermitEntry(application string, entry yamlfile.Node) []policy.Permit {
	faultsBefore := entry.Faults()
	permit := policy.Permit{Application: application}
	var principals, roles, privileges []string

	entry.Read(yamlfile.Fields{
		"to":        func(n yamlfile.Node) { principals = readNonEmptyList(n, "name a principal") },
		"role":      func(n yamlfile.Node) { roles = n.Texts() },
		"privilege": func(n yamlfile.Node) { privileges = n.Texts() },
		"scope":     func(n yamlfile.Node) { permit.Scope = n.Text() },
		"until":     func(n yamlfile.Node) { permit.Until = n.Text() },
	})

	if entry.Faults() > faultsBefore {
		return nil
	}
	grantsOneKind := (len(roles) > 0) != (len(privileges) > 0)
	if len(principals) == 0 || !grantsOneKind {
		entry.Errorf(`a permit needs to, and either role or privilege, as in {to: "user:bob", role: editor}`)
		return nil
	}

	// Only one of these loops runs.
	var permits []policy.Permit
	for _, role := range roles {
		permit.Role = role
		permits = append(permits, copyForEach(principals, permit)...)
	}
	for _, privilege := range privileges {
		permit.Privilege = privilege
		permits = append(permits, copyForEach(principals, permit)...)
	}
	return permits
}

// copyForEach returns a copy of a permit for each principal.
func copyForEach(principals []string, permit policy.Permit) []policy.Permit {
	var permits []policy.Permit
	for _, principal := range principals {
		permit.Principal = principal
		permits = append(permits, permit)
	}
	return permits
}

// readNonEmptyList reads a list that must not be empty, since that could be taken to mean either
// none or all.
func readNonEmptyList(n yamlfile.Node, cure string) []string {
	if len(n.List()) == 0 {
		n.Errorf("the list is empty; %s", cure)
	}
	return n.Texts()
}
