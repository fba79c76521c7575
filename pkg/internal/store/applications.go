package store

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/postern/postern/pkg/internal/policy"
)

// Applications returns every application's settings, by name.
func (t *Tx) Applications(ctx context.Context) ([]policy.Application, error) {
	query := "SELECT name, " + t.engine.settingsJSON + " FROM applications ORDER BY name"

	var all []policy.Application
	var name string
	var settings []byte
	err := t.each(ctx, query, nil, []any{&name, &settings}, func() error {
		all = append(all, decodeApplication(name, settings))
		return nil
	})
	return all, wrap(err, "reading the applications")
}

// IsUnused reports whether the database has no applications. It waits for no lock, since a revocation
// may follow: a table that someone has locked is in use.
func (s *Store) IsUnused(ctx context.Context) (isUnused bool, err error) {
	err = s.snapshot(ctx, s.reads, locks{tables: []string{ApplicationsTable}}, func(t *Tx) error {
		return t.get(ctx, &isUnused, "SELECT NOT EXISTS (SELECT 1 FROM applications)")
	})
	if errors.Is(err, errTableLocked) {
		return false, nil
	}
	return isUnused, wrap(err, "looking for applications")
}

// PutApplication creates an application or replaces its settings.
func (t *Tx) PutApplication(ctx context.Context, app policy.Application) error {
	const statement = "INSERT INTO applications (name, settings) VALUES (?, ?) " +
		"ON CONFLICT (name) DO UPDATE SET settings = excluded.settings"

	settings, err := json.Marshal(app)
	if err != nil {
		return fmt.Errorf("encoding the settings of %q: %w", app.Name, err)
	}

	err = t.exec(ctx, statement, app.Name, string(settings))
	return wrap(err, "storing the application %q", app.Name)
}

// DeleteApplication removes an application, with all its rows.
func (t *Tx) DeleteApplication(ctx context.Context, name string) error {
	err := t.exec(ctx, "DELETE FROM applications WHERE name = ?", name)
	return wrap(err, "deleting the application %q", name)
}

// decodeApplication reads an application's stored settings, and sets its Fault if it cannot. An
// unknown setting is never dropped in silence: one that a newer Postern wrote may restrict access.
func decodeApplication(name string, settings []byte) policy.Application {
	decoder := json.NewDecoder(bytes.NewReader(settings))
	decoder.DisallowUnknownFields()

	app := policy.Application{Name: name}
	err := decoder.Decode(&app)
	if err == nil {
		err = validateScopeMatches(app.Privileges)
	}

	if err != nil {
		app.Fault = fmt.Errorf("its settings cannot be read (%w); apply its policy file again, or upgrade Postern", err)
	}
	return app
}

// validateScopeMatches refuses a way to compare scopes that this version does not know.
func validateScopeMatches(privileges []policy.Privilege) error {
	known := []policy.ScopeMatch{policy.Exact, policy.IgnoreCase, policy.Numeric}
	for _, privilege := range privileges {
		if !slices.Contains(known, privilege.ScopeMatch) {
			return fmt.Errorf("unknown scope_match %q", privilege.ScopeMatch)
		}
	}
	return nil
}

// replayApplication adds or removes the application of a Change in a policy being edited.
func replayApplication(e *policy.Editor, recorded []byte, present bool) error {
	app, err := DecodeApplication(recorded)
	if err != nil {
		return err
	}

	e.SetApplication(app, present)
	return nil
}
