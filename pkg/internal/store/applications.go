package store

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/postern/postern/pkg/internal/policy"
)

// Applications returns every application's settings, by name.
func (t *Tx) Applications(ctx context.Context) ([]policy.Application, error) {
	var all []policy.Application
	var name string
	var settings []byte
	err := t.each(ctx, "SELECT name, settings FROM applications ORDER BY name", nil, []any{&name, &settings}, func() error {
		all = append(all, decodeApplication(name, settings))
		return nil
	})
	return all, err
}

// PutApplication creates an application or replaces its settings.
func (t *Tx) PutApplication(ctx context.Context, app policy.Application) error {
	settings, err := json.Marshal(app)
	if err != nil {
		return err
	}
	return t.exec(ctx, "INSERT INTO applications (name, settings) VALUES (?, ?) "+
		"ON CONFLICT (name) DO UPDATE SET settings = excluded.settings", app.Name, string(settings))
}

// decodeApplication never drops a setting in silence: one that a newer Postern wrote may restrict access.
func decodeApplication(name string, settings []byte) policy.Application {
	app := policy.Application{Name: name}
	decoder := json.NewDecoder(bytes.NewReader(settings))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&app); err != nil {
		app.Fault = fmt.Errorf("its settings cannot be read (%w); apply its policy file again, or upgrade Postern", err)
	}
	return app
}

func replayApplication(e *policy.Editor, recorded []byte, present bool) error {
	app, err := DecodeApplication(recorded)
	if err == nil {
		e.SetApplication(app, present)
	}
	return err
}

// DeleteApplication removes an application, with all its rows.
func (t *Tx) DeleteApplication(ctx context.Context, name string) error {
	return t.exec(ctx, "DELETE FROM applications WHERE name = ?", name)
}

// DeleteGroup removes a local group, with its members.
func (t *Tx) DeleteGroup(ctx context.Context, name string) error {
	return t.exec(ctx, "DELETE FROM local_groups WHERE name = ?", name)
}

// Groups returns the names of the local groups, in order.
func (t *Tx) Groups(ctx context.Context) ([]string, error) {
	var names []string
	err := t.tx.SelectContext(ctx, &names, "SELECT name FROM local_groups ORDER BY name")
	return names, err
}

// PutGroup creates a local group unless it exists.
func (t *Tx) PutGroup(ctx context.Context, name string) error {
	return t.exec(ctx, "INSERT INTO local_groups (name) VALUES (?) ON CONFLICT DO NOTHING", name)
}

// GroupPrincipals returns the group: principals of an application's (if empty: any) rules and permits; of very many, some.
func (t *Tx) GroupPrincipals(ctx context.Context, application string) (principals []string, err error) {
	var where conditions
	where.addIf(true, "lower(principal) LIKE 'group:%'")
	where.addIf(application != "", "application = ?", application)
	query := "SELECT principal FROM acl" + where.String() + " UNION SELECT principal FROM permits" + where.String() + " ORDER BY 1 LIMIT 2000"
	err = t.tx.SelectContext(ctx, &principals, t.tx.Rebind(query), slices.Concat(where.args, where.args)...)
	return principals, err
}
