package policy

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
)

// A Defect is a stored row that cannot do its job.
type Defect struct {
	Application string
	Row         fmt.Stringer // a Rule or a Permit; nil if the settings are at fault
	Err         error
	// Closes is set if the application answers no request until this is
	// mended. Otherwise the row merely grants nothing.
	Closes bool
}

func (d Defect) String() string {
	switch row := d.Row.(type) {
	case Rule:
		return fmt.Sprintf("application %s, acl row %q: %v", d.Application, row, d.Err)
	case Permit:
		return fmt.Sprintf("application %s, permit %q: %v", d.Application, row, d.Err)
	}
	return fmt.Sprintf("application %s: %v", d.Application, d.Err)
}

// ErrNotConfigured is in a Defect that lies with the settings rather than the row.
var ErrNotConfigured = errors.New("is not in Postern's settings")

// A SiteError says that another application claims the same site.
type SiteError struct{ Site, Other string }

func (e *SiteError) Error() string {
	return fmt.Sprintf("site %q also belongs to the application %s; give it to one of them", e.Site, e.Other)
}

// Defects lists the stored rows that cannot do their job, the worst first.
func (p *Policy) Defects() []Defect {
	return p.defectsOf(slices.Sorted(maps.Keys(p.applications)))
}

// NewDefects lists those of Defects that an earlier policy does not have. Old ones cost nothing,
// unless the changes between the two touched a defect of the same application.
func (p *Policy) NewDefects(earlier *Policy) []Defect {
	var changed []string
	for name, app := range p.applications {
		if old := earlier.applications[name]; old == nil || old.diagnosed != app.diagnosed {
			changed = append(changed, name)
		}
	}
	slices.Sort(changed)

	isOld := map[defectKey]bool{}
	for _, defect := range earlier.defectsOf(changed) {
		isOld[defect.key()] = true
	}
	return slices.DeleteFunc(p.defectsOf(changed), func(d Defect) bool { return isOld[d.key()] })
}

// A defectKey is equal for defects that say the same.
type defectKey struct {
	application string
	row         fmt.Stringer
	cause       string
}

func (d Defect) key() defectKey {
	return defectKey{application: d.Application, row: d.Row, cause: d.Err.Error()}
}

// defectsOf lists the contested sites and the defects of some applications, whose names are in order.
func (p *Policy) defectsOf(names []string) []Defect {
	var closing, others []Defect
	for _, s := range p.contested {
		closing = append(closing,
			Defect{Application: s.application, Err: &SiteError{Site: s.text, Other: s.contestedBy}, Closes: true},
			Defect{Application: s.contestedBy, Err: &SiteError{Site: s.text, Other: s.application}, Closes: true})
	}

	for _, name := range names {
		app := p.applications[name]
		if app == nil {
			continue
		}

		split := sort.Search(len(app.defects), func(i int) bool { return !app.defects[i].Closes })
		closing = append(closing, app.defects[:split]...)
		others = append(others, app.defects[split:]...)
	}

	if len(p.contested) > 0 {
		sortDefects(closing)
	}
	if len(closing) == 0 {
		return others
	}
	return append(closing, others...)
}

// sortDefects puts those first that close an application, and then goes by application and text.
func sortDefects(defects []Defect) {
	type described struct {
		Defect
		text string // made once, as that costs far more than comparing
	}

	all := make([]described, len(defects))
	for i, defect := range defects {
		all[i] = described{Defect: defect, text: defect.String()}
	}

	slices.SortFunc(all, func(a, b described) int {
		switch {
		case a.Closes == b.Closes:
			return cmp.Or(strings.Compare(a.Application, b.Application), strings.Compare(a.text, b.text))
		case a.Closes:
			return -1
		}
		return 1
	})

	for i := range all {
		defects[i] = all[i].Defect
	}
}

// touchesDefects reports whether a draft's changes may have brought or mended a defect.
func (p *Policy) touchesDefects(d *draft) bool {
	if d.needsDiagnosis {
		return true
	}

	for r := range d.recounted {
		if p.validateDeclared(d.application, r) != nil {
			return true
		}
	}
	return false
}

// diagnose finds an application's defects after a change, and closes it if one of them calls for that.
func (p *Policy) diagnose(app *application) {
	app.defects = nil
	app.diagnosed = app.edition
	app.report(Defect{Err: app.fault, Closes: true})
	if app.settings != nil && app.settings.FallbackHook != "" {
		hook := reference{hookName, caseless.Fold(app.settings.FallbackHook)}
		app.report(Defect{Err: p.validateDeclared(app, hook)})
	}

	// A rule that cannot be read may have been meant to keep people out. A permit only lets them in.
	for row, err := range app.unreadable {
		_, isRule := row.(Rule)
		app.report(Defect{Row: row, Err: err, Closes: isRule})
	}

	undeclared := map[reference]error{}
	for r := range app.references {
		if err := p.validateDeclared(app, r); err != nil {
			undeclared[r] = err
		}
	}
	if len(undeclared) > 0 { // the usual case must not visit every row
		app.reportUndeclared(undeclared)
	}

	sortDefects(app.defects)
	app.closed = slices.ContainsFunc(app.defects, func(d Defect) bool { return d.Closes })
}

// report adds a defect to the application's, unless its Err is nil.
func (a *application) report(d Defect) {
	if d.Err != nil {
		d.Application = a.name
		a.defects = append(a.defects, d)
	}
}

// reportUndeclared reports each row that uses one of some undeclared names.
func (a *application) reportUndeclared(undeclared map[reference]error) {
	for _, set := range a.rules.overlapping(nil, everything) {
		for _, r := range slices.Concat(set.allow, set.deny) {
			a.report(Defect{Row: r.Rule, Err: undeclared[reference{privilegeName, r.who.privilege}], Closes: true})
			// Nobody has an undeclared attribute, so a deny row with one would let everybody by.
			a.report(Defect{Row: r.Rule, Err: undeclared[reference{attributeName, r.who.attribute()}], Closes: r.Effect == Deny})
			a.report(Defect{Row: r.Rule, Err: undeclared[reference{hookName, r.who.hook}]})
		}
	}

	for holder, grants := range a.grants.all() {
		for _, g := range grants {
			if err := undeclared[g.terms.Value().gives]; err != nil {
				a.report(Defect{Row: g.row(a.name), Err: err})
			} else if err := undeclared[holderReference(holder, &g)]; err != nil {
				a.report(Defect{Row: g.row(a.name), Err: err})
			}
		}
	}
}

// validateDeclared returns an error unless the application, or Postern's settings, declare a name.
func (p *Policy) validateDeclared(app *application, r reference) error {
	switch {
	case r.kind == attributeName && !slices.Contains(p.attributes, r.name):
		return fmt.Errorf("the attribute %q %w; add it to ldap.attributes", r.name, ErrNotConfigured)
	case r.kind == hookName && !slices.Contains(p.hooks, r.name):
		return fmt.Errorf("the hook %q %w, so what depends on it gets 503; add it to hooks", r.name, ErrNotConfigured)
	case r.kind == roleName && !app.roles[r.name], r.kind == privilegeName && app.privileges[r.name] == nil:
		return fmt.Errorf("the %s %q is not declared; add it to the application's %ss or correct the name",
			r.kind, r.name, r.kind)
	}
	return nil
}
