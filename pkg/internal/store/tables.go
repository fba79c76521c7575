package store

import "github.com/postern/postern/pkg/internal/policy"

// Rules is the table of every application's rules.
var Rules = Table[policy.Rule]{
	name:     "acl",
	noun:     "rules",
	columns:  []string{"application", "path", "effect", "principal", "methods", "networks", "until"},
	required: 4,
	id:       "id",
	order:    "path, effect, principal, id",
	fields: func(r *policy.Rule) []*string {
		return []*string{&r.Application, &r.Path, &r.Effect, &r.Principal, &r.Methods, &r.From, &r.Until}
	},
	set: (*policy.Editor).SetRule,
}

// Permits is the table of every application's permits.
var Permits = Table[policy.Permit]{
	name:     "permits",
	noun:     "permits",
	columns:  []string{"application", "principal", "scope", "role", "privilege", "until"},
	required: 2,
	id:       "id",
	order:    "coalesce(scope, ''), principal, coalesce(role, ''), coalesce(privilege, ''), coalesce(until, '')",
	fields: func(p *policy.Permit) []*string {
		return []*string{&p.Application, &p.Principal, &p.Scope, &p.Role, &p.Privilege, &p.Until}
	},
	set: (*policy.Editor).SetPermit,
}

// Members is the table of the local groups' members.
var Members = Table[policy.Member]{
	name:     "group_membership",
	noun:     "members",
	columns:  []string{"group_name", "user_id"},
	required: 2,
	id:       noID,
	order:    "user_id",
	fields: func(m *policy.Member) []*string {
		return []*string{&m.Group, &m.User}
	},
	set: (*policy.Editor).SetMember,
}

// Labels is the table of the names that scopes are shown by.
var Labels = Table[policy.Label]{
	name:     "scope_labels",
	noun:     "labels",
	columns:  []string{"application", "scope", "label"},
	required: 3,
	id:       noID,
	order:    "scope",
	fields: func(l *policy.Label) []*string {
		return []*string{&l.Application, &l.Scope, &l.Label}
	},
	set: func(*policy.Editor, policy.Label, bool) {}, // labels decide nothing
}

// noID stands in for the id column in a table that has none.
const noID = "0"
