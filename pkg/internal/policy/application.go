package policy

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/postern/postern/pkg/internal/caseless"
)

// An application is an Application compiled together with its rows.
type application struct {
	definition
	name    string
	edition edition
	rules   *node
	grants  table[[]grant] // by the holder's key

	references map[reference]int // how many rows use each declared name
	ruleGroups table[int]        // how many rules name each group key
	unreadable map[fmt.Stringer]error
	defects    []Defect
	closed     bool // a defect makes it unsafe to decide
}

// A definition is what an application's settings compile to. It is zero while
// rows name an application that has none.
type definition struct {
	settings   *Application
	sites      []site
	privileges map[string]*privilege // by case-folded name
	roles      map[string]bool
	fault      error
}

// A reference is a case-folded name that something else must declare.
type reference struct{ kind, name string }

const (
	roleName      = "role"
	privilegeName = "privilege"
	attributeName = "attribute"
	hookName      = "hook"
)

func define(settings Application) definition {
	d := definition{settings: &settings, privileges: map[string]*privilege{}, roles: map[string]bool{}}
	faults := []error{settings.Fault}
	for _, text := range settings.Sites {
		s, err := parseSite(text)
		if faults = append(faults, err); err == nil {
			s.application = settings.Name
			d.sites = append(d.sites, s)
		}
	}
	for _, p := range append([]Privilege{{Name: Manage}}, settings.Privileges...) {
		name := caseless.Fold(p.Name)
		d.privileges[name] = &privilege{p.ScopeMatch, []reference{{privilegeName, name}}}
	}
	for _, role := range slices.Sorted(maps.Keys(settings.Roles)) {
		d.roles[caseless.Fold(role)] = true
		for _, name := range settings.Roles[role] {
			if p := d.privileges[caseless.Fold(name)]; p != nil {
				p.sources = append(p.sources, reference{roleName, caseless.Fold(role)})
			} else {
				faults = append(faults, &RoleError{role, name})
			}
		}
	}
	d.fault = errors.Join(faults...)
	return d
}

// A RoleError says that a role includes a privilege that is not declared.
type RoleError struct{ Role, Privilege string }

func (e *RoleError) Error() string {
	return fmt.Sprintf("role %q includes the privilege %q, which is not declared; add it to privileges", e.Role, e.Privilege)
}

// sitesUnknown reports whether the application may own requests that cannot be told.
func (d *definition) sitesUnknown() bool {
	return d.settings != nil && (len(d.sites) < len(d.settings.Sites) || d.fault != nil && len(d.sites) == 0)
}

func (a *application) countReference(r reference, delta int) {
	if r.name == "" {
		return
	}
	if a.references[r] += delta; a.references[r] == 0 {
		delete(a.references, r)
	}
}

func (a *application) unavailable() Decision {
	return Decision{Outcome: Unavailable, Reason: "a row of the application cannot be read", Application: a.settings}
}
