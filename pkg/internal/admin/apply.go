package admin

import (
	"context"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// Check returns what applying a file would do, or its faults. It changes and
// creates nothing. If the database cannot be read, it checks the file alone.
func (s *Service) Check(ctx context.Context, file *policyfile.File) (plan *Plan, err error) {
	current, unreachable := s.Store.IsCurrent(ctx)
	if current && unreachable == nil {
		err = s.Store.Read(ctx, func(t *store.Tx) (err error) {
			plan, err = s.plan(ctx, t, file)
			return err
		})
	} else {
		plan, err = s.plan(ctx, nil, file)
	}
	if err != nil {
		return nil, err
	}
	if unreachable != nil {
		plan.warn(fmt.Sprintf("checked without the stored policy: %v", unreachable))
	}
	s.checkNames(ctx, plan)
	return plan, nil
}

// Apply makes the tables say what the file says, in one transaction. Unless
// prune is set, it stops rather than remove a row that no policy file wrote.
func (s *Service) Apply(ctx context.Context, actor string, file *policyfile.File, prune bool) (plan *Plan, err error) {
	if err := s.Store.Migrate(ctx); err != nil {
		return nil, err
	}
	err = s.Store.Write(ctx, actor, func(t *store.Tx) (err error) {
		if plan, err = s.plan(ctx, t, file); err != nil {
			return err
		}
		if foreign := plan.foreignRemovals(); len(foreign) > 0 && !prune {
			return fmt.Errorf("nothing was changed, because %s would remove rows that no policy file wrote:\n  %s\n"+
				"add them to the file, or apply it with --prune to remove them", file.Name, strings.Join(foreign, "\n  "))
		}
		for _, write := range plan.writes {
			if err := write(ctx, t); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	s.checkNames(ctx, plan)
	return plan, nil
}

func (p *Plan) foreignRemovals() (rows []string) {
	for _, change := range p.Changes {
		if change.Foreign {
			rows = append(rows, change.String())
		}
	}
	return rows
}
