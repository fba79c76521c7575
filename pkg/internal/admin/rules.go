package admin

import (
	"context"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Rule is a stored one.
type Rule struct {
	ID      int64  `json:"id"`
	Version string `json:"version"`
	policy.Rule
	FromFile bool `json:"from_file"`
}

// Rules lists an application's rules by path.
func (s *Service) Rules(
	ctx context.Context, actor control.Actor, application string, selection store.Selection,
) (store.Page[Rule], error) {
	if _, err := s.loadFor(ctx, actor, application); err != nil {
		return store.Page[Rule]{}, err
	}

	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Rule], error) {
		page, err := store.Rules.Select(ctx, tx, application, selection)
		return convert(page, viewRule), err
	})
}

func viewRule(stored store.Stored[policy.Rule]) Rule {
	return Rule{ID: stored.ID, Version: store.Rules.Digest(stored.Row), Rule: stored.Row, FromFile: stored.FromFile}
}

// AddRule adds a rule. One that is there already is a Conflict.
func (s *Service) AddRule(ctx context.Context, actor control.Actor, rule policy.Rule, options Options) (*Result, error) {
	rule = rule.Normalized()
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		if _, err := control.FindApplication(e.before, rule.Application); err != nil {
			return err
		}
		if err := rule.Validate(); err != nil {
			return control.AsInvalid(err)
		}

		e.mention(rule.Principal, rule)
		return addOne(e, store.Rules, rule)
	})
}

// ReplaceRule puts a rule in the place of another of its application.
func (s *Service) ReplaceRule(
	ctx context.Context, actor control.Actor, id int64, rule policy.Rule, options Options,
) (*Result, error) {
	rule = rule.Normalized()
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		old, err := e.storedRule(rule.Application, id)
		if err != nil {
			return err
		}
		if err := options.mustNameVersion(store.Rules.Digest(old.Row)); err != nil {
			return err
		}
		if err := rule.Validate(); err != nil {
			return control.AsInvalid(err)
		}

		e.mention(rule.Principal, rule)
		if err := replaceOne(e, store.Rules, old, rule); err != nil {
			return err
		}
		return e.holdClosed(old.Row, &rule)
	})
}

// DeleteRule removes the rule that has an id.
func (s *Service) DeleteRule(
	ctx context.Context, actor control.Actor, application string, id int64, options Options,
) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		old, err := e.storedRule(application, id)
		if err != nil {
			return err
		}
		if err := options.mustNotBeStale(store.Rules.Digest(old.Row)); err != nil {
			return err
		}

		remove(e, store.Rules, old)
		return e.holdClosed(old.Row, nil)
	})
}

func (e *edit) storedRule(application string, id int64) (store.Stored[policy.Rule], error) {
	if _, err := control.FindApplication(e.before, application); err != nil {
		return store.Stored[policy.Rule]{}, err
	}
	return rowByID(e, store.Rules, application, id)
}

// holdClosed leaves "allow: nobody" where a pattern's last allow row was, unless the caller asks to
// remove the pattern. The replacement is nil if the old rule is deleted.
//
// Otherwise the pattern's paths would pass to a broader one: deleting "/admin/** allow group:admins"
// would open /admin to all whom "/**" allows. A rule that has only been widened, as from /a/ to
// /a/**, needs no such row: it would shut its own people out.
func (e *edit) holdClosed(old policy.Rule, replacement *policy.Rule) error {
	if e.options.RemovePattern || old.Effect != policy.Allow || old.Validate() != nil {
		return nil
	}

	editor := e.before.Edit()
	editor.SetRule(old, false)
	if replacement != nil {
		editor.SetRule(*replacement, true)
	}
	after := editor.Done()

	widened := replacement != nil && after.Inherits(old.Application, old.Path, e.before)
	if widened || after.HasAllowRow(old.Application, old.Path) {
		return nil
	}

	placeholder := policy.Rule{Application: old.Application, Path: old.Path, Effect: policy.Allow, Principal: "nobody"}
	if old == placeholder {
		const format = "this row holds %s closed; to hand its paths to a broader pattern, remove the pattern (remove_pattern)"
		return control.Conflictf(format, old.Path)
	}

	add(e, store.Rules, otherMeans, placeholder)
	return nil
}
