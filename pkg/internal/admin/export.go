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

// Export returns the whole stored policy as a file, or an error that names the rows that no file can hold.
func (s *Service) Export(ctx context.Context, actor control.Actor) (*policyfile.File, error) {
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (*policyfile.File, error) {
		groups, err := exportGroups(ctx, tx)
		if err != nil {
			return nil, err
		}

		applications, err := exportApplications(ctx, tx)
		if err != nil {
			return nil, err
		}

		stored, err := tx.Compile(ctx, s.DB.Empty)
		if err != nil {
			return nil, err
		}

		file := &policyfile.File{Groups: groups, Applications: applications}
		if err := mustBeApplicable(file, stored); err != nil {
			return nil, err
		}
		return file, nil
	})
}

func exportGroups(ctx context.Context, tx *store.Tx) ([]policyfile.Group, error) {
	names, err := tx.Groups(ctx)
	if err != nil {
		return nil, err
	}

	// The members are read as the evaluator reads them, so that none is missed that counts there.
	members := map[string][]policy.Member{}
	for _, name := range names {
		members[name] = nil
	}
	err = store.Members.Each(ctx, tx, func(member policy.Member) {
		members[member.Group] = append(members[member.Group], member)
	})
	if err != nil {
		return nil, err
	}

	var groups []policyfile.Group
	for _, name := range slices.Sorted(maps.Keys(members)) {
		groups = append(groups, policyfile.Group{Name: name, Members: members[name]})
	}
	return groups, nil
}

func exportApplications(ctx context.Context, tx *store.Tx) ([]policyfile.Application, error) {
	all, err := tx.Applications(ctx)
	if err != nil {
		return nil, err
	}

	var applications []policyfile.Application
	for _, settings := range all {
		app, err := withRows(ctx, tx, settings)
		if err != nil {
			return nil, err
		}
		applications = append(applications, app)
	}
	return applications, nil
}

// withRows returns an application with its stored rules, permits and labels.
func withRows(ctx context.Context, tx *store.Tx, settings policy.Application) (policyfile.Application, error) {
	rules, err := rowsOf(ctx, tx, store.Rules, settings.Name)
	if err != nil {
		return policyfile.Application{}, err
	}

	permits, err := rowsOf(ctx, tx, store.Permits, settings.Name)
	if err != nil {
		return policyfile.Application{}, err
	}

	labels, err := rowsOf(ctx, tx, store.Labels, settings.Name)
	if err != nil {
		return policyfile.Application{}, err
	}
	return policyfile.Application{Application: settings, Rules: rules, Permits: permits, Labels: labels}, nil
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
