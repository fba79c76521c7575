package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/signin"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// The lifetime of a personal token.
const (
	usualTokenLifetime = 90 * 24 * time.Hour
	maxTokenLifetime   = 366 * 24 * time.Hour
	maxTokensPerPerson = 100
)

// A TokenRequest describes a token to make.
type TokenRequest struct {
	Owner        *identity.Identity // nil for an application's own token
	Applications []string
	Label        string
	Lifetime     time.Duration // zero: the usual for a person, and endless for an application
}

// A NewToken is a token with its secret, which is never available again.
type NewToken struct {
	token.Token
	Secret string `json:"token"`
}

// CreateToken makes and stores a token.
func (s *Service) CreateToken(ctx context.Context, actor string, request TokenRequest) (*NewToken, error) {
	t := &NewToken{Token: token.Token{Applications: request.Applications, Label: request.Label, Created: time.Now().UTC().Truncate(time.Second)}}
	if request.Owner != nil {
		t.User, t.UserID = request.Owner.User, request.Owner.ID
		if request.Lifetime == 0 {
			request.Lifetime = usualTokenLifetime
		}
	}
	switch {
	case len(t.Applications) == 0:
		return nil, invalid("name the applications that the token is for")
	case t.User == "" && len(t.Applications) > 1:
		return nil, invalid("an application's own token is for that one application; name a user to make a personal token")
	case request.Lifetime < 0, t.User != "" && request.Lifetime > maxTokenLifetime:
		return nil, invalid("a token must last some time, and a personal one at most 366 days")
	case len(t.Label) > 200 || policy.CheckText(t.Label) != nil:
		return nil, invalid("a label is one line of up to 200 characters")
	case request.Lifetime > 0:
		t.Expires = time.Now().UTC().Add(request.Lifetime)
	}
	t.Secret = t.Mint()
	err := s.write(ctx, actor, func(tx *store.Tx) error {
		for _, name := range t.Applications {
			if _, err := application(ctx, tx, name); err != nil {
				return err
			}
		}
		if own, err := tokensOf(ctx, tx, t.User); err != nil {
			return err
		} else if t.User != "" && len(own) >= maxTokensPerPerson {
			return invalid("%s has %d tokens already; revoke some", t.User, len(own))
		}
		return tx.InsertToken(ctx, t.Token)
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

// Tokens lists a user's tokens, or all if user is empty.
func (s *Service) Tokens(ctx context.Context, user string) (tokens []token.Token, err error) {
	err = s.read(ctx, func(tx *store.Tx) (err error) {
		tokens, err = tokensOf(ctx, tx, user)
		return err
	})
	return append([]token.Token{}, tokens...), err
}

func tokensOf(ctx context.Context, tx *store.Tx, user string) ([]token.Token, error) {
	tokens, err := tx.Tokens(ctx)
	return slices.DeleteFunc(tokens, func(t token.Token) bool { return user != "" && !caseless.Equal(t.User, user) }), err
}

// RevokeToken deletes a token, which must be the user's unless that is empty.
func (s *Service) RevokeToken(ctx context.Context, actor, user, id string) error {
	return s.write(ctx, actor, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, user)
		if err != nil {
			return err
		} else if !slices.ContainsFunc(tokens, func(t token.Token) bool { return t.ID == id }) {
			return notFound("no token has that id; see: postern token list") // the id may be a pasted secret
		}
		return tx.DeleteToken(ctx, id)
	})
}

// A Revocation says what RevokeUser did.
type Revocation struct {
	User    string `json:"user"`
	Tokens  int    `json:"tokens"`
	Warning string `json:"warning,omitempty"`
}

// RevokeUser ends a person's sign-ins, deletes their tokens, and voids all that
// is cached about them. It works without the directory too: that is when it may be needed most.
func (s *Service) RevokeUser(ctx context.Context, actor, name string) (*Revocation, error) {
	done := &Revocation{User: name}
	if name == "" {
		return nil, invalid("name a user")
	}
	if s.Directory != nil {
		if account, err := s.Directory.Find(ctx, name); err == nil {
			done.User = account.User
		} else {
			done.Warning = fmt.Sprintf("the name was taken as typed, as the directory did not confirm it (%v)", err)
		}
	}
	return done, s.write(ctx, actor, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, done.User)
		for _, t := range tokens {
			err = errors.Join(err, tx.DeleteToken(ctx, t.ID))
		}
		done.Tokens = len(tokens)
		return errors.Join(err, tx.Revoke(ctx, signin.AccountOf(done.User), time.Now()))
	})
}
