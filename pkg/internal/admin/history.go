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

func (c Change) String() string {
	sign := map[string]string{Added: "+", Removed: "-", Changed: "~"}[c.Action]
	return strings.TrimSpace(fmt.Sprintf("%s %s %s: %s", sign, c.Table, c.Owner, c.Row))
}

// A Revision is one transaction, with its first few changes.
type Revision struct {
	store.Revision
	Count   int      `json:"count"`
	Changes []Change `json:"changes"`
}

// History lists the revisions, newest first, whoever made them.
func (s *Service) History(ctx context.Context, actor control.Actor, selection store.Selection) (store.Page[Revision], error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Revision], error) {
		revisions, err := tx.Revisions(ctx, selection)
		page := convert(revisions, func(r store.Revision) Revision {
			changes, changesErr := tx.Changes(ctx, r.Number, r.Number, store.Selection{Limit: 10})
			err = cmp.Or(err, changesErr)
			return Revision{r, changes.Total, convert(changes, changeOf).Items}
		})
		return page, err
	})
}

// Changes lists what one revision changed.
func (s *Service) Changes(ctx context.Context, actor control.Actor, revision int64, selection store.Selection) (store.Page[Change], error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Change], error) {
		changes, err := tx.Changes(ctx, revision, revision, selection)
		if err == nil && changes.Total == 0 {
			err = errNoRevision(revision)
		}
		return convert(changes, changeOf), err
	})
}

func errNoRevision(number int64) error {
	return control.NotFoundf("there is no revision %d; see the history", number)
}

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
		_, old := describeRow(c.Table, recorded.Before)
		c.Owner, c.Row = describeRow(c.Table, recorded.After)
		c.Action, c.Row = Changed, old+" -> "+c.Row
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
		return cmp.Or(column("user_name"), column("applications")), "token " + column("id") + " for " + column("applications")
	case store.RevocationsTable:
		return column("account"), "revoked at " + column("at")
	}
	return column("name"), column("name")
}

func describeIn[T row](table store.Table[T], recorded []byte) (owner, text string) {
	stored, _ := table.Decode(recorded) // what can be read is shown
	return table.Owner(stored.Row), stored.Row.String()
}
