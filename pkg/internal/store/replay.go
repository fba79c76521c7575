package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/policy"
)

// A position is a revision in the history. The time tells it from the revision
// of the same number in a database that was restored and changed since.
type position struct {
	Number int64  `db:"number"`
	At     string `db:"at"`
}

// latestPosition returns the newest revision, or zero if the history is empty.
func (t *Tx) latestPosition(ctx context.Context) (position, error) {
	const query = "SELECT number, at FROM revisions WHERE number IS NOT NULL ORDER BY number DESC LIMIT 1"

	var latest position
	err := t.get(ctx, &latest, query)
	if errors.Is(err, sql.ErrNoRows) {
		return position{}, nil
	}
	return latest, wrap(err, "reading the latest revision")
}

// hasPosition reports whether a position is in the history.
func (t *Tx) hasPosition(ctx context.Context, p position) (bool, error) {
	var at string
	err := t.get(ctx, &at, "SELECT at FROM revisions WHERE number = ?", p.Number)
	if errors.Is(err, sql.ErrNoRows) {
		return false, nil
	}
	return at == p.At, wrap(err, "reading revision %d", p.Number)
}

// canReplay reports whether the history still leads on from a position, in few
// enough changes that replaying them beats reading the tables.
func (t *Tx) canReplay(ctx context.Context, from position, current *policy.Policy) (bool, error) {
	exists, err := t.hasPosition(ctx, from)
	if err != nil || !exists {
		return false, err
	}

	// Reading the tables holds the policy twice, so a large one is worth a longer replay.
	tooMany := 200_000 + current.PermitWeight()/policy.UsualPermitWeight
	const countChanges = "SELECT count(*) FROM (SELECT 1 FROM history WHERE revision > ? LIMIT ?) AS recent"

	var count int
	if err := t.get(ctx, &count, countChanges, from.Number, tooMany); err != nil {
		return false, fmt.Errorf("counting the changes since revision %d: %w", from.Number, err)
	}
	if count >= tooMany {
		return false, nil
	}

	return t.isExactSince(ctx, from)
}

const postgresHasInexact = "SELECT EXISTS " +
	"(SELECT 1 FROM inexact_revisions JOIN revisions ON id = revision_id WHERE number > ?)"

// isExactSince reports whether the history holds every change after a position.
func (t *Tx) isExactSince(ctx context.Context, from position) (bool, error) {
	if t.engine.hasInexact == "" {
		return true, nil
	}

	var hasInexact bool
	err := t.get(ctx, &hasInexact, t.engine.hasInexact, from.Number)
	return !hasInexact, wrap(err, "looking for gaps in the history since revision %d", from.Number)
}

// errGarbled says that the history cannot stand in for the tables. For one, SQLite stores
// bytes that are not UTF-8, and JSON does not give them back.
var errGarbled = errors.New("a change cannot be read")

// replay returns a state with the changes between two positions applied to it. Of a later schema it
// follows only tokens and revocations.
func (t *Tx) replay(ctx context.Context, from, latest position, found layout, state State) (State, error) {
	const query = "SELECT actor, table_name, before, after FROM history WHERE revision > ? ORDER BY revision, id"

	editor := state.Policy.Edit()
	policyChanged := false
	var stale staleCredentials

	var actor string
	var change Change
	err := t.each(ctx, query, []any{from.Number}, []any{&actor, &change.Table, &change.Before, &change.After}, func() error {
		if change.Table == TokensTable || change.Table == RevocationsTable {
			stale.note(actor, change)
			return nil
		}
		if found.isLater() {
			return errGarbled
		}

		policyChanged = true
		return replayChange(editor, change)
	})
	if err != nil {
		return State{}, fmt.Errorf("reading the changes since revision %d: %w", from.Number, err)
	}
	if policyChanged {
		state.Policy = editor.Done()
	}

	isWhole, err := t.hasEveryRevision(ctx, from, latest)
	if err != nil {
		return State{}, err
	}

	if stale.all || !isWhole || found.isLater() {
		state.credentials, err = t.knownCredentials(ctx, found)
	} else {
		state.credentials, err = t.refresh(ctx, state.credentials, stale)
	}
	return state, err
}

// hasEveryRevision reports whether no number is missing between two positions. One that is may have
// revoked a token, and been trimmed since.
func (t *Tx) hasEveryRevision(ctx context.Context, from, latest position) (bool, error) {
	var count int64
	err := t.get(ctx, &count, "SELECT count(*) FROM revisions WHERE number > ?", from.Number)
	return count == latest.Number-from.Number, wrap(err, "counting the revisions since %d", from.Number)
}

// replayers has, for each table that a policy is made of, the function that adds or removes a row.
var replayers = map[string]func(e *policy.Editor, recorded []byte, present bool) error{
	ApplicationsTable: replayApplication,
	Rules.name:        Rules.replay,
	Permits.name:      Permits.replay,
	Members.name:      Members.replay,
}

// replayChange removes a change's old row from a policy being edited, and adds its new one.
func replayChange(e *policy.Editor, change Change) error {
	set := replayers[change.Table]
	if set == nil {
		return nil
	}

	if !utf8.Valid(change.Before) || !utf8.Valid(change.After) {
		return errGarbled
	}

	if change.Before != nil { // deleted, or the old half of an update
		if err := set(e, change.Before, false); err != nil {
			return errGarbled
		}
	}

	if change.After != nil { // inserted, or the new half
		if err := set(e, change.After, true); err != nil {
			return errGarbled
		}
	}
	return nil
}
