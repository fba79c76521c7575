package control_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

func TestWhatAnActorMayDo(t *testing.T) {
	bob := identity.New(identity.Profile{User: "bob"})
	everywhere := control.Reach{All: true}
	wiki := control.Reach{Only: []string{"wiki"}}

	type rights struct{ wiki, media, own, others bool }
	for name, c := range map[string]struct {
		actor control.Actor
		want  rights
	}{
		"the zero actor":             {},
		"a superadmin with no reach": {actor: control.Actor{Who: bob, Superadmin: true}},
		"a confined superadmin":      {actor: control.Actor{Who: bob, Superadmin: true, Reach: wiki}, want: rights{wiki: true}},
		"an application":             {actor: control.Actor{Reach: wiki}, want: rights{wiki: true}},
		"a person":                   {actor: control.Actor{Who: bob, Reach: everywhere}, want: rights{wiki: true, media: true, own: true}},
		"an operator":                {actor: control.Operator("cli"), want: rights{wiki: true, media: true, own: true, others: true}},
	} {
		t.Run(name, func(t *testing.T) {
			_, ownErr := c.actor.AuthorizeFor("BOB")
			_, othersErr := c.actor.AuthorizeFor("carol")

			got := rights{
				wiki:   c.actor.Reach.Includes("wiki"),
				media:  c.actor.Reach.Includes("media"),
				own:    ownErr == nil,
				others: othersErr == nil,
			}
			if got != c.want {
				t.Errorf("got %+v, want %+v", got, c.want)
			}
			if c.actor.IsUnconfinedSuperadmin() != c.want.others {
				t.Errorf("IsUnconfinedSuperadmin is %t", c.actor.IsUnconfinedSuperadmin())
			}
		})
	}
}

func TestAMissingDatabaseIsNotCreated(t *testing.T) {
	db := admintest.NewMissing(t).DB

	err := db.Write(t.Context(), admintest.Operator, func(*store.Tx) error { return nil })
	if !errors.Is(err, control.ErrNoPolicy) {
		t.Errorf("Write: %v", err)
	}
	if _, err := db.Load(t.Context()); !errors.Is(err, control.ErrNoPolicy) {
		t.Errorf("Load: %v", err)
	}
}

func TestAServerSeesItsOwnWriteAtOnce(t *testing.T) {
	db := admintest.NewServer(t).DB

	err := db.Write(t.Context(), admintest.Operator, func(tx *store.Tx) error {
		return tx.PutApplication(t.Context(), policy.Application{Name: "shop"})
	})
	if err != nil {
		t.Fatal(err)
	}

	current, err := db.Load(t.Context())
	if err != nil || current.Application("shop") == nil {
		t.Errorf("the new application is missing (%v)", err)
	}
}

func TestInspectIsForSuperadmins(t *testing.T) {
	b := admintest.New(t)
	groups := func(tx *store.Tx) ([]string, error) { return tx.Groups(t.Context()) }

	got, err := control.QueryAsSuperadmin(t.Context(), b.DB, b.Actor(t, "alice"), groups)
	if err != nil || !slices.Equal(got, []string{"contractors"}) {
		t.Errorf("alice got %q, %v", got, err)
	}

	_, err = control.QueryAsSuperadmin(t.Context(), b.DB, b.Actor(t, "bob"), groups)
	admintest.WantError(t, err, control.Forbidden, "only a superadmin")
}

func TestFindApplicationSuggestsASimilarName(t *testing.T) {
	current, err := admintest.New(t).DB.Load(t.Context())
	if err != nil {
		t.Fatal(err)
	}

	for name, want := range map[string]string{
		"wiki":    "<nil>",
		"wikki":   `there is no application "wikki"; did you mean "wiki"?`,
		"payroll": `there is no application "payroll"`,
	} {
		t.Run(name, func(t *testing.T) {
			if _, err := control.FindApplication(current, name); fmt.Sprint(err) != want {
				t.Errorf("got %v, want %s", err, want)
			}
		})
	}
}

func TestPerson(t *testing.T) {
	dir := directorytest.New("bob staff", "dana")
	dir.Change("dana", func(p *directorytest.Person) { p.Disabled = true })

	t.Run("known", func(t *testing.T) {
		who, err := control.Person(t.Context(), dir, "BOB")
		if err != nil || who.User != "bob" || len(who.Groups) != 1 {
			t.Errorf("got %+v, %v", who, err)
		}
	})
	t.Run("unknown", func(t *testing.T) {
		_, err := control.Person(t.Context(), dir, "zed")
		admintest.WantError(t, err, control.NotFound, "cannot sign in")
	})
	t.Run("disabled", func(t *testing.T) {
		_, err := control.Person(t.Context(), dir, "dana")
		admintest.WantError(t, err, control.NotFound, "disabled")
	})
	t.Run("no directory", func(t *testing.T) {
		if _, err := control.Person(t.Context(), nil, "bob"); !strings.Contains(fmt.Sprint(err), "no directory is set") {
			t.Errorf("got %v", err)
		}
	})
	t.Run("an outage is not an unknown name", func(t *testing.T) {
		dir.Down.Store(true)
		if _, err := control.Person(t.Context(), dir, "bob"); !errors.Is(err, directorytest.ErrDown) {
			t.Errorf("got %v", err)
		}
	})
}
