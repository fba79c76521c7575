package admin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
)

// lookUpTime bounds each round of asking the directory about names.
const lookUpTime = 2 * time.Second

var errTooManyNames = errors.New("there are too many")

// A mention is a principal in the caller's input, with the item that names it.
type mention struct {
	principal string
	item      any
}

func (e *edit) mention(principal string, item any) {
	e.mentions = append(e.mentions, mention{principal: principal, item: item})
}

// warnOfNames gives the warnings that need the directory: of gaps, and of people and groups that
// it does not know. The latter are a courtesy, and it gives up soon.
func (s *Service) warnOfNames(e *edit) {
	explained := s.warnOfGaps(e)
	s.warnOfDenials(e, explained)
	mentions := slices.DeleteFunc(e.mentions, func(m mention) bool { return explained[m.principal] })

	known := len(e.Warnings)
	err := s.lookUpNames(e.ctx, mentions, e.groups.names, func(m mention, warning string) { e.warn(warning, m.item) })
	e.summariseSince(known, "unknown or ambiguous names")

	groupsErr := s.warnOfLocalGroups(e)
	e.warnOfTwinGroups()

	if err == nil {
		err = groupsErr
	}
	if err == nil && e.omitsNames && s.Directory != nil {
		err = errTooManyNames
	}
	if err != nil {
		e.warn(fmt.Sprintf("not all names were looked up in the directory: %v", err))
	}
}

// lookUpNames asks the directory once about each principal that is no local group, and calls warn
// for each that is unknown or ambiguous. Its error says why it gave up.
func (s *Service) lookUpNames(ctx context.Context, mentions []mention, localGroups []string, warn func(mention, string)) error {
	if s.Directory == nil {
		return nil
	}

	seen := map[string]bool{}
	for _, name := range localGroups {
		seen[caseless.Fold("group:"+name)] = true
	}

	deadline := time.Now().Add(lookUpTime)
	for _, m := range mentions {
		key := caseless.Fold(m.principal)
		if seen[key] {
			continue
		}
		seen[key] = true

		if time.Now().After(deadline) {
			return errTooManyNames
		}
		warning, err := s.nameWarning(ctx, m.principal)
		if err != nil {
			return errors.New("it does not answer")
		}
		if warning != "" {
			warn(m, warning)
		}
	}
	return nil
}

// nameWarning says what is odd about the person or directory group that a principal names, if anything.
func (s *Service) nameWarning(ctx context.Context, principal string) (string, error) {
	user, group := policy.Named(principal)
	switch {
	case user != "":
		return s.userWarning(ctx, user)
	case group != "":
		return s.groupWarning(ctx, group)
	}
	return "", nil
}

func (s *Service) userWarning(ctx context.Context, user string) (string, error) {
	account, err := s.Directory.Find(ctx, user)
	switch {
	case identity.IsRejection(err):
		return fmt.Sprintf("the directory does not know the user %q as one person; check the spelling", user), nil
	case err != nil:
		return "", err
	case !account.HasName(user):
		return fmt.Sprintf("rules know %q as %q; write that name", user, account.User), nil
	}
	return "", nil
}

func (s *Service) groupWarning(ctx context.Context, group string) (string, error) {
	dns, err := s.Directory.GroupsNamed(ctx, group)
	switch {
	case err != nil:
		return "", err
	case len(dns) == 0:
		return fmt.Sprintf("there is no group %q, in the directory or locally; check the spelling", group), nil
	case len(dns) > 1:
		const format = "%d directory groups are named %q, and each counts; write a full DN, such as group:%s"
		return fmt.Sprintf(format, len(dns), group, dns[0]), nil
	}
	return "", nil
}

// exactNameFinder returns a function that reports whether a person or group has exactly a
// principal's name, such as "Sales, Europe". If the directory is away or slow, it says no.
func (s *Service) exactNameFinder(ctx context.Context, localGroups []string) func(principal string) bool {
	known := map[string]bool{"": false}
	for _, name := range localGroups {
		known[caseless.Fold(identity.GroupPrefix+name)] = true
	}

	deadline := time.Now().Add(lookUpTime)
	canAsk := s.Directory != nil
	return func(principal string) bool {
		key := caseless.Fold(principal)
		if _, asked := known[key]; !asked && canAsk {
			exists, err := s.hasExactName(ctx, principal)
			known[key] = exists
			canAsk = err == nil && time.Now().Before(deadline)
		}
		return known[key]
	}
}

// hasExactName reports whether the directory has a person or group of a principal's name. It
// compares the names itself, since directories also find a name by spellings that rules do not match.
func (s *Service) hasExactName(ctx context.Context, principal string) (bool, error) {
	user, group := policy.Named(principal)
	switch {
	case user != "":
		return s.hasExactUser(ctx, user)
	case group != "":
		return s.hasExactGroup(ctx, group)
	}
	return false, nil
}

func (s *Service) hasExactUser(ctx context.Context, user string) (bool, error) {
	account, err := s.Directory.Find(ctx, user)
	if identity.IsRejection(err) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	return account.HasName(user), nil
}

func (s *Service) hasExactGroup(ctx context.Context, group string) (bool, error) {
	dns, err := s.Directory.GroupsNamed(ctx, group)
	asDN, isDN := identity.CanonicalDN(group)

	return slices.ContainsFunc(dns, func(dn string) bool {
		canonical, _ := identity.CanonicalDN(dn)
		return (isDN && canonical == asDN) || caseless.Equal(identity.RDNValue(dn, "cn"), group)
	}), err
}
