package store

import (
	"context"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/token"
)

// credentials is the tokens and revocations, indexed. It never changes.
type credentials struct {
	tokens  map[string]*token.Token // by hash
	revoked map[string]time.Time    // by account
}

// Token returns the token that has a hash, or nil.
func (f *Follower) Token(hash string) *token.Token { return f.state.Load().tokens[hash] }

// Revoked returns when an account was last revoked; zero if never.
func (f *Follower) Revoked(account string) time.Time { return f.state.Load().revoked[account] }

// Revocations has when each account was last revoked. Nobody may change it.
type Revocations map[string]time.Time

// Revocations returns those that the Follower knows now.
func (f *Follower) Revocations() Revocations { return f.state.Load().revoked }

// LockRevocationsOf reads the revocations of some accounts, and keeps new ones out as LockCredentials
// does. A garbled time counts as long ago, so that it is news only to a Follower that has not seen it.
func (t *Tx) LockRevocationsOf(ctx context.Context, accounts []string) (Revocations, error) {
	if err := t.LockCredentials(ctx); err != nil {
		return nil, err
	}

	query := "SELECT account, at FROM revocations WHERE account IN (" + repeat("?", len(accounts), ", ") + ")"

	var args []any
	for _, account := range accounts {
		args = append(args, account)
	}

	revoked := Revocations{}
	var account, at string
	err := t.each(ctx, query, args, []any{&account, &at}, func() error {
		revoked[account] = parseTime(at, time.Unix(0, 0))
		return nil
	})
	return revoked, wrap(err, "looking for revocations")
}

// HasToken reports whether a token has a hash.
func (t *Tx) HasToken(ctx context.Context, hash string) (exists bool, err error) {
	err = t.get(ctx, &exists, "SELECT EXISTS (SELECT 1 FROM tokens WHERE hash = ?)", hash)
	return exists, wrap(err, "looking for a token")
}

// credentials reads all tokens and revocations.
func (t *Tx) credentials(ctx context.Context) (credentials, error) {
	tokens, err := t.Tokens(ctx)
	if err != nil {
		return credentials{}, err
	}

	byHash := map[string]*token.Token{}
	for i := range tokens {
		byHash[tokens[i].Hash] = &tokens[i]
	}

	revoked, err := t.revocations(ctx)
	if err != nil {
		return credentials{}, err
	}
	return credentials{tokens: byHash, revoked: revoked}, nil
}

// revocations returns when each account was last revoked. A garbled time counts as now.
func (t *Tx) revocations(ctx context.Context) (map[string]time.Time, error) {
	revoked := map[string]time.Time{}

	var account, at string
	err := t.each(ctx, "SELECT account, at FROM revocations", nil, []any{&account, &at}, func() error {
		revoked[account] = parseTime(at, time.Now())
		return nil
	})
	return revoked, wrap(err, "reading the revocations")
}

const tokenColumns = "id, hash, user_name, user_id, applications, label, created, expires" //nolint:gosec // names of columns

// Tokens returns every token, oldest first. A garbled time counts as long ago, so a token whose
// expiry cannot be read has expired.
func (t *Tx) Tokens(ctx context.Context) (tokens []token.Token, err error) {
	const query = "SELECT " + tokenColumns + " FROM tokens ORDER BY created, id"
	longAgo := time.Unix(0, 0)

	var row token.Token
	var applications, created, expires string
	fields := []any{&row.ID, &row.Hash, &row.User, &row.UserID, &applications, &row.Label, &created, &expires}

	err = t.each(ctx, query, nil, fields, func() error {
		row.Applications = strings.Split(applications, ",")
		row.Created = parseTime(created, longAgo)
		row.Expires = parseTime(expires, longAgo)
		tokens = append(tokens, row)
		return nil
	})
	return tokens, wrap(err, "reading the tokens")
}

// InsertToken stores a token.
func (t *Tx) InsertToken(ctx context.Context, row token.Token) error {
	const statement = "INSERT INTO tokens (" + tokenColumns + ") VALUES (?, ?, ?, ?, ?, ?, ?, ?)"

	applications := strings.Join(row.Applications, ",")
	err := t.exec(ctx, statement,
		row.ID, row.Hash, row.User, row.UserID, applications, row.Label, formatTime(row.Created), formatTime(row.Expires))
	return wrap(err, "storing a token")
}

// DeleteToken removes a token.
func (t *Tx) DeleteToken(ctx context.Context, id string) error {
	// A revocation takes this lock before the row's, and the other order could deadlock with it.
	if err := t.LockCredentials(ctx); err != nil {
		return err
	}

	err := t.exec(ctx, "DELETE FROM tokens WHERE id = ?", id)
	return wrap(err, "deleting a token") // without the id, in whose place someone may have given the secret
}

// Revoke voids all that was proved or cached about an account before a time.
func (t *Tx) Revoke(ctx context.Context, account string, at time.Time) error {
	const statement = "INSERT INTO revocations (account, at) VALUES (?, ?) ON CONFLICT (account) DO UPDATE SET at = excluded.at"

	err := t.exec(ctx, statement, account, formatTime(at))
	return wrap(err, "revoking %q", account)
}
