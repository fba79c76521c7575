package admin

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/policyfile"
	"github.com/postern/postern/pkg/internal/store"
)

// mustAddNoDefects refuses an edit that brings a defect. One that lies with the
// settings is only warned of, as the server's may differ from a command's.
func (e *edit) mustAddNoDefects(after *policy.Policy) error {
	old := map[string]bool{}
	for _, defect := range e.before.Defects() {
		old[defect.String()] = true
	}
	var faults, unconfigured []string
	for _, defect := range after.Defects() {
		text := defect.String()
		switch isSettings := errors.Is(defect.Err, policy.ErrNotConfigured); {
		case old[text]:
		case isSettings && defect.Closes:
			e.warn(text+", or the application will answer 503", placesOf(defect)...)
		case isSettings && !slices.Contains(unconfigured, defect.Err.Error()):
			unconfigured = append(unconfigured, defect.Err.Error())
			e.warn(text, placesOf(defect)...)
		case !isSettings && len(faults) < maxFaults:
			faults = append(faults, e.at(text, placesOf(defect)...))
		}
	}
	if faults != nil {
		return control.Invalidf("%s", strings.Join(faults, "\n"))
	}
	return nil
}

// placesOf lists where in a file a defect may stand, the most precise first.
func placesOf(defect policy.Defect) []any {
	precise := any(defect.Row)
	if site, ok := errors.AsType[*policy.SiteError](defect.Err); ok {
		precise = policyfile.Part{Application: defect.Application, Kind: policyfile.Site, Name: site.Site}
	} else if role, ok := errors.AsType[*policy.RoleError](defect.Err); ok {
		precise = policyfile.Part{Application: defect.Application, Kind: policyfile.Role, Name: role.Role}
	}
	return []any{precise, policyfile.Part{Application: defect.Application}}
}

// lint gives the warnings that an edit brings. An application whose paths are nil gets all of its own.
func (e *edit) lint(after *policy.Policy) {
	for _, name := range slices.Sorted(maps.Keys(e.rulePaths)) {
		old, paths := map[policy.Warning]bool{}, e.rulePaths[name]
		if after.Application(name) == nil {
			continue
		} else if paths != nil {
			if len(paths) > fewPaths {
				paths = nil
			}
			for _, warning := range e.before.Warnings(name, e.before, paths...) {
				old[warning] = true
			}
		}
		for _, warning := range after.Warnings(name, e.before, paths...) {
			if !old[warning] {
				e.warn(warning.Message, warning.Rule, policyfile.Part{Application: name})
			}
		}
	}
}

// warnOfNames gives the warnings that need the directory: of gaps, and of people
// and groups that it does not know. The latter are a courtesy, and it gives up soon.
func (s *Service) warnOfNames(e *edit) {
	explained := s.warnOfGaps(e)
	named := slices.DeleteFunc(e.mentions, func(n mention) bool { return explained[n.principal] })
	err := s.lookUpNames(e.ctx, named, e.groups, func(n mention, message string) { e.warn(message, n.item) })
	if err != nil {
		e.warn(fmt.Sprintf("not all names were looked up in the directory: %v", err))
	}
}

func (s *Service) lookUpNames(ctx context.Context, named []mention, localGroups []string, report func(mention, string)) error {
	seen, deadline := map[string]bool{}, time.Now().Add(lookUpTime)
	for _, name := range localGroups {
		seen[caseless.Fold("group:"+name)] = true
	}
	for _, n := range named {
		if s.Directory == nil || seen[caseless.Fold(n.principal)] {
			continue
		} else if time.Now().After(deadline) {
			return errors.New("there are too many")
		}
		seen[caseless.Fold(n.principal)] = true
		if message, err := s.nameWarning(ctx, n.principal); err != nil {
			return errors.New("it does not answer")
		} else if message != "" {
			report(n, message)
		}
	}
	return nil
}

// nameWarning says what is odd about the person or directory group that a principal names, if anything.
func (s *Service) nameWarning(ctx context.Context, principal string) (string, error) {
	user, group := policy.Named(principal)
	if user != "" {
		account, err := s.Directory.Find(ctx, user)
		if _, refused := errors.AsType[*identity.Rejection](err); refused {
			return fmt.Sprintf("the directory does not know the user %q as one person; check the spelling", user), nil
		} else if err == nil && !caseless.Equal(account.User, user) {
			return fmt.Sprintf("rules know %q as %q; write that name", user, account.User), nil
		}
		return "", err
	}
	if group == "" {
		return "", nil
	}
	switch dns, err := s.Directory.GroupsNamed(ctx, group); {
	case err != nil:
		return "", err
	case len(dns) == 0:
		return fmt.Sprintf("there is no group %q, in the directory or locally; check the spelling", group), nil
	case len(dns) > 1:
		return fmt.Sprintf("%d directory groups are named %q, and each counts; write a full DN, such as group:%s", len(dns), group, dns[0]), nil
	}
	return "", nil
}

// GroupWarnings says which groups are unknown or ambiguous, of those that an
// application (if empty: any) and some other principals name.
func (s *Service) GroupWarnings(ctx context.Context, actor control.Actor, application string, others []string) (warnings []string, err error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	var principals, local []string
	_ = s.DB.Read(ctx, func(tx *store.Tx) (err error) { // without a database, the others can still be looked up
		if local, err = tx.Groups(ctx); err == nil {
			principals, err = tx.GroupPrincipals(ctx, application)
		}
		return err
	})
	var named []mention
	for _, principal := range slices.Concat(others, principals) {
		named = append(named, mention{principal: principal})
	}
	if err := s.lookUpNames(ctx, named, local, func(_ mention, message string) { warnings = append(warnings, message) }); err != nil {
		warnings = append(warnings, fmt.Sprintf("not all groups were looked up in the directory: %v", err))
	}
	return warnings, nil
}

// A Warning is something that is wrong (its Severity is "error") or doubtful in a stored application.
type Warning struct {
	Message  string       `json:"message"`
	Severity string       `json:"severity"`
	Rule     *policy.Rule `json:"rule,omitempty"`
}

// Warnings reviews an application as it is stored.
func (s *Service) Warnings(ctx context.Context, actor control.Actor, application string) (store.Page[Warning], error) {
	current, err := s.loadFor(ctx, actor, application)
	if err != nil {
		return store.Page[Warning]{}, err
	}
	var all []Warning
	for _, defect := range current.Defects() {
		if defect.Application == application {
			all = append(all, Warning{Message: defect.String(), Severity: "error"})
			if rule, isRule := defect.Row.(policy.Rule); isRule {
				all[len(all)-1].Rule = &rule
			}
		}
	}

	localGroups, err := control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) ([]string, error) { return tx.Groups(ctx) })
	if err != nil {
		return store.Page[Warning]{}, err
	}
	for _, gap := range s.storedGaps(ctx, current, application, localGroups) {
		warning := Warning{Message: gap.Message, Severity: "warning"}
		if len(gap.Rules) > 0 {
			warning.Rule = &gap.Rules[0]
		}
		all = append(all, warning)
	}

	warnings, err := s.GroupWarnings(ctx, actor, application, nil)
	for _, message := range warnings {
		all = append(all, Warning{Message: message, Severity: "warning"})
	}
	for _, warning := range current.Warnings(application, current) {
		all = append(all, Warning{warning.Message, "warning", &warning.Rule})
	}
	return store.Cut(all, store.Selection{Limit: 1000}), err
}

// loadFor is Load for a superadmin, who asks about an application that must exist.
func (s *Service) loadFor(ctx context.Context, actor control.Actor, application string) (current *policy.Policy, err error) {
	if err = actor.MustBeSuperadmin(); err == nil {
		current, err = s.DB.Load(ctx)
	}
	if err == nil {
		_, err = control.FindApplication(current, application)
	}
	return current, err
}
