package credentials

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// The limits of personal tokens.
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

// CreateToken makes and stores a token. People may make their own; any other takes a superadmin.
func (s *Service) CreateToken(ctx context.Context, actor control.Actor, request TokenRequest) (*NewToken, error) {
	if err := mayCreate(actor, request.Owner); err != nil {
		return nil, err
	}

	started := time.Now().UTC()
	created, err := mint(request, started)
	if err != nil {
		return nil, err
	}

	err = s.DB.Write(ctx, actor, func(tx *store.Tx) error {
		if err := s.mustKnowApplications(ctx, tx, actor, created.Applications); err != nil {
			return err
		}
		if err := mustBeBelowLimit(ctx, tx, request.Owner, started); err != nil {
			return err
		}
		if err := tx.InsertToken(ctx, created.Token); err != nil {
			return err
		}
		return mustNotBeRevokedSince(ctx, tx, request.Owner, started)
	})
	if err != nil {
		return nil, err
	}
	return created, nil
}

// mustNotBeRevokedSince refuses a token whose owner was revoked while it was being made, whoever
// makes it. A revocation that comes later finds the token, and deletes it.
func mustNotBeRevokedSince(ctx context.Context, tx *store.Tx, owner *identity.Identity, started time.Time) error {
	if owner == nil {
		return nil
	}

	revocations, err := tx.LockRevocationsOf(ctx, owner.RevocationKeys())
	if err != nil {
		return err
	}

	for _, at := range revocations {
		if at.After(started) {
			return control.Forbiddenf("no token was made, as %s was revoked after this request began", owner.User)
		}
	}
	return nil
}

func mayCreate(actor control.Actor, owner *identity.Identity) error {
	if owner != nil && owner == actor.Who {
		return actor.MustBeUnconfined()
	}
	return actor.MustBeSuperadmin()
}

// mint makes the token that a request describes, if that is valid.
func mint(request TokenRequest, now time.Time) (*NewToken, error) {
	t := token.Token{
		Applications: slices.Compact(slices.Sorted(slices.Values(request.Applications))),
		Label:        request.Label,
		Created:      now.Truncate(time.Second),
	}

	lifetime := request.Lifetime
	if request.Owner != nil {
		t.User = request.Owner.User
		t.UserID = request.Owner.CredentialID()
		lifetime = cmp.Or(lifetime, usualTokenLifetime)
	}
	if err := validateToken(t, lifetime); err != nil {
		return nil, err
	}

	if lifetime > 0 {
		t.Expires = now.Add(lifetime)
	}
	secret := t.Mint()
	return &NewToken{Token: t, Secret: secret}, nil
}

func validateToken(t token.Token, lifetime time.Duration) error {
	isPersonal := t.User != ""
	switch {
	case len(t.Applications) == 0:
		return control.Invalidf("name the applications that the token is for")
	case !isPersonal && len(t.Applications) > 1:
		return control.Invalidf("an application's own token is for that one application; name a user to make a personal token")
	case lifetime < 0, isPersonal && lifetime > maxTokenLifetime:
		return control.Invalidf("a token must last some time, and a personal one at most 366 days")
	case len(t.Label) > 200 || policy.ValidateText(t.Label) != nil:
		return control.Invalidf("a label is one line of up to 200 characters")
	case token.AppearsIn(t.Label):
		return control.Invalidf("the label holds the secret of a token, which the history would keep; leave it out")
	}
	return nil
}

// mustKnowApplications refuses a name that no stored application has.
func (s *Service) mustKnowApplications(ctx context.Context, tx *store.Tx, actor control.Actor, names []string) error {
	applications, err := tx.Applications(ctx)
	if err != nil {
		return err
	}

	editor := s.DB.Empty.Edit()
	for _, app := range applications {
		editor.SetApplication(app, true)
	}
	known := editor.Done()

	for _, name := range names {
		_, err := control.FindApplication(known, name)
		if err == nil {
			continue
		}
		if actor.Superadmin {
			return err
		}
		return control.NotFoundf("there is no application %q", name) // without a hint at the names of others
	}
	return nil
}

// mustBeBelowLimit refuses one more token to a person who has too many. Expired ones do not count, or a
// script that lets its tokens run out would be locked out. Applications have no limit.
func mustBeBelowLimit(ctx context.Context, tx *store.Tx, owner *identity.Identity, now time.Time) error {
	if owner == nil {
		return nil
	}

	own, err := new(ownHolder(owner)).tokens(ctx, tx)
	if err != nil {
		return err
	}

	live := slices.DeleteFunc(own, func(t token.Token) bool { return t.Expired(now) })
	if len(live) >= maxTokensPerPerson {
		return control.Invalidf("%s has %d tokens already; revoke some that have not expired", owner.User, len(live))
	}
	return nil
}

// Tokens lists a person's tokens. An empty user is the actor.
func (s *Service) Tokens(
	ctx context.Context, actor control.Actor, user string, selection store.Selection,
) (store.Page[token.Token], error) {
	h, err := s.holderFor(ctx, actor, user)
	if err != nil {
		return store.Page[token.Token]{}, err
	}
	return s.selectTokens(ctx, h, selection)
}

// AllTokens lists, for a superadmin, the tokens of all people and applications. A user that is not
// empty narrows the list to that person's, and those of anyone who had the name before.
func (s *Service) AllTokens(
	ctx context.Context, actor control.Actor, user string, selection store.Selection,
) (store.Page[token.Token], error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return store.Page[token.Token]{}, err
	}

	if user != "" {
		return s.selectTokens(ctx, s.holderNamed(ctx, user), selection)
	}

	return control.Query(ctx, s.DB, func(tx *store.Tx) (store.Page[token.Token], error) {
		return tx.SelectTokens(ctx, selection)
	})
}

func (s *Service) selectTokens(ctx context.Context, h holder, selection store.Selection) (store.Page[token.Token], error) {
	tokens, err := control.Query(ctx, s.DB, func(tx *store.Tx) ([]token.Token, error) { return h.tokens(ctx, tx) })
	if err != nil {
		return store.Page[token.Token]{}, err
	}

	tokens = slices.DeleteFunc(tokens, func(t token.Token) bool { return !t.Matches(selection.Search) })
	return store.Cut(tokens, selection), nil
}

// RevokeToken deletes a token, which must be the actor's own unless they are a superadmin.
func (s *Service) RevokeToken(ctx context.Context, actor control.Actor, id string) error {
	if _, err := actor.AuthorizeFor(""); err != nil {
		return err
	}

	return s.DB.WriteRevocation(ctx, actor, func(tx *store.Tx) error {
		found, err := tx.TokenByID(ctx, id)
		if err != nil {
			return err
		}

		if !actor.Superadmin {
			found = new(ownHolder(actor.Who)).tokensAmong(found)
		}
		if len(found) == 0 {
			return control.NotFoundf("no token has that id; see the list of tokens") // the id may be a pasted secret
		}
		return tx.DeleteToken(ctx, id)
	})
}
