package admin

import (
	"context"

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
func (s *Service) Scopes(
	ctx context.Context, actor control.Actor, application string, selection store.Selection,
) (store.Page[Scope], error) {
	m, err := s.manager(ctx, actor, application)
	if err != nil {
		return store.Page[Scope]{}, err
	}

	return control.Query(ctx, s.DB, func(tx *store.Tx) (store.Page[Scope], error) {
		page, err := tx.Scopes(ctx, application, m.confine(selection))
		return convert(page, viewScope), err
	})
}

func viewScope(scope store.Scope) Scope { return Scope{Scope: scope, Version: versionOf(scope.Label)} }

// SetLabel labels a scope; an empty label removes the old one.
func (s *Service) SetLabel(ctx context.Context, actor control.Actor, label policy.Label, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		if err := e.validateScope(label.Application, label.Scope); err != nil {
			return err
		}

		old, err := e.tx.Label(ctx, label.Application, label.Scope)
		if err != nil {
			return err
		}

		if old == "" {
			err = options.mustNotBeStale(versionOf(old))
		} else {
			err = options.mustNameVersion(versionOf(old))
		}
		if err != nil {
			return err
		}

		e.Version = versionOf(label.Label)
		return e.replaceLabel(old, label)
	})
}

// replaceLabel puts a label in the place of its scope's old text. Either may be empty.
func (e *edit) replaceLabel(oldText string, label policy.Label) error {
	if oldText == label.Label {
		return nil
	}

	if oldText != "" {
		old := policy.Label{Application: label.Application, Scope: label.Scope, Label: oldText}
		remove(e, store.Labels, store.Stored[policy.Label]{Row: old, FromFile: true}) // so that it is not Foreign
	}
	if label.Label == "" {
		return nil
	}

	if err := label.Validate(); err != nil {
		return control.AsInvalid(err)
	}
	add(e, store.Labels, otherMeans, label)

	// The insert gives way to a label that another system has written meanwhile.
	e.writes.putRows = append(e.writes.putRows, func() error {
		written, err := e.tx.Label(e.ctx, label.Application, label.Scope)
		if err == nil && written != label.Label {
			return store.ErrChanged
		}
		return err
	})
	return nil
}

// RetireScope removes every permit and label on a scope and below it.
func (s *Service) RetireScope(
	ctx context.Context, actor control.Actor, application, scope string, options Options,
) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		if err := e.validateScope(application, scope); err != nil {
			return err
		}

		if err := removeSelected(e, store.Permits, application, e.within(application, scope)); err != nil {
			return err
		}
		if err := e.removeLabels(application, scope); err != nil {
			return err
		}

		if e.Removed == 0 {
			return control.NotFoundf("nothing is on the scope %q or below it; "+
				"scopes are whole segments, and their case counts unless scope_match says otherwise", scope)
		}
		return nil
	})
}

// validateScope refuses an unknown application or a malformed scope.
func (e *edit) validateScope(application, scope string) error {
	if _, err := control.FindApplication(e.before, application); err != nil {
		return err
	}
	return control.AsInvalid(policy.ValidateScope(scope))
}
