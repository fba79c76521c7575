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

	runTests, err := s.testsToApply(ctx, file, options)
	if err != nil {
		return nil, err
	}
	if err := s.DB.Store.Migrate(ctx); err != nil {
		return nil, err
	}

	return s.change(ctx, actor, Options{Progress: options.Progress}, compileWithPermits, func(e *edit) error {
		e.review = func(after *policy.Policy) error {
			results := runTests(after)
			if err := mustPass(results); err != nil {
				return err
			}
			e.warnOfTestsNotRun(results)

			if options.Prune {
				return nil
			}
			return e.mustNotPrune(file)
		}
		e.deadRows.prune = options.Prune
		return e.planFile(file)
	})
}

// Rehearse returns the error that Apply would give for a faulty file or failing tests, and creates
// nothing. Apply makes a missing database before it looks at the file, so a refused file would
// leave an empty one for other commands to find.
func (s *Service) Rehearse(ctx context.Context, actor control.Actor, file *policyfile.File, options ApplyOptions) error {
	runTests, err := s.testsToApply(ctx, file, options)
	if err != nil {
		return err
	}

	offline := *s
	offline.Directory = nil // unknown names are only warnings, which Apply gives

	_, err = offline.preview(ctx, actor, file, func(after *policy.Policy) error { return mustPass(runTests(after)) })
	return err
}

// testsToApply returns the tests that must pass before a file is applied: none if they are skipped.
func (s *Service) testsToApply(ctx context.Context, file *policyfile.File, options ApplyOptions) (testRunner, error) {
	if options.SkipTests {
		return func(*policy.Policy) []TestResult { return nil }, nil
	}

	runTests, err := s.prepareTests(ctx, file)
	if err != nil {
		return nil, fmt.Errorf("nothing was changed, because the file's tests cannot run: %w; "+
			"describe its people in the file, or give --skip-tests", err)
	}
	return runTests, nil
}

// mustNotPrune refuses to remove rows that no policy file wrote.
func (e *edit) mustNotPrune(file *policyfile.File) error {
	var rows []string
	for _, change := range e.Changes {
		if change.Foreign {
			rows = append(rows, change.String())
		}
	}

	if len(rows) == 0 {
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

// ValidateFile is Diff, but if the database cannot be read it validates the file alone.
func (s *Service) ValidateFile(ctx context.Context, actor control.Actor, file *policyfile.File) (*Result, error) {
	return s.preview(ctx, actor, file, nil)
}

// preview applies a file in a dry run: to the stored policy, or else to an empty one. Review may be nil.
func (s *Service) preview(
	ctx context.Context, actor control.Actor, file *policyfile.File, review func(after *policy.Policy) error,
) (*Result, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	dryRun := Options{DryRun: true}
	planFile := func(e *edit) error {
		e.review = review
		return e.planFile(file)
	}

	databaseErr := s.DB.MustExist(ctx)
	if databaseErr == nil {
		return s.change(ctx, actor, dryRun, compileWithPermits, planFile)
	}

	e := newEdit(ctx, dryRun, s.DB.Empty)
	if err := e.run(planFile); err != nil {
		return nil, err
	}
	if !errors.Is(databaseErr, control.ErrNoPolicy) {
		e.warn(fmt.Sprintf("checked without the stored policy: %v", databaseErr))
	}
	s.warnOfNames(e)
	return &e.Result, nil
}

func (e *edit) planFile(file *policyfile.File) error {
	e.place = file.Place
	e.describesGroups = true
	e.deadRows.after = e.settingsAfter(file)
	for principal, item := range file.Principals() {
		e.mention(principal, item)
	}

	for _, app := range file.Applications {
		if err := e.planApplication(app); err != nil {
			return err
		}
	}
	for _, group := range file.Groups {
		if err := e.planGroup(group); err != nil {
			return err
		}
	}

	e.warnOfDeadRows()
	e.warnOfTwinApplications()
	if err := e.warnOfOverwrittenSettings(file); err != nil {
		return err
	}
	return e.planTokens(nil)
}

func (e *edit) planApplication(app policyfile.Application) error {
	settings := completed(app.Application, e.before.Application(app.Name))
	e.setApplication(settings)
	if len(settings.Sites) == 0 && len(app.Rules) > 0 {
		e.warn("the application has rules but no sites, so no request reaches them; add sites",
			policyfile.Part{Application: app.Name})
	}

	if err := replaceAll(e, store.Rules, app.Name, app.Rules); err != nil {
		return err
	}
	e.rulePaths[app.Name] = nil // see isInFile

	if err := replaceAll(e, store.Permits, app.Name, app.Permits); err != nil {
		return err
	}

	e.deadRows.noteLabels(app.Labels)
	return replaceAll(e, store.Labels, app.Name, app.Labels)
}

// planGroup makes a group's members those of a file, under whichever spelling of its name they are stored.
func (e *edit) planGroup(group policyfile.Group) error {
	name := e.ensureGroup(group.Name)

	var there []store.Stored[policy.Member]
	for _, spelling := range e.groups.spellings(name) {
		members, err := storedRows(e, store.Members, spelling)
		if err != nil {
			return err
		}
		there = append(there, members...)
	}

	rowsByUser := map[string][]policy.Member{}
	for _, stored := range there {
		rowsByUser[stored.Row.User] = append(rowsByUser[stored.Row.User], stored.Row)
	}

	var wanted []policy.Member
	for _, member := range group.Members {
		if rows, isStored := rowsByUser[member.User]; isStored {
			wanted = append(wanted, rows...)
		} else {
			wanted = append(wanted, policy.Member{Group: name, User: member.User})
		}
	}

	replace(e, store.Members, there, wanted)
	return nil
}

// completed fills in, from the stored settings, the lists that a file leaves out.
func completed(app policy.Application, old *policy.Application) policy.Application {
	if old == nil {
		return app
	}

	if app.Sites == nil {
		app.Sites = old.Sites
	}
	if app.Privileges == nil {
		app.Privileges = old.Privileges
	}
	if app.Roles == nil {
		app.Roles = old.Roles
	}
	return app
}

// replaceAll makes an owner's rows in one table those of a file. If the file leaves the list out,
// wanted is nil, and they stay as they are.
func replaceAll[T row](e *edit, table store.Table[T], owner string, wanted []T) error {
	if wanted == nil {
		return nil
	}

	there, err := storedRows(e, table, owner)
	if err != nil {
		return err
	}

	replace(e, table, there, wanted)
	return nil
}

// storedRows returns an owner's rows; none if the database is yet to be created.
func storedRows[T row](e *edit, table store.Table[T], owner string) ([]store.Stored[T], error) {
	if e.tx == nil {
		return nil, nil
	}
	return table.Of(e.ctx, e.tx, owner)
}

// replace turns some stored rows into those of a file.
func replace[T row](e *edit, table store.Table[T], there []store.Stored[T], wanted []T) {
	surplus, missing := differences(there, wanted)
	remove(e, table, withoutDead(e, table, surplus)...)
	add(e, table, policyFile, missing...)
}
