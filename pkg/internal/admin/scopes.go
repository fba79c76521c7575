package admin

import (
	"cmp"
	"context"
	"errors"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Scope is a stored one. Its version is its label's.
type Scope struct {
	store.Scope
	Version string `json:"version"`
}

// Scopes lists the scopes that have a permit or a label, as far as the actor may see them.
func (s *Service) Scopes(ctx context.Context, actor control.Actor, application string, selection store.Selection) (page store.Page[Scope], err error) {
	m, err := s.manager(ctx, actor, application)
	if err != nil {
		return page, err
	}
	err = s.DB.Read(ctx, func(tx *store.Tx) error {
		scopes, err := tx.Scopes(ctx, application, m.confine(selection))
		page = convert(scopes, func(scope store.Scope) Scope { return Scope{scope, versionOf(scope.Label)} })
		return err
	})
	return page, err
}

// SetLabel labels a scope; an empty label removes the old one.
func (s *Service) SetLabel(ctx context.Context, actor control.Actor, label policy.Label, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) (err error) {
		old := label
		if _, err = control.FindApplication(e.before, label.Application); err == nil {
			old.Label, err = e.tx.Label(ctx, label.Application, label.Scope)
		}
		if err = cmp.Or(err, control.AsInvalid(policy.ValidateScope(label.Scope)), e.checkVersion(versionOf(old.Label), old.Label != "")); err != nil {
			return err
		}
		if e.Result.Version = versionOf(label.Label); old.Label != "" && old != label {
			remove(e, store.Labels, store.Stored[policy.Label]{Row: old, FromFile: true})
		}
		if label.Label != "" && old != label {
			add(e, store.Labels, false, label)
			return control.AsInvalid(label.Validate())
		}
		return nil
	})
}

// RetireScope removes every permit and label on a scope and below it.
func (s *Service) RetireScope(ctx context.Context, actor control.Actor, application, scope string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
		if _, err := control.FindApplication(e.before, application); err != nil || policy.ValidateScope(scope) != nil {
			return cmp.Or(err, control.AsInvalid(policy.ValidateScope(scope)))
		}
		err := errors.Join(removeAll(e, store.Permits, application, scope), removeAll(e, store.Labels, application, scope))
		if err == nil && e.Removed == 0 {
			return control.NotFoundf("nothing is on the scope %q or below it; scopes are whole segments, and their case counts", scope)
		}
		return err
	})
}
