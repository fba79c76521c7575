package admin

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// An Application is one as an actor may see it, with what they may do there.
type Application struct {
	Name      string             `json:"name"`
	Version   string             `json:"version"`
	Settings  policy.Application `json:"settings"`
	Scoped    bool               `json:"scoped"`
	Manages   policy.Holdings    `json:"manages"`
	Grantable []Entitlement      `json:"grantable"`
}

// An Entitlement is a role or a privilege.
type Entitlement struct {
	Role      string `json:"role,omitempty"`
	Privilege string `json:"privilege,omitempty"`
}

// Applications lists those whose permits the actor may manage.
func (s *Service) Applications(ctx context.Context, actor control.Actor, selection store.Selection) (page store.Page[Application], err error) {
	current, err := s.DB.Load(ctx)
	if err != nil {
		return page, err
	}
	var all []Application
	for _, app := range current.Applications() {
		if m, err := managerOf(current, actor, app.Name); err == nil && control.Matches(app.Name, selection.Search) {
			all = append(all, m.view())
		}
	}
	page = store.Cut(all, selection)
	return page, s.markScoped(ctx, page.Items)
}

// Application returns one whose permits the actor may manage.
func (s *Service) Application(ctx context.Context, actor control.Actor, name string) (*Application, error) {
	m, err := s.manager(ctx, actor, name)
	if err != nil {
		return nil, err
	}
	views := []Application{m.view()}
	return &views[0], s.markScoped(ctx, views)
}

func (s *Service) markScoped(ctx context.Context, views []Application) error {
	return s.DB.Read(ctx, func(tx *store.Tx) (err error) {
		for i := 0; err == nil && i < len(views); i++ {
			views[i].Scoped, err = tx.UsesScopes(ctx, views[i].Name)
		}
		return err
	})
}

func (m *manager) view() Application {
	app := m.app
	view := Application{Name: app.Name, Version: versionOf(app), Settings: app.Normalized(), Manages: m.scopes(), Grantable: []Entitlement{}}
	if !m.actor.IsUnlimited() {
		view.Settings = policy.Application{Privileges: app.Privileges, Roles: view.Settings.Roles}
	}
	var entitlements []Entitlement
	for _, role := range slices.SortedFunc(maps.Keys(app.Roles), func(a, b string) int {
		return cmp.Or(len(app.Roles[a])-len(app.Roles[b]), strings.Compare(a, b))
	}) {
		entitlements = append(entitlements, Entitlement{Role: role})
	}
	for _, p := range app.Privileges {
		if !caseless.Equal(p.Name, policy.Manage) {
			entitlements = append(entitlements, Entitlement{Privilege: p.Name})
		}
	}
	for _, entitlement := range append(entitlements, Entitlement{Privilege: policy.Manage}) {
		if m.authority == nil || m.authority.MayGiveSomewhere(policy.Permit{Role: entitlement.Role, Privilege: entitlement.Privilege}) {
			view.Grantable = append(view.Grantable, entitlement)
		}
	}
	return view
}

// CreateApplication adds an application.
func (s *Service) CreateApplication(ctx context.Context, actor control.Actor, app policy.Application, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withPermits, func(e *edit) error {
		if slices.ContainsFunc(e.before.Applications(), func(other *policy.Application) bool { return caseless.Equal(other.Name, app.Name) }) {
			return control.Conflictf("there is an application %q already", app.Name)
		}
		return e.validateAndSet(app)
	})
}

func (e *edit) validateAndSet(app policy.Application) error {
	e.setApplication(app)
	e.Result.Version = versionOf(app.Normalized())
	return control.AsInvalid(app.Validate())
}

// UpdateApplication lets change alter a copy of an application's settings.
func (s *Service) UpdateApplication(ctx context.Context, actor control.Actor, name string, options Options, change func(*policy.Application) error) (*Result, error) {
	return s.administer(ctx, actor, options, withPermits, func(e *edit) error {
		old, err := control.FindApplication(e.before, name)
		if err != nil {
			return err
		}
		app := old.Normalized()
		if err := cmp.Or(e.checkVersion(versionOf(old), true), change(&app)); err != nil {
			return err
		}
		app.Name, app.Fault = name, nil
		return e.validateAndSet(app)
	})
}

// SetRole creates or replaces a role, or deletes it if privileges is nil.
func (s *Service) SetRole(ctx context.Context, actor control.Actor, application, role string, privileges []string, options Options) (*Result, error) {
	return s.UpdateApplication(ctx, actor, application, options, func(app *policy.Application) error {
		if _, exists := app.Roles[role]; !exists && privileges == nil {
			return control.NotFoundf("there is no role %q", role)
		} else if app.Roles == nil {
			app.Roles = map[string][]string{}
		}
		if app.Roles[role] = privileges; privileges == nil {
			delete(app.Roles, role)
		}
		return nil
	})
}

// DeleteApplication removes an application and all that it has.
func (s *Service) DeleteApplication(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withPermits, func(e *edit) error {
		app, err := control.FindApplication(e.before, name)
		if err != nil {
			return err
		}
		if e.dropApplication(*app); len(app.Sites) > 0 {
			e.warn("requests to its sites will be judged by any broader application, or else refused")
		}
		return cmp.Or(e.checkVersion(versionOf(app), false),
			errors.Join(removeAll(e, store.Rules, name), removeAll(e, store.Permits, name), removeAll(e, store.Labels, name)))
	})
}
