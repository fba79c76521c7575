package store

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/token"
)

// credentials is the tokens and revocations, indexed. It never changes.
type credentials struct {
	tokens  tokenIndex
	revoked map[string]time.Time // by account
}

// Token returns the token that has a hash, or nil.
func (f *Follower) Token(hash string) *token.Token { return f.state.Load().tokens.find(hash) }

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

	list, args := inList(accounts)
	query := "SELECT account, at FROM revocations WHERE account IN " + list

	revoked := Revocations{}
	var account, at string
	err := t.each(ctx, query, args, []any{&account, &at}, func() error {
		revoked[account] = parseTime(at, time.Unix(0, 0))
		return nil
	})
	return revoked, wrap(err, "looking for revocations")
}

// credentials reads all tokens and revocations.
func (t *Tx) credentials(ctx context.Context) (credentials, error) {
	tokens, err := t.Tokens(ctx)
	if err != nil {
		return credentials{}, err
	}

	revoked, err := t.revocations(ctx)
	if err != nil {
		return credentials{}, err
	}
	return credentials{tokens: tokenIndex{}.with(nil, tokens), revoked: revoked}, nil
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

// Revoke voids all that was proved or cached about an account before a time.
func (t *Tx) Revoke(ctx context.Context, account string, at time.Time) error {
	const statement = "INSERT INTO revocations (account, at) VALUES (?, ?) ON CONFLICT (account) DO UPDATE SET at = excluded.at"

	err := t.exec(ctx, statement, account, formatTime(at))
	return wrap(err, "revoking %q", account)
}
