package store

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/token"
)

const tokenColumns = "id, hash, user_name, user_id, applications, label, created, expires" //nolint:gosec // names of columns

// keysPerStatement is how many values go into one IN list.
const keysPerStatement = 200

// A tokenRow is a token as it is scanned.
type tokenRow struct {
	plain                          token.Token
	applications, created, expires string
}

// fields returns what to scan tokenColumns into.
func (r *tokenRow) fields() []any {
	t := &r.plain
	return []any{&t.ID, &t.Hash, &t.User, &t.UserID, &r.applications, &t.Label, &r.created, &r.expires}
}

// token decodes the row. A garbled time counts as long ago, so a token whose expiry cannot be read has expired.
func (r *tokenRow) token() token.Token {
	longAgo := time.Unix(0, 0)

	t := r.plain
	t.Applications = strings.Split(r.applications, ",")
	t.Created = parseTime(r.created, longAgo)
	t.Expires = parseTime(r.expires, longAgo)
	return t
}

// Tokens returns every token, oldest first.
func (t *Tx) Tokens(ctx context.Context) ([]token.Token, error) {
	page, err := t.SelectTokens(ctx, Selection{})
	return page.Items, err
}

// SelectTokens returns some of all tokens, oldest first.
func (t *Tx) SelectTokens(ctx context.Context, s Selection) (page Page[token.Token], err error) {
	var row tokenRow
	list := listQuery{columns: tokenColumns, from: TokensTable, order: "created, id", fields: row.fields()}
	if s.Search != "" {
		list.keep = func() bool { return new(row.token()).Matches(s.Search) }
	}

	page.Items = []token.Token{}
	page.Total, err = t.page(ctx, list, s, func() { page.Items = append(page.Items, row.token()) })
	return page, wrap(err, "reading the tokens")
}

// TokenByID returns the one token that has an id, or none.
func (t *Tx) TokenByID(ctx context.Context, id string) ([]token.Token, error) {
	if !isText(id) {
		return nil, nil
	}
	return t.tokensWhere(ctx, "id = ?", id)
}

// TokensUnder returns, oldest first, the tokens that have one of some users' ids, or one of some
// names in any case. A few others may be among them.
func (t *Tx) TokensUnder(ctx context.Context, userIDs, names []string) ([]token.Token, error) {
	if !isText(strings.Join(slices.Concat(userIDs, names), " ")) {
		return t.Tokens(ctx)
	}

	tokens, err := t.tokensWith(ctx, "user_id", userIDs)
	if err != nil {
		return nil, err
	}

	for _, name := range names {
		condition, args := spelledLike(t.engine.tokenOwner, name)
		named, err := t.tokensWhere(ctx, condition, args...)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, named...)
	}

	slices.SortFunc(tokens, compareAge)
	return slices.CompactFunc(tokens, func(a, b token.Token) bool { return a.ID == b.ID }), nil
}

func compareAge(a, b token.Token) int {
	if order := a.Created.Compare(b.Created); order != 0 {
		return order
	}
	return cmp.Compare(a.ID, b.ID)
}

// tokensWith returns the tokens that have one of some values in a column, in no order.
func (t *Tx) tokensWith(ctx context.Context, column string, values []string) ([]token.Token, error) {
	var tokens []token.Token
	for chunk := range slices.Chunk(values, keysPerStatement) {
		list, args := inList(chunk)
		found, err := t.tokensWhere(ctx, column+" IN "+list, args...)
		if err != nil {
			return nil, err
		}
		tokens = append(tokens, found...)
	}
	return tokens, nil
}

func (t *Tx) tokensWhere(ctx context.Context, condition string, args ...any) (tokens []token.Token, err error) {
	var row tokenRow
	err = t.each(ctx, "SELECT "+tokenColumns+" FROM tokens WHERE "+condition, args, row.fields(), func() error {
		tokens = append(tokens, row.token())
		return nil
	})
	return tokens, wrap(err, "reading the tokens")
}

// inList returns "(?, ?)" and its arguments.
func inList[T any](values []T) (list string, args []any) {
	for _, value := range values {
		args = append(args, value)
	}
	return "(" + repeat("?", len(values), ", ") + ")", args
}

// HasToken reports whether a token has a hash.
func (t *Tx) HasToken(ctx context.Context, hash string) (exists bool, err error) {
	err = t.get(ctx, &exists, "SELECT EXISTS (SELECT 1 FROM tokens WHERE hash = ?)", hash)
	return exists, wrap(err, "looking for a token")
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
