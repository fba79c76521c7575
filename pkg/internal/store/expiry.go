package store

import (
	"context"
	"database/sql"
	"errors"
	"time"
)

// keptAfterExpiry is how long a token's owner can still see why it stopped working.
const keptAfterExpiry = 30 * 24 * time.Hour

// deleteExpiredTokens deletes the tokens that expired keptAfterExpiry ago, and counts them.
func (s *Store) deleteExpiredTokens(ctx context.Context, now time.Time) (int64, error) {
	var cutoff time.Time
	var ids []string
	err := s.ReadTables(ctx, []string{TokensTable, "revisions", "audit"}, func(t *Tx) (err error) {
		cutoff, err = t.witnessedTime(ctx, now.Add(-keptAfterExpiry))
		if err != nil {
			return err
		}

		ids, err = t.expiredBefore(ctx, cutoff)
		return err
	})
	if err != nil {
		return 0, err
	}

	return deleteInBatches(ctx, s, ids, func(t *Tx, batch []string) (int64, error) {
		if err := t.LockCredentials(ctx); err != nil { // see DeleteToken
			return 0, err
		}

		list, args := inList(batch)
		statement := "DELETE FROM tokens WHERE id IN " + list + " AND expires <> '' AND expires < ?"
		deleted, err := t.affect(ctx, statement, append(args, formatTime(cutoff))...)
		return deleted, wrap(err, "deleting expired tokens")
	})
}

// witnessedTime returns the latest time, up to a limit, that the database shows to have come: it was
// set up then or later, or has a token or an audit record from then.
//
// If the clock jumps ahead by years, so does the limit. But what is written from then on lies after
// the limit, and all else has a true time. So live tokens are safe until the clock has been wrong
// for keptAfterExpiry.
func (t *Tx) witnessedTime(ctx context.Context, limit time.Time) (time.Time, error) {
	before := []any{formatTime(limit)}
	witnesses := []struct {
		query string
		args  []any
	}{
		{query: "SELECT at FROM revisions WHERE number IS NOT NULL ORDER BY number LIMIT 1"},
		{query: "SELECT created FROM tokens WHERE created < ? ORDER BY created DESC LIMIT 1", args: before},
		{query: "SELECT at FROM audit WHERE at < ? ORDER BY at DESC LIMIT 1", args: before},
	}

	var latest time.Time
	for _, witness := range witnesses {
		var text string
		err := t.get(ctx, &text, witness.query, witness.args...)
		if err != nil && !errors.Is(err, sql.ErrNoRows) {
			return time.Time{}, wrap(err, "checking the clock against the database")
		}

		if at := parseTime(text, time.Time{}); at.After(latest) {
			latest = at
		}
	}

	if latest.After(limit) {
		return limit, nil
	}
	return latest, nil
}

// expiredBefore returns the ids of the tokens that expired before a time. An expiry that cannot be
// read may be a later Postern's condition, so such a token is not among them.
func (t *Tx) expiredBefore(ctx context.Context, cutoff time.Time) (ids []string, err error) {
	const query = "SELECT id, expires FROM tokens WHERE expires <> '' AND expires < ?"

	var id, expires string
	err = t.each(ctx, query, []any{formatTime(cutoff)}, []any{&id, &expires}, func() error {
		if parseTime(expires, cutoff).Before(cutoff) {
			ids = append(ids, id)
		}
		return nil
	})
	return ids, wrap(err, "looking for expired tokens")
}
