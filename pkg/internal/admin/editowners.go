package admin

import (
	"encoding/json"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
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

// dropApplication removes an application. Its caller removes the rows, and calls planTokens.
func (e *edit) dropApplication(app policy.Application) {
	e.note(Change{Action: Removed, Table: store.ApplicationsTable, Owner: app.Name, Row: describe(app)})
	e.editor.SetApplication(app, false)

	e.writes.dropOwners = append(e.writes.dropOwners, func() error {
		if err := e.mustBeEmpty(store.ApplicationsTable, app.Name); err != nil {
			return err
		}
		return e.tx.DeleteApplication(e.ctx, app.Name)
	})
}

// mustBeEmpty refuses to delete an owner to which another system has added rows since the edit read
// them. They would go with it, unlisted.
func (e *edit) mustBeEmpty(table, name string) error {
	if err := e.tx.LockOwner(e.ctx, table, name); err != nil {
		return err
	}

	rows, err := e.countRows(owner{name: name, isGroup: table == store.GroupsTable})
	if err != nil {
		return err
	}
	if rows > 0 {
		return control.Conflictf("nothing was changed, because another system has just written rows of %s; try again", name)
	}
	return nil
}

// warnOfFreedSites says what becomes of the requests to an application that the edit removes.
func (e *edit) warnOfFreedSites(app *policy.Application) {
	if len(app.Sites) > 0 {
		e.warn(fmt.Sprintf("without %s, requests to its sites will be judged by any broader application, or else refused", app.Name))
		e.freedSites = append(e.freedSites, app.Sites...)
	}
}

// warnOfHeirs names the application whose rules come to judge each freed site.
func (e *edit) warnOfHeirs(after *policy.Policy) {
	for _, site := range e.freedSites {
		sample := "https://" + strings.Replace(site, "*", "any-name", 1)
		if heir := applicationAt(after, sample); heir != "" {
			e.warn(fmt.Sprintf("the rules of %s will judge %s, and may open it to more people; check them", heir, site))
		}
	}
}

// warnOfTwinApplications warns of each application that the edit adds beside one whose name differs only in case.
func (e *edit) warnOfTwinApplications() {
	removed := e.owners(Removed, store.ApplicationsTable)
	remaining := map[string]string{} // by the case-folded name
	for _, app := range e.before.Applications() {
		if _, isRemoved := slices.BinarySearch(removed, app.Name); !isRemoved {
			remaining[caseless.Fold(app.Name)] = app.Name
		}
	}

	for _, name := range e.owners(Added, store.ApplicationsTable) {
		if twin := remaining[caseless.Fold(name)]; twin != "" {
			e.warn(fmt.Sprintf("%s is a second application beside %s, and no export can hold both; "+
				"give one another name with postern application rename", name, twin), policyfile.Part{Application: name})
		}
	}
}

// owners returns, sorted, the owners of the edit's changes of one kind to one table.
func (e *edit) owners(action, table string) []string {
	names := map[string]bool{}
	for _, changes := range []iter.Seq[Change]{slices.Values(e.Changes), maps.Keys(e.unlisted)} {
		for change := range changes {
			if change.Action == action && change.Table == table {
				names[change.Owner] = true
			}
		}
	}
	return slices.Sorted(maps.Keys(names))
}

// ensureGroup returns a local group's name as it is stored, and creates it if need be.
func (e *edit) ensureGroup(name string) string {
	for _, gap := range policy.GroupGaps(name) {
		e.gaps = append(e.gaps, placedGap{Gap: gap})
	}

	if stored := e.groups.stored(name); stored != "" {
		return stored
	}
	e.addGroup(name)
	return name
}

func (e *edit) addGroup(name string) {
	e.groups.add(name)
	e.note(Change{Action: Added, Table: store.GroupsTable, Owner: name, Row: name})
	e.writes.newGroups = append(e.writes.newGroups, name)
}

func (e *edit) dropGroup(name string) {
	e.note(Change{Action: Removed, Table: store.GroupsTable, Owner: name, Row: name})
	e.writes.dropOwners = append(e.writes.dropOwners, func() error {
		if err := e.mustBeEmpty(store.GroupsTable, name); err != nil {
			return err
		}
		return e.tx.DeleteGroup(e.ctx, name)
	})
}
