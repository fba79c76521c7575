package admin

import (
	"context"
	"fmt"
	"strings"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/csvfile"
	"github.com/postern/postern/pkg/internal/explain"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// An Import is a CSV file of one kind of row.
type Import struct {
	Kind        string // rules, members or permits
	Source      csvfile.Source
	Application string // for rows that name none
	// ReplaceScope makes the permits on this scope and below it exactly the file's.
	ReplaceScope string
}

// Import adds a file's rows, all or none. A manager may import the permits that they could grant
// one by one.
func (s *Service) Import(ctx context.Context, actor control.Actor, file Import, options Options) (*Result, error) {
	if file.Kind == "permits" {
		return s.importPermits(ctx, actor, file, options)
	}

	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		switch {
		case file.ReplaceScope != "":
			return control.Invalidf("only permits have a scope to replace")
		case file.Kind == "rules":
			return e.importRules(file)
		case file.Kind == "members":
			return e.importMembers(file)
		}
		return control.Invalidf("%q cannot be imported; write rules, members or permits", file.Kind)
	})
}

// A rowValidator accepts or refuses one row of a file, and may correct it. It returns the principal
// that the row names.
type rowValidator[T row] func(*T) (principal string, err error)

// acceptRows returns a file's distinct rows, if all are valid. From then on, the edit's messages
// name their lines.
func acceptRows[T row](e *edit, fileName string, parsed csvfile.Result[T], validate rowValidator[T]) ([]T, error) {
	lines := map[any]int{} // where each row first stands
	e.place = func(items ...any) string {
		if len(items) > 0 && lines[items[0]] != 0 {
			return fmt.Sprintf("%s:%d: ", fileName, lines[items[0]])
		}
		return fileName + ": "
	}
	e.Warnings = append(e.Warnings, parsed.Warnings...)

	var rows []T
	var faults []string
	kind := control.Invalid
	for _, r := range parsed.Rows {
		principal, err := validate(&r.Value)
		if lines[r.Value] == 0 {
			lines[r.Value] = r.Line
			rows = append(rows, r.Value)
			e.mention(principal, r.Value)
		}

		if control.IsKind(err, control.Forbidden) {
			kind = control.Forbidden
		}
		if err != nil && len(faults) < maxFaults {
			faults = append(faults, e.placed(err.Error(), r.Value))
		}
	}

	if len(faults) > 0 {
		return nil, &control.Error{Kind: kind, Message: strings.Join(faults, "\n")}
	}
	return rows, nil
}

func (e *edit) importRules(file Import) error {
	parsed, err := csvfile.Rules(file.Source, file.Application, e.applicationAt)
	if err != nil {
		return control.AsInvalid(err)
	}

	rules, err := acceptRows(e, file.Source.Name, parsed, func(rule *policy.Rule) (string, error) {
		_, err := control.FindApplication(e.before, rule.Application)
		return rule.Principal, err
	})
	if err != nil {
		return err
	}
	return addMissing(e, store.Rules, rules)
}

// applicationAt returns the name of the application that a URL belongs to, or nothing.
func (e *edit) applicationAt(url string) string {
	request, err := explain.Question{URL: url}.Request()
	if err != nil {
		return ""
	}

	app := e.before.Decide(request, nil).Application
	if app == nil {
		return ""
	}
	return app.Name
}

func (e *edit) importMembers(file Import) error {
	parsed, err := csvfile.Members(file.Source)
	if err != nil {
		return control.AsInvalid(err)
	}

	storedNames := map[string]string{} // of groups, by the file's spelling
	members, err := acceptRows(e, file.Source.Name, parsed, func(member *policy.Member) (string, error) {
		if storedNames[member.Group] == "" {
			storedNames[member.Group] = e.ensureGroup(member.Group)
		}
		member.Group = storedNames[member.Group]
		return "user:" + member.User, nil
	})
	if err != nil {
		return err
	}
	return addMissing(e, store.Members, members)
}

func (s *Service) importPermits(ctx context.Context, actor control.Actor, file Import, options Options) (*Result, error) {
	if err := s.MustManageSomething(ctx, actor); err != nil {
		return nil, err
	}
	if file.ReplaceScope != "" {
		if err := policy.ValidateScope(file.ReplaceScope); err != nil {
			return nil, control.AsInvalid(err)
		}
	}

	parsed, err := csvfile.Permits(file.Source, file.Application, file.ReplaceScope)
	if err != nil {
		return nil, control.AsInvalid(err)
	}
	return s.change(ctx, actor, options, compileWithoutPermits, func(e *edit) error { return e.importPermits(actor, file, parsed) })
}

func (e *edit) importPermits(actor control.Actor, file Import, parsed csvfile.Result[policy.Permit]) error {
	// A scope is replaced in one application: the first row's. A file without rows does not parse.
	scope := file.ReplaceScope
	application := parsed.Rows[0].Value.Application
	region := e.before.Region(application, scope)

	managers := map[string]*manager{} // by application
	permits, err := acceptRows(e, file.Source.Name, parsed, func(permit *policy.Permit) (string, error) {
		if managers[permit.Application] == nil {
			m, err := managerOf(e.before, actor, permit.Application)
			if err != nil {
				return "", err
			}
			managers[permit.Application] = m
		}

		if scope != "" && (permit.Application != application || !region.HasPermit(*permit)) {
			return "", control.Invalidf("the row is not on the scope %s of %s, which the file is to replace", scope, application)
		}
		return permit.Principal, managers[permit.Application].mayGrant(*permit)
	})
	if err != nil {
		return err
	}

	if scope == "" {
		return addMissing(e, store.Permits, permits)
	}
	return e.replaceScope(managers[application], scope, permits)
}

// replaceScope makes the permits on a scope and below it the wanted ones, if the manager may revoke
// all the others.
func (e *edit) replaceScope(m *manager, scope string, wanted []policy.Permit) error {
	if !m.manages(scope) {
		return control.Forbiddenf("you do not manage all of the scope %s", scope)
	}

	there, err := store.Permits.Select(e.ctx, e.tx, m.app.Name, e.within(m.app.Name, scope))
	if err != nil {
		return err
	}

	surplus, missing := differences(there.Items, wanted)
	for _, old := range surplus {
		if err := m.mayRevoke(old.Row); err != nil {
			return err
		}
	}

	remove(e, store.Permits, surplus...)
	add(e, store.Permits, otherMeans, missing...)
	return nil
}
