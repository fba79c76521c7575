package admin

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
)

// A manager is an actor who may see some of an application's permits.
type manager struct {
	actor   control.Actor
	current *policy.Policy
	app     *policy.Application
	// authority is what the actor's own permits allow. A superadmin has none, and needs none.
	authority *policy.Authority
}

// managerOf returns the actor as a manager of an application, or refuses them. Only a superadmin
// learns from its error whether the application exists.
func managerOf(current *policy.Policy, actor control.Actor, application string) (*manager, error) {
	if !actor.Reach.Includes(application) {
		return nil, control.Forbiddenf("these credentials do not reach the application %q", application)
	}

	if actor.Superadmin {
		app, err := control.FindApplication(current, application)
		if err != nil {
			return nil, err
		}
		return &manager{actor: actor, current: current, app: app}, nil
	}

	authority := current.Authority(application, actor.Who, time.Now())
	if authority == nil {
		return nil, control.Forbiddenf("you do not manage permits in the application %q", application)
	}
	return &manager{actor: actor, current: current, app: current.Application(application), authority: authority}, nil
}

// manager is managerOf for the stored policy.
func (s *Service) manager(ctx context.Context, actor control.Actor, application string) (*manager, error) {
	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, err
	}
	return managerOf(current, actor, application)
}

// MustManageSomething refuses an actor who may manage no permits at all.
func (s *Service) MustManageSomething(ctx context.Context, actor control.Actor) error {
	if actor.IsUnconfinedSuperadmin() {
		return nil
	}

	current, err := s.DB.Load(ctx)
	if err != nil {
		return err
	}

	for _, app := range current.Applications() {
		if _, err := managerOf(current, actor, app.Name); err == nil {
			return nil
		}
	}
	return control.Forbiddenf("this is for those who manage permits")
}

// scopes returns where the manager holds manage.
func (m *manager) scopes() policy.Holdings {
	if m.actor.Superadmin {
		return policy.Everywhere()
	}
	return m.authority.Scopes()
}

// manages reports whether the manager holds manage on all of a scope, and so sees its permits.
func (m *manager) manages(scope string) bool {
	return m.mayRevoke(policy.Permit{Privilege: policy.Manage, Scope: scope}) == nil
}

func (m *manager) mayGiveSomewhere(e Entitlement) bool {
	return m.actor.Superadmin || m.authority.MayGiveSomewhere(policy.Permit{Role: e.Role, Privilege: e.Privilege})
}

// mayGrant refuses a permit that is not valid, or not the manager's to give.
func (m *manager) mayGrant(permit policy.Permit) error {
	if err := permit.Validate(); err != nil {
		return control.AsInvalid(err)
	}
	if m.actor.Superadmin {
		return nil
	}

	if err := m.authority.MayGrant(permit); err != nil {
		return control.Forbiddenf("%v", err)
	}
	return nil
}

func (m *manager) mayRevoke(permit policy.Permit) error {
	if m.actor.Superadmin {
		return nil
	}

	if err := m.authority.MayRevoke(permit); err != nil {
		return control.Forbiddenf("%q cannot be revoked: %v", permit, err)
	}
	return nil
}
