package admin

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// A Plan is what applying a file changes.
type Plan struct {
	Changes  []Change `json:"changes"`
	Warnings []string `json:"warnings"`

	file          *policyfile.File
	before, after *policy.Editor
	localGroups   []string // those stored, and those that the file adds
	writes        []func(context.Context, *store.Tx) error
}

// A Change is one row added, removed or changed.
type Change struct {
	Action string `json:"action"`
	Table  string `json:"table"`
	Owner  string `json:"owner"` // the application or group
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

// plan compares a file with the tables. A nil t stands for a database yet to be created.
func (s *Service) plan(ctx context.Context, t *store.Tx, file *policyfile.File) (*Plan, error) {
	p := &Plan{Changes: []Change{}, Warnings: []string{}, file: file, before: s.Empty.Edit(), after: s.Empty.Edit()}
	var applications []policy.Application
	var err error
	if t != nil {
		if applications, err = t.Applications(ctx); err != nil {
			return nil, err
		}
		if p.localGroups, err = t.Groups(ctx); err != nil {
			return nil, err
		}
	}
	stored := map[string]policy.Application{}
	for _, app := range applications {
		stored[app.Name] = app
		p.before.SetApplication(app, true)
		p.after.SetApplication(app, true)
	}
	for _, app := range file.Applications {
		p.planSettings(stored, app.Application, len(app.Rules) > 0)
		if err := errors.Join(planRows(ctx, t, p, store.Rules, app.Name, app.Rules), planRows(ctx, t, p, store.Permits, app.Name, app.Permits)); err != nil {
			return nil, err
		}
	}
	for _, group := range file.Groups {
		if err := p.planGroup(ctx, t, group); err != nil {
			return nil, err
		}
	}
	return p, p.review(p.before.Done(), p.after.Done())
}

func (p *Plan) planSettings(stored map[string]policy.Application, app policy.Application, hasRules bool) {
	old, existed := stored[app.Name]
	if app.Sites == nil {
		app.Sites = old.Sites
	}
	if app.Privileges == nil {
		app.Privileges = old.Privileges
	}
	if app.Roles == nil {
		app.Roles = old.Roles
	}
	p.after.SetApplication(app, true)
	if len(app.Sites) == 0 && hasRules {
		p.warn("the application has rules but no sites, so no request reaches them; add sites", policyfile.Part{Application: app.Name})
	}
	change := Change{Action: Added, Table: "applications", Owner: app.Name, Row: describe(app)}
	if existed && old.Fault == nil && describe(old) == change.Row {
		return
	} else if existed {
		change.Action, change.Row = Changed, describe(old)+" -> "+change.Row
	}
	p.Changes = append(p.Changes, change)
	p.writes = append(p.writes, func(ctx context.Context, t *store.Tx) error { return t.PutApplication(ctx, app) })
}

func describe(app policy.Application) string {
	settings, _ := json.Marshal(app) // it is plain data
	return string(settings)
}

func (p *Plan) planGroup(ctx context.Context, t *store.Tx, group policyfile.Group) error {
	name, stored := group.Name, p.localGroups
	if at := slices.IndexFunc(stored, func(s string) bool { return caseless.Equal(s, name) }); at < 0 {
		p.localGroups = append(p.localGroups, name)
		p.Changes = append(p.Changes, Change{Action: Added, Table: "local_groups", Owner: name, Row: name})
		p.writes = append(p.writes, func(ctx context.Context, t *store.Tx) error { return t.PutGroup(ctx, name) })
	} else if !slices.Contains(stored, name) {
		name = stored[at]
	}
	members := []policy.Member{}
	for _, member := range group.Members {
		members = append(members, policy.Member{Group: name, User: member.User})
	}
	return planRows(ctx, t, p, store.Members, name, members)
}

type row interface {
	comparable
	fmt.Stringer
}

// planRows makes an owner's rows in one table the wanted ones, unless those are nil.
func planRows[T row](ctx context.Context, t *store.Tx, p *Plan, table store.Table[T], owner string, wanted []T) (err error) {
	var stored []store.Stored[T]
	if t != nil {
		if stored, err = table.Of(ctx, t, owner); err != nil {
			return err
		}
	}
	missing := make(map[T]bool, len(wanted))
	for _, row := range wanted {
		missing[row] = true
	}
	var added, removed []T
	for _, old := range stored {
		table.Set(p.before, old.Row, true)
		if wanted == nil || missing[old.Row] {
			table.Set(p.after, old.Row, true)
			delete(missing, old.Row)
			continue
		}
		removed = append(removed, old.Row)
		p.Changes = append(p.Changes, Change{Removed, table.Name(), owner, old.Row.String(), !old.FromFile})
	}
	for _, row := range wanted {
		if missing[row] {
			table.Set(p.after, row, true)
			added = append(added, row)
			p.Changes = append(p.Changes, Change{Action: Added, Table: table.Name(), Owner: owner, Row: row.String()})
		}
	}
	p.writes = append(p.writes, func(ctx context.Context, t *store.Tx) error {
		if _, err := table.Delete(ctx, t, removed); err != nil {
			return err
		}
		return table.Insert(ctx, t, added, true)
	})
	return nil
}
