package admin

import (
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// narrow confines a selection to a region, given the scopes that it was made of. Where bytes decide,
// it leaves that to the database's index.
func narrow(selection store.Selection, region *policy.Region, scopes ...string) store.Selection {
	if region.IsExact() {
		selection.Within = append(slices.Clip(selection.Within), scopes)
	} else {
		selection.Regions = append(slices.Clip(selection.Regions), region)
	}
	return selection
}

// within selects an application's rows on a scope and below it, in any spelling that counts.
func (e *edit) within(application, scope string) store.Selection {
	return narrow(store.Selection{}, e.before.Region(application, scope), scope)
}

// confine narrows a selection to the manager's scopes, and has all its scopes compared as the evaluator does.
func (m *manager) confine(selection store.Selection) store.Selection {
	asked := selection.Within
	selection.Within = nil
	for _, scopes := range asked {
		selection = narrow(selection, m.current.Region(m.app.Name, scopes...), scopes...)
	}

	if held := m.scopes(); !held.All {
		selection = narrow(selection, m.authority.Region(held), held.Scopes...)
	}
	return selection
}

// sees reports whether a permit is among those that the manager's lists show.
func (m *manager) sees(permit policy.Permit) bool {
	held := m.scopes()
	return held.All || m.authority.Region(held).HasPermit(permit)
}

// removeLabels removes the labels on a scope and below it. One under another spelling stays if
// permits stay there, as those do whose privileges compare exactly.
func (e *edit) removeLabels(application, scope string) error {
	labels, err := store.Labels.Select(e.ctx, e.tx, application, e.within(application, scope))
	if err != nil {
		return err
	}

	region := e.before.Region(application, scope)
	stays := func(permit store.Stored[policy.Permit]) bool { return !region.HasPermit(permit.Row) }

	for _, label := range labels.Items {
		if strings.HasPrefix(label.Row.Scope+"/", scope+"/") {
			remove(e, store.Labels, label)
			continue
		}

		permits, err := store.Permits.Select(e.ctx, e.tx, application, store.Selection{Within: [][]string{{label.Row.Scope}}})
		if err != nil {
			return err
		}
		if !slices.ContainsFunc(permits.Items, stays) {
			remove(e, store.Labels, label)
		}
	}
	return nil
}
