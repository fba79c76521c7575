package admin

import (
	"context"
	"maps"
	"slices"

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

// An Entitlement is what a permit gives: a role or a privilege.
type Entitlement struct {
	Role      string `json:"role,omitempty"`
	Privilege string `json:"privilege,omitempty"`
}

// Applications lists those whose permits the actor may manage.
func (s *Service) Applications(
	ctx context.Context, actor control.Actor, selection store.Selection,
) (store.Page[Application], error) {
	current, err := s.DB.Load(ctx)
	if err != nil {
		return store.Page[Application]{}, err
	}

	var managed []*manager
	for _, app := range current.Applications() {
		m, err := managerOf(current, actor, app.Name)
		if err == nil && control.Matches(app.Name, selection.Search) {
			managed = append(managed, m)
		}
	}

	return control.Query(ctx, s.DB, func(tx *store.Tx) (store.Page[Application], error) {
		return tryConvert(store.Cut(managed, selection), func(m *manager) (Application, error) { return m.view(ctx, tx) })
	})
}

// Application returns one whose permits the actor may manage.
func (s *Service) Application(ctx context.Context, actor control.Actor, name string) (Application, error) {
	m, err := s.manager(ctx, actor, name)
	if err != nil {
		return Application{}, err
	}
	return control.Query(ctx, s.DB, func(tx *store.Tx) (Application, error) { return m.view(ctx, tx) })
}

// view returns the application as its manager may see it. Of its settings, only a superadmin sees
// more than the privileges and roles.
func (m *manager) view(ctx context.Context, tx *store.Tx) (Application, error) {
	scoped, err := tx.UsesScopes(ctx, m.app.Name)
	if err != nil {
		return Application{}, err
	}

	settings := m.app.Normalized()
	if !m.actor.IsUnconfinedSuperadmin() {
		settings = policy.Application{Privileges: m.app.Privileges, Roles: settings.Roles}
	}

	return Application{
		Name:      m.app.Name,
		Version:   versionOf(m.app),
		Settings:  settings,
		Scoped:    scoped,
		Manages:   m.scopes(),
		Grantable: slices.DeleteFunc(entitlementsOf(m.app), func(e Entitlement) bool { return !m.mayGiveSomewhere(e) }),
	}, nil
}

// entitlementsOf lists an application's roles, the smallest first, then its privileges, and last manage.
func entitlementsOf(app *policy.Application) []Entitlement {
	roles := slices.Sorted(maps.Keys(app.Roles))
	slices.SortStableFunc(roles, func(a, b string) int { return len(app.Roles[a]) - len(app.Roles[b]) })

	var all []Entitlement
	for _, role := range roles {
		all = append(all, Entitlement{Role: role})
	}
	for _, privilege := range app.Privileges {
		if !caseless.Equal(privilege.Name, policy.Manage) {
			all = append(all, Entitlement{Privilege: privilege.Name})
		}
	}
	return append(all, Entitlement{Privilege: policy.Manage})
}

// CreateApplication adds an application.
func (s *Service) CreateApplication(
	ctx context.Context, actor control.Actor, app policy.Application, options Options,
) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		for _, other := range e.before.Applications() {
			if caseless.Equal(other.Name, app.Name) {
				return control.Conflictf("there is an application %q already", app.Name)
			}
		}

		if err := e.validateAndSet(app); err != nil {
			return err
		}
		return e.planTokens(nil)
	})
}

func (e *edit) validateAndSet(app policy.Application) error {
	if err := app.Validate(); err != nil {
		return control.AsInvalid(err)
	}

	e.setApplication(app)
	e.Version = versionOf(app.Normalized())
	return nil
}

// UpdateApplication lets change alter a copy of an application's settings.
func (s *Service) UpdateApplication(
	ctx context.Context, actor control.Actor, name string, options Options, change func(*policy.Application) error,
) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		old, err := control.FindApplication(e.before, name)
		if err != nil {
			return err
		}
		if err := options.mustNameVersion(versionOf(old)); err != nil {
			return err
		}

		app := old.Normalized()
		if err := change(&app); err != nil {
			return err
		}

		app.Name = name
		app.Fault = nil
		return e.validateAndSet(app)
	})
}

// SetRole creates or replaces a role.
func (s *Service) SetRole(
	ctx context.Context, actor control.Actor, application, role string, privileges []string, options Options,
) (*Result, error) {
	return s.UpdateApplication(ctx, actor, application, options, func(app *policy.Application) error {
		if app.Roles == nil {
			app.Roles = map[string][]string{}
		}
		app.Roles[role] = privileges
		return nil
	})
}

// DeleteRole removes a role.
func (s *Service) DeleteRole(
	ctx context.Context, actor control.Actor, application, role string, options Options,
) (*Result, error) {
	return s.UpdateApplication(ctx, actor, application, options, func(app *policy.Application) error {
		if _, exists := app.Roles[role]; !exists {
			return control.NotFoundf("there is no role %q", role)
		}
		delete(app.Roles, role)
		return nil
	})
}

// DeleteApplication removes an application and all that it has.
func (s *Service) DeleteApplication(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithPermits, func(e *edit) error {
		app, err := control.FindApplication(e.before, name)
		if err != nil {
			return err
		}
		if err := options.mustNotBeStale(versionOf(app)); err != nil {
			return err
		}

		e.dropApplication(*app)
		e.warnOfFreedSites(app)

		var all store.Selection
		if err := removeSelected(e, store.Rules, name, all); err != nil {
			return err
		}
		if err := removeSelected(e, store.Permits, name, all); err != nil {
			return err
		}
		if err := removeSelected(e, store.Labels, name, all); err != nil {
			return err
		}
		return e.planTokens(nil)
	})
}
