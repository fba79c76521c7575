package admin

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

func describe(app policy.Application) string {
	var text strings.Builder
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(app.Normalized()) // plain data
	return strings.TrimSpace(text.String())
}

// setApplication creates an application, or changes its settings if they differ.
func (e *edit) setApplication(app policy.Application) {
	app = app.Normalized()
	change := Change{Action: Added, Table: store.ApplicationsTable, Owner: app.Name, Row: describe(app)}
	if old := e.before.Application(app.Name); old != nil && old.Fault == nil && describe(*old) == change.Row {
		return
	} else if old != nil {
		change.Action, change.Row = Changed, describe(*old)+" -> "+change.Row
	}
	e.note(change)
	e.editor.SetApplication(app, true)

	old := e.before.Application(app.Name)
	if old == nil || !slices.Equal(old.Sites, app.Sites) || old.Upstream != app.Upstream {
		e.redefined = append(e.redefined, app)
	}
	if old != nil && old.Upstream.WebDAV && !app.Upstream.WebDAV {
		e.warn("without webdav: true, whoever may delete or list a folder may also do so to the closed folders beneath it", policyfile.Part{Application: app.Name})
	}
	e.openings = append(e.openings, func() error { return e.tx.PutApplication(e.ctx, app) })
}

// dropApplication also drops the tokens that are for it alone, which a later namesake must not inherit.
func (e *edit) dropApplication(app policy.Application) {
	e.note(Change{Action: Removed, Table: store.ApplicationsTable, Owner: app.Name, Row: describe(app)})
	e.editor.SetApplication(app, false)
	e.closings = append(e.closings, func() error {
		tokens, err := e.tx.Tokens(e.ctx)
		for _, t := range tokens {
			if slices.Equal(t.Applications, []string{app.Name}) {
				err = errors.Join(err, e.tx.DeleteToken(e.ctx, t.ID))
			}
		}
		return errors.Join(err, e.tx.DeleteApplication(e.ctx, app.Name))
	})
}

// group returns a local group's name as it is stored, or nothing.
func (e *edit) group(name string) string {
	if slices.Contains(e.groups, name) {
		return name
	} else if at := slices.IndexFunc(e.groups, func(other string) bool { return caseless.Equal(other, name) }); at >= 0 {
		return e.groups[at]
	}
	return ""
}

// ensureGroup returns a local group's name as it is stored, and creates it if need be.
func (e *edit) ensureGroup(name string) string {
	for _, gap := range policy.GroupGaps(name) {
		e.gaps = append(e.gaps, placedGap{Gap: gap})
	}

	if stored := e.group(name); stored != "" {
		return stored
	}
	e.addGroup(name)
	return name
}

func (e *edit) addGroup(name string) {
	e.groups = append(e.groups, name)
	e.note(Change{Action: Added, Table: store.GroupsTable, Owner: name, Row: name})
	e.openings = append(e.openings, func() error { return e.tx.PutGroup(e.ctx, name) })
}

func (e *edit) dropGroup(name string) {
	e.note(Change{Action: Removed, Table: store.GroupsTable, Owner: name, Row: name})
	e.closings = append(e.closings, func() error { return e.tx.DeleteGroup(e.ctx, name) })
}
