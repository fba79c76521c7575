package store

import (
	"context"
	"embed"
	"fmt"
	"io/fs"
)

// A released migration is never edited. Version n is the nth file of an engine's folder.
//
//go:embed migrations
var migrations embed.FS

func (s *Store) migrationFiles() []string {
	files, _ := fs.Glob(migrations, "migrations/"+s.engine.name+"/*.sql") // the pattern is well-formed
	return files
}

// Migrate brings the schema up to date in one transaction, so several
// instances may call it at once. If nothing is due, it needs no right to write.
func (s *Store) Migrate(ctx context.Context) error {
	if current, err := s.IsCurrent(ctx); current || err != nil {
		return err
	}
	if s.engine.prepare != "" {
		// Of two that start at once one may be told "busy"; the other's success serves both.
		_, _ = s.writes.ExecContext(ctx, s.engine.prepare)
	}
	return s.exclusively(ctx, func(t *Tx) error {
		if err := t.exec(ctx, "CREATE TABLE IF NOT EXISTS schema_versions (version INTEGER PRIMARY KEY)"); err != nil {
			return fmt.Errorf("cannot create Postern's tables: %w", err)
		}
		version, err := s.version(ctx, t)
		for files := s.migrationFiles(); err == nil && version < len(files); version++ {
			script, _ := migrations.ReadFile(files[version]) // Glob has just seen it
			if err := t.exec(ctx, string(script)); err != nil {
				return fmt.Errorf("%s: %w", files[version], err)
			}
			err = t.exec(ctx, "INSERT INTO schema_versions (version) VALUES (?)", version+1)
		}
		return err
	})
}

// IsCurrent reports whether the database exists and needs no migration. It creates nothing.
func (s *Store) IsCurrent(ctx context.Context) (bool, error) {
	if s.engine.missing() {
		return false, nil
	}
	var version int
	err := s.Read(ctx, func(t *Tx) (err error) {
		version, err = s.version(ctx, t)
		return err
	})
	return version == len(s.migrationFiles()), err
}

func (s *Store) version(ctx context.Context, t *Tx) (int, error) {
	var hasSchema bool
	if err := t.tx.GetContext(ctx, &hasSchema, s.engine.hasSchema); err != nil || !hasSchema {
		return 0, err
	}
	var version int
	if err := t.tx.GetContext(ctx, &version, "SELECT coalesce(max(version), 0) FROM schema_versions"); err != nil {
		return 0, err
	}
	if known := len(s.migrationFiles()); version > known {
		return 0, fmt.Errorf("the database has schema version %d and this Postern knows %d; upgrade Postern", version, known)
	}
	return version, nil
}
