package credentials_test

import (
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// giveName makes a name lead to the account with an id.
func (b bed) giveName(name, id string, aliases ...string) {
	b.Authn.Directory.Change(name, func(p *directorytest.Person) {
		p.ID = id
		p.Aliases = aliases
	})
}

func (b bed) expectLists(t *testing.T, actor control.Actor, user string, want int) {
	t.Helper()

	tokens, err := b.Tokens(t.Context(), actor, user, store.Selection{})
	if err != nil || len(tokens.Items) != want {
		t.Errorf("got the tokens %+v, %v; want %d", tokens.Items, err, want)
	}

	signIns, err := b.SignIns(t.Context(), actor, user)
	if err != nil || len(signIns) != want {
		t.Errorf("got the sign-ins %+v, %v; want %d", signIns, err, want)
	}
}

func (b bed) expectRevoked(t *testing.T, name string, tokens int, warning string) {
	t.Helper()

	done, err := b.RevokeUser(t.Context(), admintest.Operator, name)
	if err != nil || done.Tokens != tokens || !strings.Contains(done.Warning, warning) {
		t.Errorf("got %+v, %v; want %d tokens and %q", done, err, tokens, warning)
	}
}

func TestANamesakeNeitherSeesNorEndsAnything(t *testing.T) {
	b := newBed(t)
	created := b.ownToken(t, "bob")
	started := authntest.SignIn(t, b.authn, "bob")

	b.giveName("bob", "id-new")
	namesake := b.Actor(t, "bob")
	b.expectLists(t, namesake, "", 0)
	admintest.WantError(t, b.RevokeToken(t.Context(), namesake, created.ID), control.NotFound, "")
	admintest.WantError(t, b.EndSignIn(t.Context(), namesake, "", started.ID), control.NotFound, "")

	b.expectLists(t, admintest.Operator, "bob", 1)
}

func TestTheLimitOnTokensIsTheAccounts(t *testing.T) {
	b := newBed(t)
	for range 100 {
		b.ownToken(t, "bob")
	}

	b.giveName("bob", "id-new")
	b.ownToken(t, "bob")
}

func TestARenamedPersonKeepsWhatIsTheirs(t *testing.T) {
	b := newBed(t)
	created := b.ownToken(t, "bob")
	started := authntest.SignIn(t, b.authn, "bob")

	b.giveName("robert", "id-bob")
	robert := b.Actor(t, "robert")
	b.expectLists(t, robert, "", 1)
	b.expectLists(t, admintest.Operator, "robert", 1)

	if err := b.RevokeToken(t.Context(), robert, created.ID); err != nil {
		t.Error(err)
	}
	if err := b.EndSignIn(t.Context(), robert, "", started.ID); err != nil {
		t.Error(err)
	}
	b.expectLists(t, robert, "", 0)
}

func TestRevokingAnAccountAndNoOther(t *testing.T) {
	t.Run("under a name that it has no more", func(t *testing.T) {
		b := newBed(t)
		b.ownToken(t, "bob")
		authntest.SignIn(t, b.authn, "bob")

		b.giveName("robert", "id-bob")
		b.expectRevoked(t, "robert", 1, "")
		b.expectLists(t, admintest.Operator, "bob", 0)
	})
	t.Run("not the one that had the name before", func(t *testing.T) {
		b := newBed(t)
		b.ownToken(t, "bob")
		b.giveName("robert", "id-bob")
		roberts := b.ownToken(t, "robert")
		b.giveName("bob", "id-new")

		b.expectRevoked(t, "bob", 1, "an earlier account's")
		if !b.accepts(t, roberts) {
			t.Error("robert was revoked")
		}
	})
	t.Run("not the one whose name is among its aliases", func(t *testing.T) {
		b := newBed(t)
		b.ownToken(t, "carol")

		b.giveName("bob", "id-bob", "carol")
		b.expectRevoked(t, "bob", 0, "")
	})
	t.Run("by its old name, without the directory", func(t *testing.T) {
		b := newBed(t)
		b.ownToken(t, "bob")
		b.giveName("robert", "id-bob")
		b.ownToken(t, "robert")

		b.Authn.Directory.Down.Store(true)
		b.expectRevoked(t, "bob", 2, "whatever it is called now")
	})
}

func TestRevokingAnAliasWithoutTheDirectory(t *testing.T) {
	b := newBed(t)
	b.giveName("bob", "id-bob", "robert")

	older := token.Token{User: "bob", UserID: "id-bob", Applications: []string{"wiki"}, Created: time.Now().Add(-time.Minute)}
	created := &credentials.NewToken{Secret: older.Mint()}
	insert := func(tx *store.Tx) error { return tx.InsertToken(t.Context(), older) }
	if err := b.Service.DB.Write(t.Context(), admintest.Operator, insert); err != nil || !b.accepts(t, created) {
		t.Fatalf("the token is not good to begin with: %v", err)
	}

	b.Authn.Directory.Down.Store(true)
	b.expectRevoked(t, "robert", 0, "taken as typed")
	b.Authn.Directory.Down.Store(false)

	b.Authn.Clock.Advance(time.Second)
	if b.accepts(t, created) {
		t.Error("the token still works")
	}
}
