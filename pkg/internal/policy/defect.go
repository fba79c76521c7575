package policy

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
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
	var defects []Defect
	for _, s := range p.contested {
		defects = append(defects,
			Defect{Application: s.application, Err: &SiteError{Site: s.text, Other: s.contestedBy}, Closes: true},
			Defect{Application: s.contestedBy, Err: &SiteError{Site: s.text, Other: s.application}, Closes: true})
	}
	for _, app := range p.applications {
		defects = append(defects, app.defects...)
	}

	slices.SortFunc(defects, func(a, b Defect) int {
		switch {
		case a.Closes == b.Closes:
			return cmp.Or(strings.Compare(a.Application, b.Application), strings.Compare(a.String(), b.String()))
		case a.Closes:
			return -1
		}
		return 1
	})
	return defects
}

// diagnose finds an application's defects after a change, and closes it if one of them calls for that.
func (p *Policy) diagnose(app *application) {
	app.defects = nil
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
