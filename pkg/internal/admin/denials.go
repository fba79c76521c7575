package admin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// inspectTime is how long a change goes on inspecting groups. It is longer than lookUpTime, as these
// warnings are no mere courtesy.
const inspectTime = 10 * time.Second

// A DenialGap says that a deny rule may not hold for some members of the group that it names.
type DenialGap struct {
	Rule    policy.Rule // the first that names the group
	Message string
	// IsCertain is false if all may be well, but that cannot be told.
	IsCertain bool
}

// DenialGaps checks that the members of each directory group that a stored deny rule names can be
// seen. With an error, it returns what it had found by then.
func (s *Service) DenialGaps(ctx context.Context, actor control.Actor) ([]DenialGap, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	const patience = 5 * time.Minute
	return s.storedDenialGaps(ctx, "", patience)
}

// storedDenialGaps is denialGaps for an application's stored rules, or if that is empty for all.
func (s *Service) storedDenialGaps(ctx context.Context, application string, patience time.Duration) ([]DenialGap, error) {
	localGroups, err := s.localGroups(ctx)
	if err != nil {
		return nil, err
	}

	rules, err := control.Query(ctx, s.DB, func(tx *store.Tx) ([]policy.Rule, error) { return tx.GroupDenials(ctx, application) })
	if err != nil {
		return nil, err
	}
	return s.denialGaps(ctx, rules, localGroups, patience)
}

// denialGaps asks the directory once about each group that some rules deny. Its error says why it gave up.
func (s *Service) denialGaps(ctx context.Context, rules []policy.Rule, localGroups []string, patience time.Duration) ([]DenialGap, error) {
	if s.Directory == nil {
		return nil, nil
	}

	seen := map[string]bool{}
	for _, name := range localGroups {
		seen[caseless.Fold(name)] = true
	}

	var all []DenialGap
	deadline := time.Now().Add(patience)
	for _, rule := range rules {
		_, group := policy.Named(rule.Principal)
		if rule.Effect != policy.Deny || group == "" || seen[caseless.Fold(group)] {
			continue
		}
		seen[caseless.Fold(group)] = true

		if time.Now().After(deadline) {
			return all, errors.New("there are too many")
		}
		gaps, err := s.Directory.MembershipGaps(ctx, group)
		if err != nil {
			return all, err
		}

		for _, gap := range gaps {
			message := fmt.Sprintf("deny %s%s may not hold for all whom it means: %s", identity.GroupPrefix, group, gap.Text)
			all = append(all, DenialGap{Rule: rule, Message: message, IsCertain: gap.IsCertain})
		}
	}
	return all, nil
}

// uncheckedDenials is the warning for an error of denialGaps.
const uncheckedDenials = "not all groups that deny rules name were checked in the directory; run postern doctor"

// warnOfDenials warns of the gaps of the deny rules among some mentions. It adds the principals that
// it warned of to explained.
func (s *Service) warnOfDenials(e *edit, explained map[string]bool) {
	var rules []policy.Rule
	for _, m := range e.mentions {
		if rule, isRule := m.item.(policy.Rule); isRule && !explained[m.principal] {
			rules = append(rules, rule)
		}
	}

	gaps, err := s.denialGaps(e.ctx, rules, e.groups, inspectTime)
	for _, gap := range gaps {
		e.warn(gap.Message, gap.Rule)
		explained[gap.Rule.Principal] = true
	}
	if err != nil {
		e.warn(uncheckedDenials)
	}
}
