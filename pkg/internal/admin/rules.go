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
func (s *Service) Rules(ctx context.Context, actor control.Actor, application string, selection store.Selection) (store.Page[Rule], error) {
	if _, err := s.loadFor(ctx, actor, application); err != nil {
		return store.Page[Rule]{}, err
	}
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Rule], error) {
		page, err := store.Rules.Select(ctx, tx, application, selection)
		return convert(page, func(r store.Stored[policy.Rule]) Rule {
			return Rule{r.ID, store.Rules.Digest(r.Row), r.Row, r.FromFile}
		}), err
	})
}

// SetRule adds a rule if id is zero, and otherwise replaces that one or, given nil, deletes it.
func (s *Service) SetRule(ctx context.Context, actor control.Actor, application string, id int64, rule *policy.Rule, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
		if _, err := control.FindApplication(e.before, application); err != nil {
			return err
		}
		old, err := existing(e, store.Rules, application, id, rule != nil, func(policy.Rule) bool { return true })
		if err != nil {
			return err
		}
		if rule == nil {
			remove(e, store.Rules, *old)
		} else {
			rule.Application = application
			*rule = rule.Normalized()
			e.mentions = []mention{{rule.Principal, *rule}}
			if err := control.AsInvalid(rule.Validate()); err != nil {
				return err
			} else if err := put(e, store.Rules, old, *rule); err != nil {
				return err
			}
		}
		if old != nil && !options.RemovePattern {
			return e.holdClosed(old.Row, rule)
		}
		return nil
	})
}

// holdClosed leaves "allow: nobody" where a pattern's last allow row was, so
// that its paths do not pass to a broader pattern. A rule that has only been
// widened, as from /a/ to /a/**, needs none: it would shut its own people out.
func (e *edit) holdClosed(old policy.Rule, replacement *policy.Rule) error {
	if old.Effect != policy.Allow || old.Validate() != nil {
		return nil
	}
	editor := e.before.Edit()
	if editor.SetRule(old, false); replacement != nil {
		editor.SetRule(*replacement, true)
	}
	placeholder := policy.Rule{Application: old.Application, Path: old.Path, Effect: policy.Allow, Principal: "nobody"}
	after := editor.Done()
	widened := replacement != nil && after.Inherits(old.Application, old.Path, e.before)
	if widened || after.HasAllowRow(old.Application, old.Path) {
		return nil
	} else if old == placeholder {
		return control.Conflictf("this row holds %s closed; to hand its paths to a broader pattern, remove the pattern (remove_pattern)", old.Path)
	}
	add(e, store.Rules, false, placeholder)
	return nil
}

// existing returns the row that a write replaces or deletes; nil if id is zero.
// One that the actor may not see does not exist.
func existing[T row](e *edit, table store.Table[T], owner string, id int64, replacing bool, visible func(T) bool) (*store.Stored[T], error) {
	if id == 0 && replacing {
		return nil, nil //nolint:nilnil // see above
	}
	old, err := table.ByID(e.ctx, e.tx, owner, id)
	if err != nil {
		return nil, err
	} else if old == nil || !visible(old.Row) {
		return nil, control.NotFoundf("there is no such row; someone may have removed it")
	}
	return old, e.checkVersion(table.Digest(old.Row), replacing)
}
