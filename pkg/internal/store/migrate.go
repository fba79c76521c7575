package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
)

// migrations has a folder for each engine, whose nth file makes version n. A released migration
// is never edited.
//
//go:embed migrations
var migrations embed.FS

func (e *engine) migrationFiles() []string {
	files, _ := fs.Glob(migrations, "migrations/"+e.name+"/*.sql") // the pattern is well-formed
	return files
}

// Migrate brings the schema up to date in one transaction, so several
// instances may call it at once. If nothing is due, it needs no right to write.
func (s *Store) Migrate(ctx context.Context) error {
	current, err := s.IsCurrent(ctx)
	if err != nil {
		return err
	}
	if current {
		return nil
	}

	if s.engine.beforeMigration != "" {
		// Of two that start at once one may be told "busy"; the other's success serves both.
		_, _ = s.writes.ExecContext(ctx, s.engine.beforeMigration)
	}

	var found int
	err = s.exclusively(ctx, func(t *Tx) (err error) {
		found, err = s.migrate(ctx, t)
		return err
	})
	if err != nil {
		return err
	}

	if found == 0 && s.OnCreate != nil {
		s.OnCreate()
	}
	return nil
}

// migrate runs the migrations that are due, and returns the version that it found.
func (s *Store) migrate(ctx context.Context, t *Tx) (int, error) {
	found, err := t.inspect(ctx)
	if err != nil {
		return 0, err
	}
	if err := found.mustNotBeLater(); err != nil {
		return 0, err
	}

	if err := t.exec(ctx, "CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY)"); err != nil {
		return 0, fmt.Errorf("cannot create Postern's tables: %w", err)
	}

	for i, file := range s.engine.migrationFiles()[found.version:] {
		script, _ := migrations.ReadFile(file) // Glob has just seen it
		if err := t.exec(ctx, string(script)); err != nil {
			return 0, fmt.Errorf("running %s: %w", file, err)
		}

		version := found.version + i + 1
		if err := t.exec(ctx, "INSERT INTO schema_versions (version) VALUES (?)", version); err != nil {
			return 0, fmt.Errorf("recording schema version %d: %w", version, err)
		}
	}

	return found.version, nil
}

// A Schema is how far a database has been set up. Its text follows the database's name in a message.
type Schema string

// The values of a Schema.
const (
	Missing  Schema = "does not exist"
	Empty    Schema = "has none of Postern's tables"
	Outdated Schema = "has the tables of an earlier Postern"
	Current  Schema = "is up to date"
)

// IsNew reports whether Migrate would make a new database.
func (s Schema) IsNew() bool { return s == Missing || s == Empty }

// Schema finds out how far the database has been set up. It creates nothing.
func (s *Store) Schema(ctx context.Context) (Schema, error) {
	if s.engine.isMissing() {
		return Missing, nil
	}

	var found layout
	err := s.snapshot(ctx, s.reads, locks{}, func(t *Tx) (err error) {
		found, err = t.inspect(ctx)
		return err
	})

	switch {
	case err != nil:
		return "", err
	case found.isLater():
		return "", found.mustNotBeLater()
	case found.version == 0:
		return Empty, nil
	case found.isEarlier():
		return Outdated, nil
	default:
		return Current, nil
	}
}

// IsCurrent reports whether the database exists and needs no migration. It creates nothing.
func (s *Store) IsCurrent(ctx context.Context) (bool, error) {
	schema, err := s.Schema(ctx)
	return schema == Current, err
}
