package credentials_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

const day = 24 * time.Hour

type bed struct {
	*admintest.Bed
	*credentials.Service
	authn *authn.Service
}

func newBed(t *testing.T) bed {
	t.Helper()

	b := admintest.NewServer(t)
	signIn := b.Authn.Instance()
	return bed{Bed: b, Service: &credentials.Service{DB: b.DB, Directory: b.Directory, Sessions: signIn.Sessions}, authn: signIn}
}

// ownToken makes a person's token for the wiki, with their name as its label.
func (b bed) ownToken(t *testing.T, user string) *credentials.NewToken {
	t.Helper()

	actor := b.Actor(t, user)
	request := credentials.TokenRequest{Owner: actor.Who, Applications: []string{"wiki"}, Label: user}
	created, err := b.CreateToken(t.Context(), actor, request)
	if err != nil {
		t.Fatal(err)
	}
	return created
}

func (b bed) accepts(t *testing.T, created *credentials.NewToken) bool {
	t.Helper()

	caller, _ := b.authn.Authenticate(t.Context(), authn.Credentials{Authorization: []string{"Bearer " + created.Secret}})
	return !caller.IsAnonymous()
}

func TestTheZeroActorMayDoNothing(t *testing.T) {
	b := newBed(t)
	ctx := t.Context()
	var zero control.Actor
	var all store.Selection
	errorOf := func(_ any, err error) error { return err }

	for name, err := range map[string]error{
		"CreateToken": errorOf(b.CreateToken(ctx, zero, credentials.TokenRequest{Applications: []string{"wiki"}})),
		"Tokens":      errorOf(b.Tokens(ctx, zero, "", all)),
		"AllTokens":   errorOf(b.AllTokens(ctx, zero, "", all)),
		"RevokeToken": b.RevokeToken(ctx, zero, b.ownToken(t, "bob").ID),
		"RevokeUser":  errorOf(b.RevokeUser(ctx, zero, "bob")),
		"SignIns":     errorOf(b.SignIns(ctx, zero, "")),
		"EndSignIn":   b.EndSignIn(ctx, zero, "bob", "1"),
	} {
		t.Run(name, func(t *testing.T) { admintest.WantError(t, err, control.Forbidden, "") })
	}
}

func TestTokenLifetimes(t *testing.T) {
	b := newBed(t)
	bob := b.Actor(t, "bob").Who
	wiki := []string{"wiki"}

	for name, c := range map[string]struct {
		request credentials.TokenRequest
		want    time.Duration
	}{
		"a person's usual":  {credentials.TokenRequest{Owner: bob, Applications: wiki}, 90 * day},
		"a person's chosen": {credentials.TokenRequest{Owner: bob, Applications: wiki, Lifetime: 366 * day}, 366 * day},
		"an application's":  {credentials.TokenRequest{Applications: wiki}, 0},
	} {
		t.Run(name, func(t *testing.T) {
			created, err := b.CreateToken(t.Context(), admintest.Operator, c.request)
			if err != nil {
				t.Fatal(err)
			}

			var got time.Duration
			if !created.Expires.IsZero() {
				got = created.Expires.Sub(created.Created).Round(time.Hour)
			}
			if got != c.want || !b.accepts(t, created) {
				t.Errorf("it lasts %v, want %v; accepted: %t", got, c.want, b.accepts(t, created))
			}
		})
	}
}

func TestAFaultyTokenRequest(t *testing.T) {
	b := newBed(t)
	bob := b.Actor(t, "bob").Who
	wiki := []string{"wiki"}

	for want, request := range map[string]credentials.TokenRequest{
		"name the applications":    {Owner: bob},
		"for that one application": {Applications: []string{"wiki", "media"}},
		"must last some time":      {Applications: wiki, Lifetime: -1},
		"at most 366 days":         {Owner: bob, Applications: wiki, Lifetime: 367 * day},
		"a label is one line":      {Applications: wiki, Label: "a\nb"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := b.CreateToken(t.Context(), admintest.Operator, request)
			admintest.WantError(t, err, control.Invalid, want)
		})
	}
}

func TestWhoMayMakeAToken(t *testing.T) {
	b := newBed(t)
	bob := b.Actor(t, "bob")
	confined := b.Confined(t, "bob", "wiki")

	for name, c := range map[string]struct {
		actor control.Actor
		owner *identity.Identity
	}{
		"not for another person":        {bob, b.Actor(t, "carol").Who},
		"not for an application":        {bob, nil},
		"not with confined credentials": {confined, confined.Who},
	} {
		t.Run(name, func(t *testing.T) {
			request := credentials.TokenRequest{Owner: c.owner, Applications: []string{"wiki"}}
			_, err := b.CreateToken(t.Context(), c.actor, request)
			admintest.WantError(t, err, control.Forbidden, "")
		})
	}

	t.Run("only a superadmin gets a hint at an application's name", func(t *testing.T) {
		request := credentials.TokenRequest{Owner: bob.Who, Applications: []string{"wikki"}}

		_, err := b.CreateToken(t.Context(), admintest.Operator, request)
		admintest.WantError(t, err, control.NotFound, "did you mean")

		if _, err := b.CreateToken(t.Context(), bob, request); fmt.Sprint(err) != `there is no application "wikki"` {
			t.Errorf("bob got %v", err)
		}
	})
	t.Run("not more than a hundred", func(t *testing.T) {
		for range 100 {
			b.ownToken(t, "bob")
		}
		_, err := b.CreateToken(t.Context(), bob, credentials.TokenRequest{Owner: bob.Who, Applications: []string{"wiki"}})
		admintest.WantError(t, err, control.Invalid, "100 tokens already")
	})
}

func TestListingTokens(t *testing.T) {
	b := newBed(t)
	b.ownToken(t, "bob")
	b.ownToken(t, "carol")

	ctx := t.Context()
	alice := b.Actor(t, "alice")
	bob := b.Actor(t, "bob")
	var all store.Selection

	labels := func(page store.Page[token.Token], err error) string {
		if control.IsKind(err, control.Forbidden) {
			return "forbidden"
		}

		var labels []string
		for _, item := range page.Items {
			labels = append(labels, item.Label)
		}
		slices.Sort(labels)
		return fmt.Sprint(labels, err)
	}

	for name, c := range map[string]struct{ got, want string }{
		"one's own":                  {labels(b.Tokens(ctx, bob, "", all)), "[bob] <nil>"},
		"another's":                  {labels(b.Tokens(ctx, bob, "carol", all)), "forbidden"},
		"everyone's":                 {labels(b.AllTokens(ctx, bob, "", all)), "forbidden"},
		"a superadmin's own":         {labels(b.Tokens(ctx, alice, "", all)), "[] <nil>"},
		"another's, as superadmin":   {labels(b.Tokens(ctx, alice, "CAROL", all)), "[carol] <nil>"},
		"everyone's, as superadmin":  {labels(b.AllTokens(ctx, alice, "", all)), "[bob carol] <nil>"},
		"those that hold some words": {labels(b.AllTokens(ctx, alice, "", store.Selection{Search: "Carol wiki"})), "[carol] <nil>"},
	} {
		t.Run(name, func(t *testing.T) {
			if c.got != c.want {
				t.Errorf("got %s, want %s", c.got, c.want)
			}
		})
	}
}

func TestRevokingBobsToken(t *testing.T) {
	b := newBed(t)
	for user, may := range map[string]bool{"bob": true, "alice": true, "carol": false} {
		t.Run("as "+user, func(t *testing.T) {
			created := b.ownToken(t, "bob")

			err := b.RevokeToken(t.Context(), b.Actor(t, user), created.ID)
			if !may {
				admintest.WantError(t, err, control.NotFound, "no token has that id")
			}
			if b.accepts(t, created) == may {
				t.Errorf("accepted afterwards: %t (%v)", may, err)
			}
		})
	}
}

func TestRevokeUser(t *testing.T) {
	t.Run("it ends one person's tokens and sign-ins", func(t *testing.T) {
		b := newBed(t)
		bobs := b.ownToken(t, "bob")
		carols := b.ownToken(t, "carol")
		authntest.SignIn(t, b.authn, "bob")

		done, err := b.RevokeUser(t.Context(), admintest.Operator, "BOB")
		if err != nil || *done != (credentials.Revocation{User: "bob", Tokens: 1}) {
			t.Fatalf("got %+v, %v", done, err)
		}

		if b.accepts(t, bobs) || !b.accepts(t, carols) {
			t.Error("the wrong tokens were revoked")
		}
		if left, err := b.SignIns(t.Context(), admintest.Operator, "bob"); err != nil || len(left) > 0 {
			t.Errorf("still signed in: %+v, %v", left, err)
		}
	})
	t.Run("it works while the directory is down", func(t *testing.T) {
		b := newBed(t)
		b.ownToken(t, "bob")
		b.Authn.Directory.Down.Store(true)

		done, err := b.RevokeUser(t.Context(), admintest.Operator, "bob")
		if err != nil || done.Tokens != 1 || !strings.Contains(done.Warning, "taken as typed") {
			t.Errorf("got %+v, %v", done, err)
		}
	})
	t.Run("an empty name is not everyone", func(t *testing.T) {
		_, err := newBed(t).RevokeUser(t.Context(), admintest.Operator, "")
		admintest.WantError(t, err, control.Invalid, "name a user")
	})
}

func TestSignIns(t *testing.T) {
	b := newBed(t)
	bob := b.Actor(t, "bob")
	carol := b.Actor(t, "carol")

	first := authntest.SignIn(t, b.authn, "bob")
	b.Authn.Clock.Set(b.Authn.Clock.Now().Add(time.Minute))
	second := authntest.SignIn(t, b.authn, "bob")

	t.Run("the most recent comes first", func(t *testing.T) {
		list, err := b.SignIns(t.Context(), bob, "")
		if err != nil || len(list) != 2 || list[0].ID != second.ID {
			t.Errorf("got %+v, %v", list, err)
		}
	})
	t.Run("others cannot see or end them", func(t *testing.T) {
		_, err := b.SignIns(t.Context(), carol, "bob")
		admintest.WantError(t, err, control.Forbidden, "")
		admintest.WantError(t, b.EndSignIn(t.Context(), carol, "bob", first.ID), control.Forbidden, "")
		admintest.WantError(t, b.EndSignIn(t.Context(), carol, "", first.ID), control.NotFound, "")
	})
	t.Run("one ends alone", func(t *testing.T) {
		if err := b.EndSignIn(t.Context(), bob, "", first.ID); err != nil {
			t.Fatal(err)
		}
		if list, err := b.SignIns(t.Context(), bob, ""); err != nil || len(list) != 1 || list[0].ID != second.ID {
			t.Errorf("got %+v, %v", list, err)
		}
	})
}
