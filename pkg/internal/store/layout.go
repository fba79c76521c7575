package store

import (
	"context"
	"errors"
	"fmt"
)

// ErrUnsupported is in the error for a database that this Postern cannot use, however long it waits.
var ErrUnsupported = errors.New("this Postern cannot use the database")

var errIncomplete = errors.New("some of Postern's tables, keys or triggers are missing, as during a restore; " +
	"wait for it to end, and if it has failed, run it again")

// A catalog is what the database says of Postern's tables, without reading any of them.
type catalog struct {
	Encoding string `db:"encoding"`
	// Begun is set if the first thing that a restore makes is there, and Complete if the last ones are.
	Begun    bool `db:"begun"`
	Complete bool `db:"complete"`
	// Objects changes when the tables are made anew.
	Objects string `db:"objects"`
	// Switches changes when a trigger has been off. It is empty while one is.
	Switches string `db:"switches"`
}

// postgresCatalog rests on the order of a restore, which is the same in every format and with any
// number of jobs: functions come first, and a table gets its triggers and keys only after its rows.
// With --clean, those go first. Eight tables have two triggers each, and revisions has one.
const postgresCatalog = `
	SELECT current_setting('server_encoding') AS encoding,
		to_regproc('number_revision') IS NOT NULL AS begun,
		count(*) = 17
			AND (SELECT count(DISTINCT indrelid) FROM pg_index WHERE indisprimary AND indrelid IN
				(to_regclass('changes'), to_regclass('audit'), to_regclass('schema_versions'))) = 3 AS complete,
		coalesce(string_agg(CAST(oid AS text), ' ' ORDER BY oid), '') AS objects,
		CASE WHEN bool_and(tgenabled <> 'D') THEN string_agg(CAST(xmin AS text), ' ' ORDER BY oid) ELSE '' END AS switches
	FROM pg_trigger
	WHERE tgname IN ('record_rows', 'record_truncate', 'number_at_commit') AND tgrelid IN (
		to_regclass('applications'), to_regclass('acl'), to_regclass('permits'), to_regclass('local_groups'),
		to_regclass('group_membership'), to_regclass('scope_labels'), to_regclass('tokens'),
		to_regclass('revocations'), to_regclass('revisions'))`

// sqliteCatalog has little to ask: SQLite restores in one transaction, and gives all text as UTF-8.
const sqliteCatalog = `SELECT 'UTF8' AS encoding, FALSE AS begun, TRUE AS complete,
	CAST(schema_version AS text) AS objects, '' AS switches FROM pragma_schema_version`

// A layout is the state of a database's schema.
type layout struct {
	catalog
	version int // zero if the database is new
	known   int // the version that this program migrates to
}

func (l layout) isEarlier() bool { return l.version < l.known }
func (l layout) isLater() bool   { return l.version > l.known }

// hasTablesOf reports whether the tables have been neither restored nor migrated since an earlier layout.
func (l layout) hasTablesOf(earlier layout) bool {
	return l.version == earlier.version && l.Objects == earlier.Objects
}

// wasSwitchedSince reports whether a trigger has been off since an earlier layout, and all are on again.
func (l layout) wasSwitchedSince(earlier layout) bool {
	return l.Switches != "" && l.Switches != earlier.Switches
}

func (l layout) mustNotBeLater() error {
	if l.isLater() {
		return fmt.Errorf("%w: it has schema version %d and this Postern knows %d; upgrade Postern",
			ErrUnsupported, l.version, l.known)
	}
	return nil
}

// inspect returns the layout of a database that is either new or whole.
func (t *Tx) inspect(ctx context.Context) (layout, error) {
	const firstRelease = 4 // earlier versions had fewer tables

	seen, err := t.readCatalog(ctx)
	if err != nil {
		return layout{}, err
	}

	found := layout{catalog: seen, known: len(t.engine.migrationFiles())}
	if found.Encoding != "UTF8" {
		return layout{}, fmt.Errorf("%w: its encoding is %s, which cannot hold every name; make a database with "+
			"createdb --encoding=UTF8 --template=template0, and restore a dump of this one into it",
			ErrUnsupported, found.Encoding)
	}

	found.version, err = t.version(ctx)
	switch {
	case err != nil:
		return layout{}, err
	case found.version == 0 && found.Begun, found.version >= firstRelease && !found.Complete:
		return layout{}, errIncomplete
	}
	return found, nil
}

// inspectWhole returns the layout of a database that is whole.
func (t *Tx) inspectWhole(ctx context.Context) (layout, error) {
	found, err := t.inspect(ctx)
	if err == nil && found.version == 0 {
		return layout{}, errIncomplete
	}
	return found, err
}

// mustBeKnown fails unless the database is whole, and can hold nothing that this version does not know.
func (t *Tx) mustBeKnown(ctx context.Context) error {
	found, err := t.inspectWhole(ctx)
	if err != nil {
		return err
	}
	return found.mustNotBeLater()
}

// mustNotBeFilling fails during a restore. It locks no table, so it cannot deadlock with one.
func (t *Tx) mustNotBeFilling(ctx context.Context) error {
	found, err := t.readCatalog(ctx)
	if err != nil {
		return err
	}

	if !found.Complete {
		return errIncomplete
	}
	return nil
}

func (t *Tx) readCatalog(ctx context.Context) (found catalog, err error) {
	err = t.get(ctx, &found, t.engine.catalog)
	return found, wrap(err, "looking at Postern's tables")
}

// version returns the schema's version, or zero if there is no schema.
func (t *Tx) version(ctx context.Context) (int, error) {
	var hasSchema bool
	if err := t.get(ctx, &hasSchema, t.engine.hasSchema); err != nil {
		return 0, fmt.Errorf("looking for Postern's tables: %w", err)
	}
	if !hasSchema {
		return 0, nil
	}

	var version int
	err := t.get(ctx, &version, "SELECT coalesce(max(version), 0) FROM schema_versions")
	return version, wrap(err, "reading the schema version")
}
