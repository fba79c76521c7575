package admin

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// inspectTime is how long a change goes on inspecting groups. It is longer than lookUpTime, as these
// warnings are no mere courtesy.
const inspectTime = 10 * time.Second

// A DenialGap says that a deny rule may not hold for some people, as the directory hides what it goes by.
type DenialGap struct {
	Rule    policy.Rule // the first that names the group or attribute
	Message string
	// IsCertain is false if all may be well, but that cannot be told.
	IsCertain bool
}

// DenialGaps checks that the directory shows the members of each group, and each attribute, that a
// stored deny rule names. With an error, it returns what it had found by then.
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

	rules, err := control.Query(ctx, s.DB, func(tx *store.Tx) ([]policy.Rule, error) { return tx.Denials(ctx, application) })
	if err != nil {
		return nil, err
	}
	return s.denialGaps(ctx, rules, localGroups, patience)
}

// denialGaps asks the directory once about each group and attribute that some rules deny. Its error
// says why it gave up.
func (s *Service) denialGaps(
	ctx context.Context, rules []policy.Rule, localGroups []string, patience time.Duration,
) ([]DenialGap, error) {
	if s.Directory == nil {
		return nil, nil
	}

	seen := map[string]bool{}
	for _, name := range localGroups {
		seen[caseless.Fold(identity.GroupPrefix+name)] = true
	}

	var all []DenialGap
	deadline := time.Now().Add(patience)
	for _, rule := range rules {
		prefix, name, inspect := s.inspectorOf(rule)
		key := caseless.Fold(prefix + name)
		if inspect == nil || seen[key] {
			continue
		}
		seen[key] = true

		if time.Now().After(deadline) {
			return all, errors.New("there are too many")
		}
		gaps, err := inspect(ctx, name)
		if err != nil {
			return all, err
		}

		for _, gap := range gaps {
			message := fmt.Sprintf("deny %s%s %s: %s", prefix, name, effectOfGap[prefix], gap.Text)
			all = append(all, DenialGap{Rule: rule, Message: message, IsCertain: gap.IsCertain})
		}
	}
	return all, nil
}

var effectOfGap = map[string]string{
	identity.GroupPrefix: "may not hold for all whom it means",
	identity.AttrPrefix:  "cannot tell whom it means",
}

// An inspector finds the gaps of a group or an attribute.
type inspector func(ctx context.Context, name string) ([]directory.Gap, error)

// inspectorOf returns the group or attribute that a rule denies, and how to inspect it; nil if it denies neither.
func (s *Service) inspectorOf(rule policy.Rule) (prefix, name string, inspect inspector) {
	_, group := policy.Named(rule.Principal)
	attribute := policy.NamedAttribute(rule.Principal)

	switch {
	case rule.Effect != policy.Deny:
		return "", "", nil
	case group != "":
		return identity.GroupPrefix, group, s.Directory.MembershipGaps
	case attribute != "":
		return identity.AttrPrefix, attribute, s.Directory.AttributeGaps
	default:
		return "", "", nil
	}
}

// uncheckedDenials is the warning for an error of denialGaps.
const uncheckedDenials = "not all deny rules were checked against the directory; run postern doctor"

// warnOfDenials warns of the gaps of the deny rules among some mentions. It adds the principals that
// it warned of to explained.
func (s *Service) warnOfDenials(e *edit, explained map[string]bool) {
	var rules []policy.Rule
	for _, m := range e.mentions {
		if rule, isRule := m.item.(policy.Rule); isRule && !explained[m.principal] {
			rules = append(rules, rule)
		}
	}

	gaps, err := s.denialGaps(e.ctx, rules, e.groups.names, inspectTime)
	known := len(e.Warnings)
	for _, gap := range gaps {
		e.warn(gap.Message, gap.Rule)
		explained[gap.Rule.Principal] = true
	}
	e.summariseSince(known, "deny rules that may not hold")

	if err != nil {
		e.warn(uncheckedDenials)
	}
}
