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

func (t *Tx) credentials(ctx context.Context) (credentials, error) {
	c := credentials{map[string]*token.Token{}, map[string]time.Time{}}
	tokens, err := t.Tokens(ctx)
	if err != nil {
		return c, err
	}
	for i := range tokens {
		c.tokens[tokens[i].Hash] = &tokens[i]
	}
	var account, at string
	return c, t.each(ctx, "SELECT account, at FROM revocations", nil, []any{&account, &at}, func() error {
		c.revoked[account] = parseTime(at, time.Now())
		return nil
	})
}

// Tokens returns every token, oldest first.
func (t *Tx) Tokens(ctx context.Context) (tokens []token.Token, err error) {
	var row token.Token
	var applications, created, expires string
	fields := []any{&row.ID, &row.Hash, &row.User, &row.UserID, &applications, &row.Label, &created, &expires}
	const query = "SELECT id, hash, user_name, user_id, applications, label, created, expires FROM tokens ORDER BY created, id"
	err = t.each(ctx, query, nil, fields, func() error {
		longAgo := time.Unix(0, 0)
		row.Applications, row.Created, row.Expires = strings.Split(applications, ","), parseTime(created, longAgo), parseTime(expires, longAgo)
		tokens = append(tokens, row)
		return nil
	})
	return tokens, err
}

// InsertToken stores a token.
func (t *Tx) InsertToken(ctx context.Context, row token.Token) error {
	return t.exec(ctx, "INSERT INTO tokens (id, hash, user_name, user_id, applications, label, created, expires) VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
		row.ID, row.Hash, row.User, row.UserID, strings.Join(row.Applications, ","), row.Label, formatTime(row.Created), formatTime(row.Expires))
}

// DeleteToken removes a token.
func (t *Tx) DeleteToken(ctx context.Context, id string) error {
	return t.exec(ctx, "DELETE FROM tokens WHERE id = ?", id)
}

// Revoke voids all that was believed of an account before a time.
func (t *Tx) Revoke(ctx context.Context, account string, at time.Time) error {
	return t.exec(ctx, "INSERT INTO revocations (account, at) VALUES (?, ?) ON CONFLICT (account) DO UPDATE SET at = excluded.at",
		account, formatTime(at))
}

// formatTime has a fixed width, so that the text sorts as the time does.
func formatTime(moment time.Time) string {
	if moment.IsZero() {
		return ""
	}
	return moment.UTC().Format("2006-01-02T15:04:05.000000Z")
}

// parseTime takes, for text that someone has garbled, the time that is safe to assume.
func parseTime(text string, safe time.Time) time.Time {
	moment, err := time.Parse(time.RFC3339, text)
	if err != nil && text != "" {
		return safe
	}
	return moment
}
