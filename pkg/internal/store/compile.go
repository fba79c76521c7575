package store

import (
	"context"
	"database/sql"
	"errors"
	"unicode/utf8"

	"github.com/jmoiron/sqlx"

	"github.com/postern/postern/pkg/internal/policy"
)

// Compile adds every stored row to an empty policy.
func (t *Tx) Compile(ctx context.Context, empty *policy.Policy) (*policy.Policy, error) {
	return t.compile(ctx, empty, Members.load, Rules.load, Permits.load)
}

// CompileWithoutPermits is Compile for those who need not wait for a million of them.
func (t *Tx) CompileWithoutPermits(ctx context.Context, empty *policy.Policy) (*policy.Policy, error) {
	return t.compile(ctx, empty, Members.load, Rules.load)
}

func (t *Tx) compile(ctx context.Context, empty *policy.Policy, loads ...func(context.Context, *Tx, *policy.Editor) error) (*policy.Policy, error) {
	applications, err := t.Applications(ctx)
	if err != nil {
		return nil, err
	}
	e := empty.Edit()
	for _, app := range applications {
		e.SetApplication(app, true)
	}
	for _, load := range loads {
		if err := load(ctx, t, e); err != nil {
			return nil, err
		}
	}
	return e.Done(), nil
}

// A position is a revision in the history. The time tells it from the revision
// of the same number in a database that was restored and changed since.
type position struct {
	Number int64  `db:"number"`
	At     string `db:"at"`
}

func latest(ctx context.Context, db sqlx.QueryerContext) (position, error) {
	var p position
	err := sqlx.GetContext(ctx, db, &p, "SELECT number, at FROM revisions WHERE number IS NOT NULL ORDER BY number DESC LIMIT 1")
	if errors.Is(err, sql.ErrNoRows) {
		err = nil
	}
	return p, err
}

// canReplay reports whether the history still leads on from a position, in few
// enough changes that replaying them beats reading the tables.
func (t *Tx) canReplay(ctx context.Context, from position) (bool, error) {
	const tooMany = 200_000
	var at string
	err := t.tx.GetContext(ctx, &at, t.tx.Rebind("SELECT at FROM revisions WHERE number = ?"), from.Number)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	} else if err != nil || at != from.At {
		return false, err
	}
	var count int
	err = t.tx.GetContext(ctx, &count,
		t.tx.Rebind("SELECT count(*) FROM (SELECT 1 FROM history WHERE revision > ? LIMIT ?) AS recent"), from.Number, tooMany)
	return count < tooMany, err
}

var replayers = map[string]func(e *policy.Editor, recorded []byte, present bool) error{
	ApplicationsTable: replayApplication,
	Rules.name:        Rules.replay,
	Permits.name:      Permits.replay,
	Members.name:      Members.replay,
}

// errGarbled says that the history cannot stand in for the tables: SQLite stores
// bytes that are not UTF-8, and JSON does not give them back.
var errGarbled = errors.New("a change cannot be read")

// replay brings a state from a position to the present.
func (t *Tx) replay(ctx context.Context, from position, state *State) error {
	e, credentialsChanged := state.Policy.Edit(), false
	var table string
	var before, after []byte
	const query = "SELECT table_name, before, after FROM history WHERE revision > ? ORDER BY revision, id"
	err := t.each(ctx, query, []any{from.Number}, []any{&table, &before, &after}, func() error {
		credentialsChanged = credentialsChanged || table == TokensTable || table == RevocationsTable
		replay := replayers[table]
		for i, recorded := range [][]byte{before, after} {
			if replay != nil && recorded != nil && (!utf8.Valid(recorded) || replay(e, recorded, i == 1) != nil) {
				return errGarbled
			}
		}
		return nil
	})
	if err == nil && credentialsChanged {
		state.credentials, err = t.credentials(ctx)
	}
	state.Policy = e.Done()
	return err
}
