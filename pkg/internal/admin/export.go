package admin

import (
	"context"
	"errors"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// Export returns the whole stored policy as a file.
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
		return &policyfile.File{Groups: groups, Applications: applications}, nil
	})
}

func exportGroups(ctx context.Context, tx *store.Tx) ([]policyfile.Group, error) {
	names, err := tx.Groups(ctx)
	if err != nil {
		return nil, err
	}

	var groups []policyfile.Group
	for _, name := range names {
		members, err := rowsOf(ctx, tx, store.Members, name)
		if err != nil {
			return nil, err
		}
		groups = append(groups, policyfile.Group{Name: name, Members: members})
	}
	return groups, nil
}

// exportApplications returns all applications, or an error that names each whose settings cannot
// be read whole.
func exportApplications(ctx context.Context, tx *store.Tx) ([]policyfile.Application, error) {
	all, err := tx.Applications(ctx)
	if err != nil {
		return nil, err
	}

	var applications []policyfile.Application
	var faults []error
	for _, settings := range all {
		if settings.Fault != nil {
			faults = append(faults, settings.Fault)
			continue
		}

		app, err := withRows(ctx, tx, settings)
		if err != nil {
			return nil, err
		}
		applications = append(applications, app)
	}
	return applications, errors.Join(faults...)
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
