package admin

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// ApplyOptions modify Apply.
type ApplyOptions struct {
	Prune     bool // also remove rows that no policy file wrote
	SkipTests bool
	Progress  func(done, total int)
}

// Apply makes the tables say what the file says, in one transaction, provided that its tests pass.
func (s *Service) Apply(ctx context.Context, actor control.Actor, file *policyfile.File, options ApplyOptions) (*Result, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	var people testPeople
	if !options.SkipTests {
		var err error
		if people, err = s.testPeopleOf(ctx, file); err != nil {
			return nil, fmt.Errorf("nothing was changed, because the file's tests cannot run: %w; describe its people in the file, or give --skip-tests", err)
		}
	}
	if err := s.DB.Store.Migrate(ctx); err != nil {
		return nil, err
	}
	return s.change(ctx, actor, Options{Progress: options.Progress}, withPermits, func(e *edit) error {
		e.review = func(after *policy.Policy) error {
			if !options.SkipTests {
				if err := e.mustPass(s.runTests(ctx, after, file, people)); err != nil {
					return err
				}
			}
			return e.mustNotPrune(file, options.Prune)
		}
		return e.planFile(file)
	})
}

func (e *edit) mustNotPrune(file *policyfile.File, permitted bool) error {
	var rows []string
	for _, change := range e.Changes {
		if change.Foreign && !permitted {
			rows = append(rows, change.String())
		}
	}
	if rows == nil {
		return nil
	}
	return control.Conflictf("nothing was changed, because %s would remove rows that no policy file wrote:\n  %s\n"+
		"add them to the file, or apply it with --prune to remove them", file.Name, strings.Join(rows, "\n  "))
}

// Diff returns what applying a file would do, or its faults. It changes and creates nothing.
func (s *Service) Diff(ctx context.Context, actor control.Actor, file *policyfile.File) (*Result, error) {
	if _, err := s.DB.Store.IsCurrent(ctx); err != nil {
		return nil, err
	}
	return s.preview(ctx, actor, file, nil)
}

// ValidateFile is Diff, but if the database cannot be read it checks the file alone.
func (s *Service) ValidateFile(ctx context.Context, actor control.Actor, file *policyfile.File) (*Result, error) {
	return s.preview(ctx, actor, file, nil)
}

func (s *Service) preview(ctx context.Context, actor control.Actor, file *policyfile.File, review func(*policy.Policy) error) (*Result, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	plan := func(e *edit) error {
		e.review = review
		return e.planFile(file)
	}
	unreadable := s.DB.MustExist(ctx)
	if unreadable == nil {
		return s.change(ctx, actor, Options{DryRun: true}, withPermits, plan)
	}
	e := &edit{Options: Options{DryRun: true}, ctx: ctx, before: s.DB.Empty}
	if err := e.run(plan); err != nil {
		return nil, err
	} else if !errors.Is(unreadable, control.ErrNoPolicy) {
		e.warn(fmt.Sprintf("checked without the stored policy: %v", unreadable))
	}
	s.warnOfNames(e)
	return &e.Result, nil
}

func (e *edit) planFile(file *policyfile.File) error {
	e.place = file.Place
	for principal, item := range file.Principals() {
		e.mentions = append(e.mentions, mention{principal, item})
	}
	for _, app := range file.Applications {
		settings := completed(app.Application, e.before.Application(app.Name))
		if e.setApplication(settings); len(settings.Sites) == 0 && len(app.Rules) > 0 {
			e.warn("the application has rules but no sites, so no request reaches them; add sites", policyfile.Part{Application: app.Name})
		}
		err := errors.Join(
			replace(e, store.Rules, app.Name, app.Rules), replace(e, store.Permits, app.Name, app.Permits), replace(e, store.Labels, app.Name, app.Labels))
		if e.rulePaths[app.Name] = nil; err != nil {
			return err
		}
	}
	for _, group := range file.Groups {
		name, members := e.ensureGroup(group.Name), []policy.Member{}
		for _, member := range group.Members {
			members = append(members, policy.Member{Group: name, User: member.User})
		}
		if err := replace(e, store.Members, name, members); err != nil {
			return err
		}
	}
	return nil
}

// completed fills in the lists that a file leaves out.
func completed(app policy.Application, old *policy.Application) policy.Application {
	if old != nil && app.Sites == nil {
		app.Sites = old.Sites
	}
	if old != nil && app.Privileges == nil {
		app.Privileges = old.Privileges
	}
	if old != nil && app.Roles == nil {
		app.Roles = old.Roles
	}
	return app
}

// replace makes an owner's rows in one table a file's, unless those are nil.
func replace[T row](e *edit, table store.Table[T], owner string, wanted []T) (err error) {
	var there []store.Stored[T]
	if e.tx != nil && wanted != nil {
		there, err = table.Of(e.ctx, e.tx, owner)
	}
	surplus, missing := differences(there, wanted)
	remove(e, table, surplus...)
	add(e, table, true, missing...)
	return err
}

// differences takes a stored rule whose lists are only spelled differently for the wanted one.
func differences[T row](there []store.Stored[T], wanted []T) (surplus []store.Stored[T], missing []T) {
	found := make(map[T]bool, len(wanted))
	for _, row := range wanted {
		found[row] = false
	}
	for _, old := range there {
		row := old.Row
		if rule, isRule := any(row).(policy.Rule); isRule {
			row, _ = any(rule.Normalized()).(T)
		}
		if _, isWanted := found[row]; isWanted {
			found[row] = true
		} else {
			surplus = append(surplus, old)
		}
	}
	for _, row := range wanted {
		if !found[row] {
			found[row], missing = true, append(missing, row)
		}
	}
	return surplus, missing
}
