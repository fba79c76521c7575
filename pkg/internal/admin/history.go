package admin

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// A Change is one row added, removed or changed.
type Change struct {
	Action string `json:"action"`
	Table  string `json:"table"`
	Owner  string `json:"owner"` // the application, group or person
	Row    string `json:"row"`
	// Foreign marks the removal of a row that no policy file wrote.
	Foreign bool `json:"foreign,omitempty"`
}

// The actions of a Change.
const (
	Added   = "add"
	Removed = "remove"
	Changed = "change"
)

var signs = map[string]string{Added: "+", Removed: "-", Changed: "~"}

func (c Change) String() string {
	return strings.TrimSpace(fmt.Sprintf("%s %s %s: %s", signs[c.Action], c.Table, c.Owner, c.Row))
}

// A Revision is one transaction, with its first few changes.
type Revision struct {
	store.Revision
	Count   int      `json:"count"`
	Changes []Change `json:"changes"`
}

// History lists the revisions, newest first, whoever made them.
func (s *Service) History(ctx context.Context, actor control.Actor, selection store.Selection) (store.Page[Revision], error) {
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Revision], error) {
		revisions, err := tx.Revisions(ctx, selection)
		if err != nil {
			return store.Page[Revision]{}, err
		}

		return tryConvert(revisions, func(r store.Revision) (Revision, error) {
			changes, err := tx.Changes(ctx, r.Number, r.Number, store.Selection{Limit: 10})
			return Revision{Revision: r, Count: changes.Total, Changes: convert(changes, changeOf).Items}, err
		})
	})
}

// Changes lists what one revision changed.
func (s *Service) Changes(
	ctx context.Context, actor control.Actor, revision int64, selection store.Selection,
) (store.Page[Change], error) {
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Change], error) {
		changes, err := tx.Changes(ctx, revision, revision, selection)
		if err != nil {
			return store.Page[Change]{}, err
		}
		if changes.Total == 0 {
			return store.Page[Change]{Items: []Change{}}, mustHaveRevision(ctx, tx, revision)
		}
		return convert(changes, changeOf), nil
	})
}

// mustHaveRevision tells a revision that is not there from one in which a search found nothing.
func mustHaveRevision(ctx context.Context, tx *store.Tx, revision int64) error {
	first, err := tx.Changes(ctx, revision, revision, store.Selection{Limit: 1})
	if err == nil && first.Total == 0 {
		return errNoRevision(revision)
	}
	return err
}

func errNoRevision(number int64) error {
	return control.NotFoundf("there is no revision %d; see the history", number)
}

// changeOf describes a change in the history.
func changeOf(recorded store.Change) Change {
	c := Change{Table: recorded.Table}
	switch {
	case recorded.Before == nil:
		c.Action = Added
		c.Owner, c.Row = describeRow(c.Table, recorded.After)
	case recorded.After == nil:
		c.Action = Removed
		c.Owner, c.Row = describeRow(c.Table, recorded.Before)
	default:
		_, before := describeRow(c.Table, recorded.Before)
		owner, after := describeRow(c.Table, recorded.After)

		c.Action = Changed
		c.Owner = owner
		c.Row = before + " -> " + after
	}
	return c
}

func describeRow(table string, recorded []byte) (owner, text string) {
	column := func(name string) string { return store.Column(recorded, name) }

	switch table {
	case store.Rules.Name():
		return describeIn(store.Rules, recorded)
	case store.Permits.Name():
		return describeIn(store.Permits, recorded)
	case store.Members.Name():
		return describeIn(store.Members, recorded)
	case store.Labels.Name():
		return describeIn(store.Labels, recorded)
	case store.ApplicationsTable:
		app, _ := store.DecodeApplication(recorded) // what can be read is shown
		return app.Name, describe(app)
	case store.TokensTable:
		user := column("user_name")
		applications := column("applications")
		return cmp.Or(user, applications), describeToken(column("id"), applications)
	case store.RevocationsTable:
		return column("account"), "revoked at " + column("at")
	default: // a local group, or the names of renamed applications
		return column("name"), column("name")
	}
}

func describeIn[T row](table store.Table[T], recorded []byte) (owner, text string) {
	stored, _ := table.Decode(recorded) // what can be read is shown
	return table.Owner(stored.Row), stored.Row.String()
}
