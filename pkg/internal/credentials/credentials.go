// Package credentials makes, lists and ends what people and applications sign in with: tokens, and
// browsers' sign-ins. Package authn is what accepts them.
package credentials

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// A Service manages the credentials of one installation.
type Service struct {
	DB        control.Database
	Directory control.Directory // nil if none is set
	Sessions  *session.Manager  // a running server's; nil in a command
}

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
func (s *Service) CreateToken(ctx context.Context, actor control.Actor, request TokenRequest) (*NewToken, error) {
	permitted := actor.MustBeSuperadmin
	if request.Owner != nil && request.Owner == actor.Who {
		permitted = actor.MustBeUnconfined
	}
	if err := permitted(); err != nil {
		return nil, err
	}
	applications := slices.Compact(slices.Sorted(slices.Values(request.Applications)))
	t := &NewToken{Token: token.Token{Applications: applications, Label: request.Label, Created: time.Now().UTC().Truncate(time.Second)}}
	if request.Owner != nil {
		t.User, t.UserID = request.Owner.User, request.Owner.ID
		if request.Lifetime == 0 {
			request.Lifetime = usualTokenLifetime
		}
	}
	switch {
	case len(t.Applications) == 0:
		return nil, control.Invalidf("name the applications that the token is for")
	case t.User == "" && len(t.Applications) > 1:
		return nil, control.Invalidf("an application's own token is for that one application; name a user to make a personal token")
	case request.Lifetime < 0, t.User != "" && request.Lifetime > maxTokenLifetime:
		return nil, control.Invalidf("a token must last some time, and a personal one at most 366 days")
	case len(t.Label) > 200 || policy.ValidateText(t.Label) != nil:
		return nil, control.Invalidf("a label is one line of up to 200 characters")
	case request.Lifetime > 0:
		t.Expires = time.Now().UTC().Add(request.Lifetime)
	}
	t.Secret = t.Mint()
	err := s.DB.Write(ctx, actor, func(tx *store.Tx) error {
		if err := s.mustKnow(ctx, tx, actor, t.Applications); err != nil {
			return err
		}
		if own, err := tokensOf(ctx, tx, t.User); err != nil {
			return err
		} else if t.User != "" && len(own) >= maxTokensPerPerson {
			return control.Invalidf("%s has %d tokens already; revoke some", t.User, len(own))
		}
		return tx.InsertToken(ctx, t.Token)
	})
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (s *Service) mustKnow(ctx context.Context, tx *store.Tx, actor control.Actor, names []string) error {
	applications, err := tx.Applications(ctx)
	e := s.DB.Empty.Edit()
	for _, app := range applications {
		e.SetApplication(app, true)
	}
	known := e.Done()
	for _, name := range names {
		if _, unknown := control.FindApplication(known, name); unknown != nil && actor.Superadmin {
			return cmp.Or(err, unknown)
		} else if unknown != nil { // without a hint at the names of others
			return cmp.Or(err, control.NotFoundf("there is no application %q", name))
		}
	}
	return err
}

// Tokens lists a user's tokens; if user is empty, the actor's own, or with all set everyone's.
func (s *Service) Tokens(ctx context.Context, actor control.Actor, user string, all bool, selection store.Selection) (page store.Page[token.Token], err error) {
	if all {
		err = actor.MustBeSuperadmin()
	} else {
		user, err = actor.About(user)
	}
	if err != nil {
		return page, err
	}
	err = s.DB.Read(ctx, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, user)
		page = store.Cut(slices.DeleteFunc(tokens, func(t token.Token) bool {
			return !control.Matches(strings.Join(append([]string{t.ID, t.User, t.Label}, t.Applications...), " "), selection.Search)
		}), selection)
		return err
	})
	return page, err
}

func tokensOf(ctx context.Context, tx *store.Tx, user string) ([]token.Token, error) {
	tokens, err := tx.Tokens(ctx)
	return slices.DeleteFunc(tokens, func(t token.Token) bool { return user != "" && !caseless.Equal(t.User, user) }), err
}

// RevokeToken deletes a token, which must be the actor's own unless they are a superadmin.
func (s *Service) RevokeToken(ctx context.Context, actor control.Actor, id string) error {
	user, err := actor.About("")
	if err != nil {
		return err
	} else if actor.Superadmin {
		user = ""
	}
	return s.DB.Write(ctx, actor, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, user)
		if err != nil {
			return err
		} else if !slices.ContainsFunc(tokens, func(t token.Token) bool { return t.ID == id }) {
			return control.NotFoundf("no token has that id; see the list of tokens") // the id may be a pasted secret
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
func (s *Service) RevokeUser(ctx context.Context, actor control.Actor, name string) (*Revocation, error) {
	done := &Revocation{User: name}
	if err := actor.MustBeSuperadmin(); err != nil || name == "" {
		return nil, cmp.Or(err, control.Invalidf("name a user"))
	}
	if s.Directory != nil {
		if account, err := s.Directory.Find(ctx, name); err == nil {
			done.User = account.User
		} else {
			done.Warning = fmt.Sprintf("the name was taken as typed, as the directory did not confirm it (%v)", err)
		}
	}
	return done, s.DB.Write(ctx, actor, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, done.User)
		for _, t := range tokens {
			err = errors.Join(err, tx.DeleteToken(ctx, t.ID))
		}
		done.Tokens = len(tokens)
		return errors.Join(err, tx.Revoke(ctx, identity.AccountOf(done.User), time.Now()))
	})
}
