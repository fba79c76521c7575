package store

import (
	"context"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
)

// RenamesTable is the table of a Change that says which applications were renamed. There is no such
// table. A rename is stored as one application added and another removed, and this links the two.
const RenamesTable = "application_names"

// nameSeparator stands between the names in a Change to RenamesTable. No valid name holds it.
const nameSeparator = ", "

// RecordRenames adds to the history the new names of some applications, given by their old ones.
// The transaction must have changed a row already, so that it has a revision.
func (t *Tx) RecordRenames(ctx context.Context, renames map[string]string) error {
	oldNames := slices.Sorted(maps.Keys(renames))
	var newNames []string
	for _, name := range oldNames {
		newNames = append(newNames, renames[name])
	}

	err := t.exec(ctx, t.engine.recordChange, RenamesTable, encodeNames(oldNames), encodeNames(newNames))
	return wrap(err, "recording a rename in the history")
}

func encodeNames(names []string) string {
	row, _ := json.Marshal(map[string]string{"name": strings.Join(names, nameSeparator)}) // plain data
	return string(row)
}

// DecodeRenames reads a Change to RenamesTable. It returns the new names by the old ones.
func DecodeRenames(change Change) map[string]string {
	oldNames := strings.Split(Column(change.Before, "name"), nameSeparator)
	newNames := strings.Split(Column(change.After, "name"), nameSeparator)
	if len(oldNames) != len(newNames) {
		return nil
	}

	renames := map[string]string{}
	for i, name := range oldNames {
		renames[name] = newNames[i]
	}
	return renames
}

// SetTokenApplications replaces the applications that a token is for.
func (t *Tx) SetTokenApplications(ctx context.Context, id string, applications []string) error {
	if err := t.LockCredentials(ctx); err != nil { // see DeleteToken
		return err
	}

	err := t.exec(ctx, "UPDATE tokens SET applications = ? WHERE id = ?", strings.Join(applications, ","), id)
	return wrap(err, "changing the applications of a token")
}

// A SettingsChange is an application's settings as one revision left them.
type SettingsChange struct {
	Revision int64
	Actor    string
	Settings policy.Application
}

// SettingsHistory returns the settings that each application has had, oldest first, by its name.
func (t *Tx) SettingsHistory(ctx context.Context) (map[string][]SettingsChange, error) {
	const query = "SELECT revision, actor, after FROM history " +
		"WHERE table_name = ? AND after IS NOT NULL AND revision IS NOT NULL ORDER BY revision, id"

	byName := map[string][]SettingsChange{}
	var change SettingsChange
	var recorded []byte
	err := t.each(ctx, query, []any{ApplicationsTable}, []any{&change.Revision, &change.Actor, &recorded}, func() error {
		change.Settings, _ = DecodeApplication(recorded) // what can be read will do
		byName[change.Settings.Name] = append(byName[change.Settings.Name], change)
		return nil
	})
	return byName, wrap(err, "reading the history of the applications")
}
