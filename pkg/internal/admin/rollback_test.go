package admin_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/credentials"
)

func TestRollbackWritesOnlyTheNetChange(t *testing.T) {
	b := admintest.New(t)
	ctx := t.Context()
	before := exported(t, b)

	added := must(b.Admin.AddPermit(ctx, operator, student("dana", "2026F/CS1"), plainly))
	must(b.Admin.DeletePermit(ctx, operator, "media", added.ID, plainly))
	must(b.Admin.Revoke(ctx, operator, student("bob", "2026F/CS1"), plainly))
	must(b.Admin.CreateGroup(ctx, operator, "auditors", plainly))

	result := must(b.Admin.Rollback(ctx, operator, 1, plainly))
	wantChanges(t, result, "- local_groups auditors: auditors", "+ permits media: user:bob has role student on 2026F/CS1")
	wantEqual(t, exported(t, b), before)
	wantEqual(t, permitOf(t, b, "bob").FromFile, true)
}

func TestUndoKeepsLaterChanges(t *testing.T) {
	b := admintest.New(t)
	must(b.Admin.AddPermit(t.Context(), operator, student("dana", "A"), plainly))
	must(b.Admin.AddPermit(t.Context(), operator, student("dana", "B"), plainly))

	wantChanges(t, must(b.Admin.Undo(t.Context(), operator, 2, plainly)), "- permits media: user:dana has role student on A")
	wantEqual(t, permitOf(t, b, "dana").Scope, "B")
}

func TestUndoRefusesWhatHasChangedAgain(t *testing.T) {
	type step func(context.Context, *admin.Service) error
	grant := func(user string) step {
		return func(ctx context.Context, s *admin.Service) error {
			return errorOf(s.AddPermit(ctx, operator, student(user, "2026F/CS1"), plainly))
		}
	}

	revoke := func(user string) step {
		return func(ctx context.Context, s *admin.Service) error {
			return errorOf(s.Revoke(ctx, operator, student(user, "2026F/CS1"), plainly))
		}
	}

	apply := func(text string) step {
		file := admintest.Parse(t, "version: 1\n"+text)
		return func(ctx context.Context, s *admin.Service) error {
			return errorOf(s.Apply(ctx, operator, file, admin.ApplyOptions{}))
		}
	}

	deleteMedia := func(ctx context.Context, s *admin.Service) error {
		return errorOf(s.DeleteApplication(ctx, operator, "media", plainly))
	}

	addShop := apply("applications: {shop: {sites: [shop.test]}}")

	for name, steps := range map[string][]step{
		"an added row is gone":         {grant("dana"), revoke("dana")},
		"a removed row is back":        {revoke("bob"), grant("bob")},
		"a removed row has no owner":   {revoke("bob"), deleteMedia},
		"an application was edited":    {addShop, apply("applications: {shop: {sites: [store.test]}}")},
		"an application gained a rule": {addShop, apply(`applications: {shop: {rules: [{path: "/**", allow: anyone}]}}`)},
		"a group gained a member":      {apply("groups: {auditors: [bob]}"), apply("groups: {auditors: [bob, erin]}")},
	} {
		t.Run(name, func(t *testing.T) {
			b := admintest.New(t)
			for _, step := range steps {
				wantEqual(t, step(t.Context(), b.Admin), nil)
			}
			before := exported(t, b)

			_, err := b.Admin.Undo(t.Context(), operator, 2, plainly)
			admintest.WantError(t, err, control.Conflict, "has changed since")
			wantEqual(t, exported(t, b), before)
		})
	}
}

func TestTokensAreInTheHistoryAndNeverComeBack(t *testing.T) {
	b := admintest.New(t)
	ctx := t.Context()
	tokens := &credentials.Service{DB: b.DB}
	created := must(tokens.CreateToken(ctx, operator, credentials.TokenRequest{Applications: []string{"media"}}))

	changes := must(b.Admin.Changes(ctx, operator, 2, all)).Items
	wantEqual(t, fmt.Sprint(changes), "[+ tokens media: token "+created.ID+" for media]")
	admintest.WantError(t, errorOf(b.Admin.Undo(ctx, operator, 2, plainly)), control.Conflict, "nothing that can be undone")

	must(b.Admin.DeleteApplication(ctx, operator, "media", plainly))
	must(b.Admin.Rollback(ctx, operator, 2, plainly))
	wantEqual(t, must(tokens.AllTokens(ctx, operator, "", all)).Total, 0)
}
