package store

import (
	"context"
	"strings"
	"unicode/utf8"
)

// plainSQL starts the actor of each revision that Postern did not make.
const plainSQL = "sql"

// maxStaleTokens is the number of changes beyond which all tokens are read, instead of each.
const maxStaleTokens = 10_000

// staleCredentials is what some changes have put out of date in a Follower.
type staleCredentials struct {
	all         bool
	hashes      []string // of tokens
	revocations bool
}

// note takes in a change to a token or a revocation. After plain SQL everything is stale, since
// on SQLite a REPLACE removes a token without a record.
func (s *staleCredentials) note(actor string, change Change) {
	switch {
	case strings.HasPrefix(actor, plainSQL), len(s.hashes) >= maxStaleTokens:
		s.all = true
	case change.Table == RevocationsTable:
		s.revocations = true
	default:
		s.noteToken(change.Before)
		s.noteToken(change.After)
	}
}

func (s *staleCredentials) noteToken(recorded []byte) {
	if recorded == nil {
		return
	}

	hash := Column(recorded, "hash")
	if hash == "" || !utf8.Valid(recorded) {
		s.all = true
		return
	}
	s.hashes = append(s.hashes, hash)
}

// refresh returns credentials whose stale tokens and revocations are read anew from their tables.
func (t *Tx) refresh(ctx context.Context, known credentials, stale staleCredentials) (credentials, error) {
	if len(stale.hashes) > 0 {
		current, err := t.tokensWith(ctx, "hash", stale.hashes)
		if err != nil {
			return credentials{}, err
		}
		known.tokens = known.tokens.with(stale.hashes, current)
	}

	var err error
	if stale.revocations {
		known.revoked, err = t.revocations(ctx)
	}
	return known, err
}
