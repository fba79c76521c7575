package admin

import (
	"cmp"
	"context"
	"errors"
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

// Import adds a file's rows, all or none. A manager may import the permits that they could grant one by one.
func (s *Service) Import(ctx context.Context, actor control.Actor, file Import, options Options) (*Result, error) {
	if file.Kind == "permits" {
		return s.importPermits(ctx, actor, file, options)
	}
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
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

// take returns a file's rows once check has accepted each, and lets the edit's messages name their lines.
func take[T row](e *edit, file Import, result csvfile.Result[T], check func(*T) (principal string, err error)) (rows []T, err error) {
	lines := map[any]int{}
	e.place = func(items ...any) string {
		if len(items) > 0 && lines[items[0]] != 0 {
			return fmt.Sprintf("%s:%d: ", file.Source.Name, lines[items[0]])
		}
		return file.Source.Name + ": "
	}
	e.Warnings = append(e.Warnings, result.Warnings...)
	var faults []string
	kind := control.Invalid
	for _, r := range result.Rows {
		principal, err := check(&r.Value)
		if lines[r.Value] == 0 {
			lines[r.Value], rows, e.mentions = r.Line, append(rows, r.Value), append(e.mentions, mention{principal, r.Value})
		}
		if refusal, ok := errors.AsType[*control.Error](err); ok && refusal.Kind == control.Forbidden {
			kind = control.Forbidden
		}
		if err != nil && len(faults) < maxFaults {
			faults = append(faults, e.at(err.Error(), r.Value))
		}
	}
	if faults != nil {
		return nil, &control.Error{Kind: kind, Message: strings.Join(faults, "\n")}
	}
	return rows, nil
}

func (e *edit) importRules(file Import) error {
	result, err := csvfile.Rules(file.Source, file.Application, func(url string) string {
		if request, err := (explain.Question{URL: url}).Request(); err == nil {
			if app := e.before.Decide(request, nil).Application; app != nil {
				return app.Name
			}
		}
		return ""
	})
	if err != nil {
		return control.AsInvalid(err)
	}
	rows, err := take(e, file, result, func(rule *policy.Rule) (string, error) {
		_, err := control.FindApplication(e.before, rule.Application)
		return rule.Principal, err
	})
	return cmp.Or(err, addMissing(e, store.Rules, rows...))
}

func (e *edit) importMembers(file Import) error {
	result, err := csvfile.Members(file.Source)
	if err != nil {
		return control.AsInvalid(err)
	}
	spellings := map[string]string{}
	rows, err := take(e, file, result, func(member *policy.Member) (string, error) {
		if spellings[member.Group] == "" {
			spellings[member.Group] = e.ensureGroup(member.Group)
		}
		member.Group = spellings[member.Group]
		return "user:" + member.User, nil
	})
	return cmp.Or(err, addMissing(e, store.Members, rows...))
}

func (s *Service) importPermits(ctx context.Context, actor control.Actor, file Import, options Options) (*Result, error) {
	if err := s.MustManageSomething(ctx, actor); err != nil {
		return nil, err
	} else if file.ReplaceScope != "" && policy.ValidateScope(file.ReplaceScope) != nil {
		return nil, control.AsInvalid(policy.ValidateScope(file.ReplaceScope))
	}
	result, err := csvfile.Permits(file.Source, file.Application, file.ReplaceScope)
	if err != nil {
		return nil, control.AsInvalid(err)
	}
	return s.change(ctx, actor, options, withoutPermits, func(e *edit) error {
		managers, first := map[string]*manager{}, result.Rows[0].Value.Application
		rows, err := take(e, file, result, func(permit *policy.Permit) (string, error) {
			if managers[permit.Application] == nil {
				m, err := managerOf(e.before, actor, permit.Application)
				if err != nil {
					return "", err
				}
				managers[permit.Application] = m
			}
			if scope := file.ReplaceScope; scope != "" && (permit.Application != first || !strings.HasPrefix(permit.Scope+"/", scope+"/")) {
				return "", control.Invalidf("the row is not on the scope %s of %s, which the file is to replace", scope, first)
			}
			return permit.Principal, managers[permit.Application].mayGrant(*permit)
		})
		if err != nil || file.ReplaceScope == "" {
			return cmp.Or(err, addMissing(e, store.Permits, rows...))
		}
		return e.replaceScope(managers[first], file.ReplaceScope, rows)
	})
}

func (e *edit) replaceScope(m *manager, scope string, wanted []policy.Permit) error {
	if !m.sees(policy.Permit{Scope: scope}) {
		return control.Forbiddenf("you do not manage all of the scope %s", scope)
	}
	there, err := store.Permits.Select(e.ctx, e.tx, m.app.Name, store.Selection{Within: [][]string{{scope}}})
	surplus, missing := differences(there.Items, wanted)
	for _, old := range surplus {
		err = cmp.Or(err, m.mayRevoke(old.Row))
	}
	remove(e, store.Permits, surplus...)
	add(e, store.Permits, false, missing...)
	return err
}
