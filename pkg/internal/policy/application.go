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

	longestGrants table[[]grant] // of each role or privilege, for the holders of more than fewGrants
	permitWeight  int
	ends          table[int] // how many permits share each until, with their role or privilege

	references map[reference]int // how many rows use each declared name
	ruleGroups table[int]        // how many rules name each group key
	unreadable map[fmt.Stringer]error
	defects    []Defect // in order
	diagnosed  edition  // when the defects were found
	closed     bool     // a defect makes it unsafe to decide

	sharedGrantsEdition edition // when the permits of anyone but a user last changed
	ruleGroupsEdition   edition // when a group last joined or left ruleGroups

	budget *budget // only in a review's private copy, which pays for the rows that are tested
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

// The kinds of reference, as messages name them.
const (
	roleName      = "role"
	privilegeName = "privilege"
	attributeName = "attribute"
	hookName      = "hook"
)

// define compiles an application's settings. It leaves out what it cannot read, and says so in fault.
func define(settings Application) definition {
	d := definition{settings: &settings, privileges: map[string]*privilege{}, roles: map[string]bool{}}
	faults := []error{settings.Fault}

	for _, text := range settings.Sites {
		s, err := parseSite(text)
		if err != nil {
			faults = append(faults, err)
			continue
		}
		s.application = settings.Name
		d.sites = append(d.sites, s)
	}

	for _, p := range append([]Privilege{{Name: Manage}}, settings.Privileges...) {
		name := caseless.Fold(p.Name)
		d.privileges[name] = &privilege{match: p.ScopeMatch, sources: []reference{{privilegeName, name}}}
	}

	for _, role := range slices.Sorted(maps.Keys(settings.Roles)) {
		d.roles[caseless.Fold(role)] = true
		for _, name := range settings.Roles[role] {
			if p := d.privileges[caseless.Fold(name)]; p != nil {
				p.sources = append(p.sources, reference{roleName, caseless.Fold(role)})
			} else {
				faults = append(faults, &RoleError{Role: role, Privilege: name})
			}
		}
	}

	for _, p := range d.privileges {
		if len(p.sources) > fewItems {
			p.isSource = setOf(p.sources)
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

// sitesUnknown reports whether the application may have a site that could not be read. Its
// requests would then go to another application, whose rules might let them through.
func (d *definition) sitesUnknown() bool {
	if d.settings == nil {
		return false
	}

	someUnreadable := len(d.sites) < len(d.settings.Sites)
	allMayBeLost := d.fault != nil && len(d.sites) == 0
	return someUnreadable || allMayBeLost
}

// isEmpty reports whether the application has neither settings nor rows. Every readable permit
// counts among the references.
func (a *application) isEmpty() bool {
	return a.settings == nil && a.rules == nil && len(a.references) == 0 && len(a.unreadable) == 0
}

func (a *application) countReference(r reference, delta int) {
	if r.name == "" {
		return
	}

	a.references[r] += delta
	if a.references[r] == 0 {
		delete(a.references, r)
	}
}

func (a *application) unavailable() Decision {
	return Decision{Outcome: Unavailable, Reason: "a row of the application cannot be read", Application: a.settings}
}
