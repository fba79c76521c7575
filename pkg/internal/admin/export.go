package admin

import (
	"context"
	"maps"
	"slices"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// Export returns the whole stored policy as a file. If that could not be applied, or would decide
// differently, it returns an error that names the rows.
func (s *Service) Export(ctx context.Context, actor control.Actor) (*policyfile.File, error) {
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (*policyfile.File, error) {
		stored, err := tx.CompileWithoutPermits(ctx, s.DB.Empty)
		if err != nil {
			return nil, err
		}

		x := &export{ctx: ctx, tx: tx, stored: stored}
		if err := x.readGroups(); err != nil {
			return nil, err
		}
		if err := x.readApplications(); err != nil {
			return nil, err
		}
		if err := mustBeApplicable(&x.file, stored); err != nil {
			return nil, err
		}

		slices.Sort(x.file.LeftOut)
		return &x.file, nil
	})
}

// An export reads the tables into a file.
type export struct {
	ctx    context.Context
	tx     *store.Tx
	stored *policy.Policy // without its permits
	file   policyfile.File
}

func (x *export) readGroups() error {
	names, err := x.tx.Groups(x.ctx)
	if err != nil {
		return err
	}

	members, err := liveRows(x, store.Members)
	if err != nil {
		return err
	}

	// On SQLite, members count even if their group has no row.
	names = slices.AppendSeq(names, maps.Keys(members))
	slices.Sort(names)

	groups := groupSet{names: slices.Compact(names)}
	for _, name := range groups.names {
		if spellings := groups.spellings(name); spellings[0] == name {
			x.file.Groups = append(x.file.Groups, mergedGroup(spellings, members))
		}
	}
	return nil
}

// mergedGroup makes one group of those whose names differ only in case, as rules do.
func mergedGroup(spellings []string, members map[string][]policy.Member) policyfile.Group {
	group := policyfile.Group{Name: spellings[0]}
	isListed := map[string]bool{}

	for _, name := range spellings {
		for _, member := range members[name] {
			if !isListed[member.User] {
				isListed[member.User] = true
				group.Members = append(group.Members, policy.Member{Group: group.Name, User: member.User})
			}
		}
	}
	return group
}

func (x *export) readApplications() error {
	all, err := x.tx.Applications(x.ctx)
	if err != nil {
		return err
	}

	rules, err := liveRows(x, store.Rules)
	if err != nil {
		return err
	}
	permits, err := liveRows(x, store.Permits)
	if err != nil {
		return err
	}
	labels, err := liveRows(x, store.Labels)
	if err != nil {
		return err
	}

	for _, settings := range all {
		x.file.Applications = append(x.file.Applications, policyfile.Application{
			Application: settings,
			Rules:       rules[settings.Name],
			Permits:     permits[settings.Name],
			Labels:      labels[settings.Name],
		})
	}
	return nil
}

// liveRows returns the rows of a table by their owner, and notes the dead ones as left out. It
// reads them as the evaluator does, so that none is missed that counts there.
func liveRows[T row](x *export, table store.Table[T]) (map[string][]T, error) {
	byOwner := map[string][]T{}
	err := table.Each(x.ctx, x.tx, func(row T) {
		if cause := whyDead(x.stored, row); cause != nil {
			x.file.LeftOut = append(x.file.LeftOut, describeDead(table, row, cause))
			return
		}

		owner := table.Owner(row)
		byOwner[owner] = append(byOwner[owner], row)
	})
	return byOwner, err
}

// rowsOf returns an owner's rows in one table.
func rowsOf[T row](ctx context.Context, tx *store.Tx, table store.Table[T], owner string) ([]T, error) {
	all, err := table.Of(ctx, tx, owner)
	return contents(all), err
}

// contents returns stored rows without their ids; nil if there are none.
func contents[T row](all []store.Stored[T]) []T {
	var rows []T
	for _, one := range all {
		rows = append(rows, one.Row)
	}
	return rows
}
