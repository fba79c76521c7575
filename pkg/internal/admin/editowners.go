package admin

import (
	"encoding/json"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// describe returns an application's settings as one line of JSON, the same for equal settings.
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
	old := e.before.Application(app.Name)
	if sameApplication(old, &app) && old.Fault == nil {
		return
	}

	change := Change{Action: Added, Table: store.ApplicationsTable, Owner: app.Name, Row: describe(app)}
	if old != nil {
		change.Action = Changed
		change.Row = describe(*old) + " -> " + change.Row
	}
	e.note(change)
	e.editor.SetApplication(app, true)
	e.writes.putOwners = append(e.writes.putOwners, func() error { return e.tx.PutApplication(e.ctx, app) })

	if old == nil || !slices.Equal(old.Sites, app.Sites) || old.Upstream != app.Upstream {
		e.redefined = append(e.redefined, app)
	}
	if old != nil && old.Upstream.WebDAV && !app.Upstream.WebDAV {
		e.warn("without webdav: true, whoever may delete or list a folder may also do so to the closed folders beneath it",
			policyfile.Part{Application: app.Name})
	}
}

// dropApplication removes an application, and the tokens that are for it alone, which a later
// namesake must not inherit.
func (e *edit) dropApplication(app policy.Application) {
	e.note(Change{Action: Removed, Table: store.ApplicationsTable, Owner: app.Name, Row: describe(app)})
	e.editor.SetApplication(app, false)

	e.writes.dropOwners = append(e.writes.dropOwners, func() error {
		if err := e.deleteTokensFor(app.Name); err != nil {
			return err
		}
		return e.tx.DeleteApplication(e.ctx, app.Name)
	})
}

func (e *edit) deleteTokensFor(application string) error {
	tokens, err := e.tx.Tokens(e.ctx)
	if err != nil {
		return err
	}

	for _, t := range tokens {
		if !slices.Equal(t.Applications, []string{application}) {
			continue
		}
		if err := e.tx.DeleteToken(e.ctx, t.ID); err != nil {
			return err
		}
	}
	return nil
}

// storedGroupName returns a local group's name as it is stored, or nothing. An exact match wins.
func (e *edit) storedGroupName(name string) string {
	if slices.Contains(e.groups, name) {
		return name
	}

	for _, other := range e.groups {
		if caseless.Equal(other, name) {
			return other
		}
	}
	return ""
}

// ensureGroup returns a local group's name as it is stored, and creates it if need be.
func (e *edit) ensureGroup(name string) string {
	for _, gap := range policy.GroupGaps(name) {
		e.gaps = append(e.gaps, placedGap{Gap: gap})
	}

	if stored := e.storedGroupName(name); stored != "" {
		return stored
	}
	e.addGroup(name)
	return name
}

func (e *edit) addGroup(name string) {
	e.groups = append(e.groups, name)
	e.note(Change{Action: Added, Table: store.GroupsTable, Owner: name, Row: name})
	e.writes.putOwners = append(e.writes.putOwners, func() error { return e.tx.PutGroup(e.ctx, name) })
}

func (e *edit) dropGroup(name string) {
	e.note(Change{Action: Removed, Table: store.GroupsTable, Owner: name, Row: name})
	e.writes.dropOwners = append(e.writes.dropOwners, func() error { return e.tx.DeleteGroup(e.ctx, name) })
}
