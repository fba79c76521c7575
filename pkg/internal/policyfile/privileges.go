package policyfile

import (
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/yamlfile"
)

// readPrivileges reads an application's privileges, which are a mapping or a list:
//
//	privileges: {view: {scope_match: numeric}, edit: }
//	privileges: [{name: view, scope_match: numeric}, edit]
func readPrivileges(all yamlfile.Node) []policy.Privilege {
	privileges := []policy.Privilege{}
	names := nameSet{}

	if all.IsMapping() {
		for name, options := range all.Entries() {
			privileges = append(privileges, readPrivilegeEntry(name, options, names))
		}
		return privileges
	}

	for _, item := range all.List() {
		privileges = append(privileges, readPrivilegeItem(item, names))
	}
	return privileges
}

// readPrivilegeEntry reads one entry of the mapping.
func readPrivilegeEntry(name, options yamlfile.Node, names nameSet) policy.Privilege {
	faultsBefore := name.Faults()

	privilege := policy.Privilege{Name: readPrivilegeName(name, names)}
	options.Read(yamlfile.Fields{
		"scope_match": func(n yamlfile.Node) { privilege.ScopeMatch = readScopeMatch(n) },
	})

	if name.Faults() == faultsBefore {
		name.Report(policy.ValidateName(privilege.Name))
	}
	return privilege
}

// readPrivilegeItem reads one item of the list.
func readPrivilegeItem(item yamlfile.Node, names nameSet) policy.Privilege {
	faultsBefore := item.Faults()

	var privilege policy.Privilege
	if item.IsMapping() {
		item.Read(yamlfile.Fields{
			"name":        func(n yamlfile.Node) { privilege.Name = readPrivilegeName(n, names) },
			"scope_match": func(n yamlfile.Node) { privilege.ScopeMatch = readScopeMatch(n) },
		})
	} else {
		privilege.Name = readPrivilegeName(item, names)
	}

	if item.Faults() == faultsBefore {
		item.Report(policy.ValidateName(privilege.Name))
	}
	return privilege
}

func readPrivilegeName(n yamlfile.Node, names nameSet) string {
	name := n.Text()
	if name != "" {
		names.add(n)
	}
	return name
}

func readScopeMatch(n yamlfile.Node) policy.ScopeMatch {
	match := n.OneOf("exact", string(policy.IgnoreCase), string(policy.Numeric))
	if match == "exact" {
		return policy.Exact // which is stored as ""
	}
	return policy.ScopeMatch(match)
}
