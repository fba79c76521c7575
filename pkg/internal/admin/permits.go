package admin

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A manager is an actor who may see some of an application's permits.
type manager struct {
	actor     control.Actor
	app       *policy.Application
	authority *policy.Authority // nil for a superadmin
}

// managerOf does not tell others whether the application exists.
func managerOf(current *policy.Policy, actor control.Actor, application string) (m *manager, err error) {
	m = &manager{actor: actor, app: current.Application(application)}
	switch {
	case !actor.Reach.Includes(application):
		return nil, control.Forbiddenf("these credentials do not reach the application %q", application)
	case actor.Superadmin:
		_, err = control.FindApplication(current, application)
	default:
		if m.authority = current.Authority(application, actor.Who, time.Now()); m.authority == nil {
			err = control.Forbiddenf("you do not manage permits in the application %q", application)
		}
	}
	return m, err
}

func (s *Service) manager(ctx context.Context, actor control.Actor, application string) (*manager, error) {
	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, err
	}
	return managerOf(current, actor, application)
}

// MustManageSomething refuses an actor who may manage no permits at all.
func (s *Service) MustManageSomething(ctx context.Context, actor control.Actor) error {
	if actor.IsUnlimited() {
		return nil
	}
	current, err := s.DB.Load(ctx)
	if err == nil && !slices.ContainsFunc(current.Applications(), func(app *policy.Application) bool {
		_, err := managerOf(current, actor, app.Name)
		return err == nil
	}) {
		return control.Forbiddenf("this is for those who manage permits")
	}
	return err
}

func (m *manager) scopes() policy.Holdings {
	if m.authority == nil {
		return policy.Everywhere()
	}
	return m.authority.Scopes()
}

func (m *manager) confine(selection store.Selection) store.Selection {
	if held := m.scopes(); !held.All {
		selection.Within = append(slices.Clip(selection.Within), held.Scopes)
	}
	return selection
}

func (m *manager) sees(permit policy.Permit) bool {
	return m.mayRevoke(policy.Permit{Privilege: policy.Manage, Scope: permit.Scope}) == nil
}

func (m *manager) mayGrant(permit policy.Permit) error {
	if err := permit.Validate(); err != nil || m.authority == nil {
		return control.AsInvalid(err)
	} else if err := m.authority.MayGrant(permit); err != nil {
		return control.Forbiddenf("%v", err)
	}
	return nil
}

func (m *manager) mayRevoke(permit policy.Permit) error {
	if m.authority == nil {
		return nil
	} else if err := m.authority.MayRevoke(permit); err != nil {
		return control.Forbiddenf("%q cannot be revoked: %v", permit, err)
	}
	return nil
}

// A Permit is a stored one.
type Permit struct {
	ID      int64  `json:"id"`
	Version string `json:"version"`
	policy.Permit
	ScopeLabel string `json:"scope_label,omitempty"`
	Expired    bool   `json:"expired"`
	FromFile   bool   `json:"from_file"`
	Editable   bool   `json:"editable"`
}

// Permits lists those of an application's permits that the actor may see, by scope and principal.
func (s *Service) Permits(ctx context.Context, actor control.Actor, application string, selection store.Selection) (page store.Page[Permit], err error) {
	m, err := s.manager(ctx, actor, application)
	if err != nil {
		return page, err
	}
	err = s.DB.Read(ctx, func(tx *store.Tx) error {
		rows, err := store.Permits.Select(ctx, tx, application, m.confine(selection))
		labels := map[string]string{"": ""}
		page = convert(rows, func(r store.Stored[policy.Permit]) Permit {
			if _, known := labels[r.Row.Scope]; !known && err == nil && selection.Limit > 0 {
				labels[r.Row.Scope], err = tx.Label(ctx, application, r.Row.Scope)
			}
			return Permit{r.ID, store.Permits.Digest(r.Row), r.Row, labels[r.Row.Scope], r.Row.Expired(time.Now()), r.FromFile, m.mayRevoke(r.Row) == nil}
		})
		return err
	})
	return page, err
}

// SetPermit grants a permit if id is zero, and otherwise replaces that one or, given nil, revokes it.
func (s *Service) SetPermit(ctx context.Context, actor control.Actor, application string, id int64, permit *policy.Permit, options Options) (*Result, error) {
	return s.change(ctx, actor, options, withoutPermits, func(e *edit) error {
		m, err := managerOf(e.before, actor, application)
		if err != nil {
			return err
		}
		old, err := existing(e, store.Permits, application, id, permit != nil, m.sees)
		if err == nil && old != nil {
			err = m.mayRevoke(old.Row)
		}
		if err != nil {
			return err
		} else if permit == nil {
			remove(e, store.Permits, *old)
			return nil
		}
		permit.Application = application
		if err := m.mayGrant(*permit); err != nil {
			return err
		} else if e.mentions = []mention{{permit.Principal, *permit}}; permit.Expired(time.Now()) {
			e.warn("its until has passed, so it grants nothing")
		}
		return put(e, store.Permits, old, *permit)
	})
}

// Revoke removes the permits that are like one, whatever their until and the case of their names.
func (s *Service) Revoke(ctx context.Context, actor control.Actor, like policy.Permit, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
		if _, err := control.FindApplication(e.before, like.Application); err != nil || like.Validate() != nil {
			return cmp.Or(err, control.AsInvalid(like.Validate()))
		}
		var selection store.Selection
		if like.Scope != "" {
			selection.Within = [][]string{{like.Scope}}
		}
		page, err := store.Permits.Select(ctx, e.tx, like.Application, selection)
		for _, old := range page.Items {
			if p := old.Row; p.Scope == like.Scope && caseless.Equal(p.Principal, like.Principal) && caseless.Equal(p.Role, like.Role) && caseless.Equal(p.Privilege, like.Privilege) {
				remove(e, store.Permits, old)
			}
		}
		if err == nil && e.Removed == 0 {
			return control.NotFoundf("there is no permit %q; the scope must be exactly the permit's", like)
		}
		return err
	})
}
