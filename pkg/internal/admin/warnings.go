package admin

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Warning is something that is wrong or doubtful in a stored application.
type Warning struct {
	Message  string       `json:"message"`
	Severity string       `json:"severity"`
	Rule     *policy.Rule `json:"rule,omitempty"`
}

// The severities of a Warning.
const (
	severityError   = "error"
	severityWarning = "warning"
)

// Warnings reviews an application as it is stored.
func (s *Service) Warnings(ctx context.Context, actor control.Actor, application string) (store.Page[Warning], error) {
	current, err := s.loadFor(ctx, actor, application)
	if err != nil {
		return store.Page[Warning]{}, err
	}

	gaps, err := s.gapWarnings(ctx, current, application)
	if err != nil {
		return store.Page[Warning]{}, err
	}
	all := slices.Concat(defectWarnings(current, application), gaps, s.denialWarnings(ctx, application))

	messages, err := s.GroupWarnings(ctx, actor, application, nil)
	if err != nil {
		return store.Page[Warning]{}, err
	}
	for _, message := range messages {
		all = append(all, Warning{Message: message, Severity: severityWarning})
	}

	for _, lint := range summariseLint(current.Warnings(application, current)) {
		all = append(all, Warning{Message: lint.Message, Severity: severityWarning, Rule: &lint.Rule})
	}
	return store.Cut(all, store.Selection{}), nil
}

func defectWarnings(current *policy.Policy, application string) []Warning {
	var warnings []Warning
	for _, defect := range current.Defects() {
		if defect.Application != application {
			continue
		}

		warning := Warning{Message: defect.String(), Severity: severityError}
		if rule, isRule := defect.Row.(policy.Rule); isRule {
			warning.Rule = &rule
		}
		warnings = append(warnings, warning)
	}
	return warnings
}

func (s *Service) gapWarnings(ctx context.Context, current *policy.Policy, application string) ([]Warning, error) {
	localGroups, err := s.localGroups(ctx)
	if err != nil {
		return nil, err
	}

	now := time.Now()
	exists := s.exactNameFinder(ctx, localGroups)

	var warnings []Warning
	for _, gap := range slices.Concat(current.Gaps(application, now), current.HolderGaps(application, now)) {
		if exists(gap.Principal) {
			continue
		}

		warning := Warning{Message: gap.Message, Severity: severityWarning}
		if len(gap.Rules) > 0 {
			warning.Rule = &gap.Rules[0]
		}
		warnings = append(warnings, warning)
	}
	return warnings, nil
}

func (s *Service) denialWarnings(ctx context.Context, application string) []Warning {
	gaps, err := s.storedDenialGaps(ctx, application, lookUpTime)

	var warnings []Warning
	for _, gap := range gaps {
		warnings = append(warnings, Warning{Message: gap.Message, Severity: severityWarning, Rule: &gap.Rule})
	}
	if err != nil {
		warnings = append(warnings, Warning{Message: uncheckedDenials, Severity: severityWarning})
	}
	return warnings
}

// GroupWarnings says which groups are unknown, ambiguous or both local and in the directory, of those
// that an application (if empty: any) and some other principals name.
func (s *Service) GroupWarnings(ctx context.Context, actor control.Actor, application string, others []string) ([]string, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	// Without a database, the others can still be looked up.
	localGroups, _ := s.localGroups(ctx)
	principals, _ := control.Query(ctx, s.DB, func(tx *store.Tx) ([]string, error) {
		return tx.GroupPrincipals(ctx, application)
	})

	var mentions []mention
	for _, principal := range slices.Concat(others, principals) {
		mentions = append(mentions, mention{principal: principal})
	}

	var warnings []string
	err := s.lookUpNames(ctx, mentions, localGroups, func(_ mention, warning string) { warnings = append(warnings, warning) })
	if err == nil {
		named := namedGroups(localGroups, mentions)
		err = s.lookUpLocalGroups(ctx, named, func(_, warning string) { warnings = append(warnings, warning) })
	}
	if err != nil {
		warnings = append(warnings, fmt.Sprintf("not all groups were looked up in the directory: %v", err))
	}
	return warnings, nil
}

// namedGroups returns those of the local groups that some mention names.
func namedGroups(localGroups []string, mentions []mention) []string {
	isNamed := map[string]bool{}
	for _, m := range mentions {
		_, group := policy.Named(m.principal)
		isNamed[caseless.Fold(group)] = true
	}

	return slices.DeleteFunc(slices.Clone(localGroups), func(name string) bool {
		return !isNamed[caseless.Fold(strings.TrimSpace(name))]
	})
}

// loadFor returns the policy to a superadmin who asks about an application, if that exists.
func (s *Service) loadFor(ctx context.Context, actor control.Actor, application string) (*policy.Policy, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	current, err := s.DB.Load(ctx)
	if err != nil {
		return nil, err
	}

	if _, err := control.FindApplication(current, application); err != nil {
		return nil, err
	}
	return current, nil
}
