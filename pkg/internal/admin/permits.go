package admin

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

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
// A list without a limit has no labels.
func (s *Service) Permits(
	ctx context.Context, actor control.Actor, application string, selection store.Selection,
) (store.Page[Permit], error) {
	m, err := s.manager(ctx, actor, application)
	if err != nil {
		return store.Page[Permit]{}, err
	}

	return control.Query(ctx, s.DB, func(tx *store.Tx) (store.Page[Permit], error) {
		rows, err := store.Permits.Select(ctx, tx, application, m.confine(selection))
		if err != nil {
			return store.Page[Permit]{}, err
		}

		page := convert(rows, m.viewPermit)
		if selection.Limit == 0 {
			return page, nil
		}
		return page, fillLabels(ctx, tx, page.Items)
	})
}

// PermitsCSV returns all that Permits would list, whatever the limit, as a file that can be imported.
// It keeps the file in memory, so that a slow reader holds no connection to the database.
func (s *Service) PermitsCSV(
	ctx context.Context, actor control.Actor, application string, selection store.Selection,
) ([]byte, error) {
	m, err := s.manager(ctx, actor, application)
	if err != nil {
		return nil, err
	}

	selection = m.confine(selection)
	selection.Limit = 0

	return control.Query(ctx, s.DB, func(tx *store.Tx) ([]byte, error) {
		file := csvfile.NewPermitFile()
		add := func(permit store.Stored[policy.Permit]) { file.Add(permit.Row) }

		_, err := store.Permits.Visit(ctx, tx, application, selection, add)
		return file.Bytes(), err
	})
}

func (m *manager) viewPermit(stored store.Stored[policy.Permit]) Permit {
	return Permit{
		ID:       stored.ID,
		Version:  store.Permits.Digest(stored.Row),
		Permit:   stored.Row,
		Expired:  stored.Row.Expired(time.Now()),
		FromFile: stored.FromFile,
		Editable: m.mayRevoke(stored.Row) == nil,
	}
}

// fillLabels sets the ScopeLabel of one application's permits.
func fillLabels(ctx context.Context, tx *store.Tx, permits []Permit) error {
	labels := map[string]string{"": ""} // by scope
	for i, permit := range permits {
		if _, known := labels[permit.Scope]; !known {
			label, err := tx.Label(ctx, permit.Application, permit.Scope)
			if err != nil {
				return err
			}
			labels[permit.Scope] = label
		}

		permits[i].ScopeLabel = labels[permit.Scope]
	}
	return nil
}

// AddPermit grants a permit. One that is there already is a Conflict.
func (s *Service) AddPermit(ctx context.Context, actor control.Actor, permit policy.Permit, options Options) (*Result, error) {
	return s.change(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		m, err := managerOf(e.before, actor, permit.Application)
		if err != nil {
			return err
		}

		if err := e.acceptPermit(m, permit); err != nil {
			return err
		}
		return addOne(e, store.Permits, permit)
	})
}

// ReplacePermit puts a permit in the place of another of its application. The actor must be able to
// revoke the old one, and to grant the new.
func (s *Service) ReplacePermit(
	ctx context.Context, actor control.Actor, id int64, permit policy.Permit, options Options,
) (*Result, error) {
	return s.change(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		m, err := managerOf(e.before, actor, permit.Application)
		if err != nil {
			return err
		}

		old, err := e.visiblePermit(m, id)
		if err != nil {
			return err
		}
		if err := options.mustNameVersion(store.Permits.Digest(old.Row)); err != nil {
			return err
		}
		if err := m.mayRevoke(old.Row); err != nil {
			return err
		}

		if err := e.acceptPermit(m, permit); err != nil {
			return err
		}
		return replaceOne(e, store.Permits, old, permit)
	})
}

// DeletePermit revokes the permit that has an id.
func (s *Service) DeletePermit(
	ctx context.Context, actor control.Actor, application string, id int64, options Options,
) (*Result, error) {
	return s.change(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		m, err := managerOf(e.before, actor, application)
		if err != nil {
			return err
		}

		old, err := e.visiblePermit(m, id)
		if err != nil {
			return err
		}
		if err := options.mustNotBeStale(store.Permits.Digest(old.Row)); err != nil {
			return err
		}
		if err := m.mayRevoke(old.Row); err != nil {
			return err
		}

		remove(e, store.Permits, old)
		return nil
	})
}

// visiblePermit returns the permit that has an id. One that the manager may not see does not exist.
func (e *edit) visiblePermit(m *manager, id int64) (store.Stored[policy.Permit], error) {
	permit, err := rowByID(e, store.Permits, m.app.Name, id)
	if err != nil {
		return store.Stored[policy.Permit]{}, err
	}
	if !m.sees(permit.Row) {
		return store.Stored[policy.Permit]{}, errNoRow
	}
	return permit, nil
}

// acceptPermit refuses a permit that the manager may not grant, and warns of a doubtful one.
func (e *edit) acceptPermit(m *manager, permit policy.Permit) error {
	if err := m.mayGrant(permit); err != nil {
		return err
	}

	e.mention(permit.Principal, permit)
	if permit.Expired(time.Now()) {
		e.warn("its until has passed, so it grants nothing")
	}
	return nil
}

// Revoke removes the permits that are like one, whatever their until, and however their names and
// scopes are written.
func (s *Service) Revoke(ctx context.Context, actor control.Actor, like policy.Permit, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		if _, err := control.FindApplication(e.before, like.Application); err != nil {
			return err
		}
		if err := like.Validate(); err != nil {
			return control.AsInvalid(err)
		}

		var selection store.Selection
		if like.Scope != "" {
			selection = e.within(like.Application, like.Scope)
		}
		page, err := store.Permits.Select(ctx, e.tx, like.Application, selection)
		if err != nil {
			return err
		}

		for _, old := range page.Items {
			if !giveTheSame(old.Row, like) {
				continue
			}

			if policy.SamePrincipal(old.Row.Principal, like.Principal) {
				remove(e, store.Permits, old)
			} else if policy.AlikePrincipals(old.Row.Principal, like.Principal) {
				e.warn(fmt.Sprintf("the permit to %+q remains, which the directory may take for the same name; "+
					"revoke it too if it is meant", old.Row.Principal))
			}
		}
		if e.Removed == 0 {
			return control.NotFoundf("there is no permit %q; the scope must be exactly the permit's", like)
		}
		return nil
	})
}

// giveTheSame reports whether a permit that lies within another's scope is on that very scope, and
// has the same role or privilege.
func giveTheSame(inner, outer policy.Permit) bool {
	sameScope := (inner.Scope == "") == (outer.Scope == "") && strings.Count(inner.Scope, "/") == strings.Count(outer.Scope, "/")
	return sameScope && caseless.Equal(inner.Role, outer.Role) && caseless.Equal(inner.Privilege, outer.Privilege)
}
