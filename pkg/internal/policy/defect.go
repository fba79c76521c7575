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

func (p Defect) String() string {
	switch row := p.Row.(type) {
	case Rule:
		return fmt.Sprintf("application %s, acl row %q: %v", p.Application, row, p.Err)
	case Permit:
		return fmt.Sprintf("application %s, permit %q: %v", p.Application, row, p.Err)
	}
	return fmt.Sprintf("application %s: %v", p.Application, p.Err)
}

// ErrNotConfigured is in a Defect that lies with the settings rather than the row.
var ErrNotConfigured = errors.New("is not in Postern's settings")

// A SiteError says that another application claims the same site.
type SiteError struct{ Site, Rival string }

func (e *SiteError) Error() string {
	return fmt.Sprintf("site %q also belongs to the application %s; give it to one of them", e.Site, e.Rival)
}

// Defects lists the stored rows that cannot do their job, the worst first.
func (p *Policy) Defects() []Defect {
	var defects []Defect
	for _, s := range p.contested {
		defects = append(defects,
			Defect{Application: s.application, Err: &SiteError{s.text, s.contestedBy}, Closes: true},
			Defect{Application: s.contestedBy, Err: &SiteError{s.text, s.application}, Closes: true})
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

// diagnose finds an application's defects after a change.
func (p *Policy) diagnose(app *application) {
	app.defects, app.closed = nil, false
	report := func(row fmt.Stringer, err error, closes bool) {
		if err != nil {
			app.defects = append(app.defects, Defect{app.name, row, err, closes})
			app.closed = app.closed || closes
		}
	}
	report(nil, app.fault, true)
	if app.settings != nil && app.settings.FallbackHook != "" {
		report(nil, p.validateDeclared(app, reference{hookName, caseless.Fold(app.settings.FallbackHook)}), false)
	}
	for row, err := range app.unreadable {
		_, isRule := row.(Rule)
		report(row, err, isRule)
	}
	undeclared := map[reference]error{}
	for r := range app.references {
		if err := p.validateDeclared(app, r); err != nil {
			undeclared[r] = err
		}
	}
	if len(undeclared) == 0 {
		return // the usual case must not visit every row
	}
	for _, set := range app.rules.overlapping(nil, everything) {
		for _, r := range slices.Concat(set.allow, set.deny) {
			report(r.Rule, undeclared[reference{privilegeName, r.who.privilege}], true)
			report(r.Rule, undeclared[reference{attributeName, r.who.attribute()}], r.Effect == Deny)
			report(r.Rule, undeclared[reference{hookName, r.who.hook}], false)
		}
	}
	for holder, grants := range app.grants.all() {
		for _, g := range grants {
			if err := cmp.Or(undeclared[g.terms.Value().gives], undeclared[holderReference(holder, &g)]); err != nil {
				report(g.row(app.name), err, false)
			}
		}
	}
}

func (p *Policy) validateDeclared(app *application, r reference) error {
	switch {
	case r.kind == attributeName && !slices.Contains(p.attributes, r.name):
		return fmt.Errorf("the attribute %q %w; add it to ldap.attributes", r.name, ErrNotConfigured)
	case r.kind == hookName && !slices.Contains(p.hooks, r.name):
		return fmt.Errorf("the hook %q %w, so what depends on it gets 503; add it to hooks", r.name, ErrNotConfigured)
	case r.kind == roleName && !app.roles[r.name], r.kind == privilegeName && app.privileges[r.name] == nil:
		return fmt.Errorf("the %s %q is not declared; add it to the application's %ss or correct the name", r.kind, r.name, r.kind)
	}
	return nil
}
