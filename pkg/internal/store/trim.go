package store

import "context"

// keptTokenRevisions is how many revisions that changed only tokens the history keeps of each actor.
// As each has their own, nobody can push out the record of what another did.
const keptTokenRevisions = 1000

// surplusRevisions finds, oldest first, the revisions of tokens beyond each actor's newest few.
const surplusRevisions = `
	SELECT number FROM (
		SELECT number, row_number() OVER (PARTITION BY actor ORDER BY number DESC) AS place
		FROM revisions
		WHERE number > (SELECT max(last_revision) FROM untrimmed_history) AND actor NOT LIKE '` + plainSQL + `%'
			AND NOT EXISTS (SELECT 1 FROM history h WHERE h.revision = number AND table_name <> 'tokens')
	) AS ranked
	WHERE place > ? ORDER BY number`

// trimHistory deletes each actor's revisions that changed only tokens, but for the newest few. It counts them.
//
// An instance that lags may never see those. If its own position is gone, it loads everything.
// Otherwise it finds a number missing, and reads all tokens. Release 0.1.0 does not look for that,
// but reads all tokens at any change to one, and a newer such change is always kept.
func (s *Store) trimHistory(ctx context.Context, kept int) (int64, error) {
	var searched position
	var numbers []int64
	err := s.ReadTables(ctx, []string{"revisions", "changes"}, func(t *Tx) (err error) {
		searched, err = t.latestPosition(ctx)
		if err != nil {
			return err
		}

		var number int64
		err = t.each(ctx, surplusRevisions, []any{kept}, []any{&number}, func() error {
			numbers = append(numbers, number)
			return nil
		})
		return wrap(err, "looking for old revisions of tokens")
	})
	if err != nil {
		return 0, err
	}

	return deleteInBatches(ctx, s, numbers, func(t *Tx, batch []int64) (int64, error) {
		return t.deleteRevisions(ctx, batch, searched)
	})
}

// deleteRevisions deletes revisions that were chosen at a position. If the history no longer has
// that position it deletes none: after a restore, their numbers may be other revisions'.
func (t *Tx) deleteRevisions(ctx context.Context, numbers []int64, chosenAt position) (int64, error) {
	isSameHistory, err := t.hasPosition(ctx, chosenAt)
	if err != nil || !isSameHistory {
		return 0, err
	}

	list, args := inList(numbers)
	err = t.exec(ctx, "DELETE FROM changes WHERE id IN (SELECT id FROM history WHERE revision IN "+list+")", args...)
	if err != nil {
		return 0, wrap(err, "deleting old changes of tokens")
	}

	deleted, err := t.affect(ctx, "DELETE FROM revisions WHERE number IN "+list, args...)
	return deleted, wrap(err, "deleting old revisions of tokens")
}
