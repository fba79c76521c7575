package credentials_test

import (
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// storeTokens stores a number of tokens that are like a model.
func (b bed) storeTokens(t *testing.T, count int, model token.Token) {
	t.Helper()

	testbed.Must(t, b.Service.DB.Write(t.Context(), admintest.Operator, func(tx *store.Tx) error {
		for range count {
			model.Mint()
			testbed.Must(t, tx.InsertToken(t.Context(), model))
		}
		return nil
	}))
}

func TestOtherPeoplesTokensCostNothing(t *testing.T) {
	b := newBed(t)
	ctx := t.Context()
	bob := b.Actor(t, "bob")
	page := store.Selection{Limit: 10}

	errorOf := func(_ any, err error) error { return err }
	operations := map[string]func() error{
		"making and revoking": func() error { return b.RevokeToken(ctx, bob, b.ownToken(t, "bob").ID) },
		"listing one's own":   func() error { return errorOf(b.Tokens(ctx, bob, "", page)) },
		"a page of all":       func() error { return errorOf(b.AllTokens(ctx, admintest.Operator, "", page)) },
		"revoking a person":   func() error { return errorOf(b.RevokeUser(ctx, admintest.Operator, "carol")) },
		"revoking a leaver":   func() error { return errorOf(b.RevokeUser(ctx, admintest.Operator, "nemo")) },
	}
	allocations := func(name string) float64 {
		return testing.AllocsPerRun(2, func() { testbed.Must(t, operations[name]()) })
	}

	others := token.Token{User: "erin", UserID: "erin's id", Applications: []string{"wiki"}}
	b.storeTokens(t, 30, others)

	few := map[string]float64{}
	for name := range operations {
		few[name] = allocations(name)
	}

	b.storeTokens(t, 270, others)
	for name := range operations {
		if many := allocations(name); many > 1.5*few[name] {
			t.Errorf("%s takes %.0f allocations among 30 tokens, and %.0f among 300", name, few[name], many)
		}
	}
}

func TestExpiredTokensAreListedButLeaveRoomForNewOnes(t *testing.T) {
	b := newBed(t)
	bob := b.Actor(t, "bob")

	expired := token.Token{User: "bob", UserID: bob.Who.CredentialID(), Created: time.Now(), Expires: time.Now().Add(-day)}
	b.storeTokens(t, 100, expired)
	b.ownToken(t, "bob")

	listed, err := b.Tokens(t.Context(), bob, "", store.Selection{})
	if err != nil || listed.Total != 101 {
		t.Errorf("%d tokens are listed: %v", listed.Total, err)
	}
}
