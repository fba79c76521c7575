package admin

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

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
		e.listLimit = e.limits.Listed

		switch {
		case file.ReplaceScope != "":
			return control.Invalidf("only permits have a scope to replace")
		case file.Kind == "rules":
			return e.importRules(file)
		case file.Kind == "members":
			return e.importMembers(file, s.DB.Empty)
		}
		return control.Invalidf("%q cannot be imported; write rules, members or permits", file.Kind)
	})
}

// refusal explains why the file could not be read.
func (file Import) refusal(err error) error {
	if errors.Is(err, csvfile.ErrTooManyRows) {
		return control.Invalidf("an upload of %s may have %d rows, and this has more; "+
			"split it, or import it with postern import", file.Kind, file.Source.MaxRows)
	}
	return control.AsInvalid(err)
}

// acceptRows returns a file's rows, if validate accepts them all; it may correct one. It calls mention
// for each distinct row. From then on, the edit's messages name their lines.
func acceptRows[T row](
	e *edit, fileName string, parsed csvfile.Result[T], validate func(*T) error, mention func(T),
) (*fileRows[T], error) {
	rows := newFileRows(parsed.Rows)
	e.place = func(items ...any) string {
		if len(items) > 0 && rows.lineOf(items[0]) != 0 {
			return fmt.Sprintf("%s:%d: ", fileName, rows.lineOf(items[0]))
		}
		return fileName + ": "
	}
	e.Warnings = append(e.Warnings, parsed.Warnings...)

	var faults []string
	kind := control.Invalid
	for i := range parsed.Rows {
		if err := e.ctx.Err(); err != nil {
			return nil, err
		}

		row := &parsed.Rows[i].Value
		err := validate(row)
		if rows.index(i) && err == nil {
			mention(*row)
		}

		if control.IsKind(err, control.Forbidden) {
			kind = control.Forbidden
		}
		if err != nil && len(faults) < maxFaults {
			faults = append(faults, e.placed(fmt.Sprintf("%.*s", maxFaultLength, err), *row))
		}
	}

	if len(faults) > 0 {
		return nil, &control.Error{Kind: kind, Message: strings.Join(faults, "\n")}
	}
	return rows, nil
}

func (e *edit) importRules(file Import) error {
	file.Source.MaxRows = e.limits.RuleRows
	parsed, err := csvfile.Rules(file.Source, file.Application, func(url string) string { return applicationAt(e.before, url) })
	if err != nil {
		return file.refusal(err)
	}
	if err := e.limits.mustFitRules(parsed.Rows); err != nil {
		return err
	}

	validate := func(rule *policy.Rule) error {
		_, err := control.FindApplication(e.before, rule.Application)
		return err
	}
	rules, err := acceptRows(e, file.Source.Name, parsed, validate, func(rule policy.Rule) { e.mention(rule.Principal, rule) })
	if err != nil {
		return err
	}
	return rules.addMissing(e, store.Rules)
}

// applicationAt returns the name of the application that a URL belongs to, or nothing.
func applicationAt(current *policy.Policy, url string) string {
	request, err := explain.Question{URL: url}.Request()
	if err != nil {
		return ""
	}

	app := current.Decide(request, nil).Application
	if app == nil {
		return ""
	}
	return app.Name
}

// importMembers takes the empty policy to review names in, as that has no deny rules to try for each.
func (e *edit) importMembers(file Import, empty *policy.Policy) error {
	file.Source.MaxRows = e.limits.MemberRows
	parsed, err := csvfile.Members(file.Source)
	if err != nil {
		return file.refusal(err)
	}

	storedNames, err := e.ensureGroups(parsed.Rows)
	if err != nil {
		return err
	}
	useStoredName := func(member *policy.Member) error {
		member.Group = storedNames[member.Group]
		return nil
	}

	now := time.Now()
	sampler := e.newSampler()
	members, err := acceptRows(e, file.Source.Name, parsed, useStoredName, func(member policy.Member) {
		sampler.offer("user:"+member.User, member, func() bool { return len(empty.MemberGaps([]policy.Member{member}, now)) > 0 })
	})
	if err != nil {
		return err
	}
	return members.addMissing(e, store.Members)
}

// ensureGroups creates those of a file's groups that are missing. It returns the names of all as they
// are stored, by the file's spelling.
func (e *edit) ensureGroups(rows []csvfile.Row[policy.Member]) (map[string]string, error) {
	storedNames := map[string]string{}
	for _, row := range rows {
		if name := row.Value.Group; storedNames[name] == "" {
			storedNames[name] = e.ensureGroup(name)
		}

		if exceeds(len(storedNames), e.limits.Groups) {
			return nil, control.Invalidf("an upload may name %d groups, and this names more; "+
				"split it, or import it with postern import", e.limits.Groups)
		}
	}
	return storedNames, nil
}
