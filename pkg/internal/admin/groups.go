package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// A Group is a local one. Its version changes with its members.
type Group struct {
	Name    string `json:"name"`
	Members int    `json:"members"`
	Version string `json:"version"`
}

// Groups lists the local groups.
func (s *Service) Groups(ctx context.Context, actor control.Actor, selection store.Selection) (store.Page[Group], error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Group], error) {
		names, err := tx.Groups(ctx)
		if err != nil {
			return store.Page[Group]{}, err
		}
		names = slices.DeleteFunc(names, func(name string) bool { return !control.Matches(name, selection.Search) })

		return tryConvert(store.Cut(names, selection), func(name string) (Group, error) {
			members, err := rowsOf(ctx, tx, store.Members, name)
			return Group{Name: name, Members: len(members), Version: versionOf(members)}, err
		})
	})
}

// Members lists a local group's members.
func (s *Service) Members(ctx context.Context, actor control.Actor, group string, selection store.Selection) (store.Page[string], error) {
	return control.Inspect(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[string], error) {
		names, err := tx.Groups(ctx)
		if err != nil || !slices.Contains(names, group) {
			return store.Page[string]{}, cmp.Or(err, errNoGroup(group))
		}
		page, err := store.Members.Select(ctx, tx, group, selection)
		return convert(page, func(m store.Stored[policy.Member]) string { return m.Row.User }), err
	})
}

func errNoGroup(name string) error { return control.NotFoundf("there is no local group %q", name) }

// CreateGroup creates a local group, unless it exists.
func (s *Service) CreateGroup(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
		e.ensureGroup(name)
		return control.AsInvalid(policy.ValidateGroup(name))
	})
}

// DeleteGroup removes a local group and its members.
func (s *Service) DeleteGroup(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.changeGroup(ctx, actor, name, options, func(e *edit, name string, members []store.Stored[policy.Member]) error {
		var rows []policy.Member
		for _, member := range members {
			rows = append(rows, member.Row)
		}
		remove(e, store.Members, members...)
		e.dropGroup(name)
		return e.checkVersion(versionOf(rows), false)
	})
}

// SetMember puts a user in a local group, or takes them out, however their name is spelled there.
func (s *Service) SetMember(ctx context.Context, actor control.Actor, member policy.Member, present bool, options Options) (*Result, error) {
	return s.changeGroup(ctx, actor, member.Group, options, func(e *edit, name string, members []store.Stored[policy.Member]) error {
		member.Group = name
		same := slices.DeleteFunc(members, func(m store.Stored[policy.Member]) bool { return !caseless.Equal(m.Row.User, member.User) })
		switch {
		case !present && len(same) == 0:
			return control.NotFoundf("%q is not in the group", member.User)
		case !present:
			remove(e, store.Members, same...)
		case len(same) == 0:
			add(e, store.Members, false, member)
			e.mentions = []mention{{"user:" + member.User, member}}
			return control.AsInvalid(member.Validate())
		}
		return nil
	})
}

func (s *Service) changeGroup(ctx context.Context, actor control.Actor, name string, options Options,
	plan func(e *edit, stored string, members []store.Stored[policy.Member]) error,
) (*Result, error) {
	return s.administer(ctx, actor, options, withoutPermits, func(e *edit) error {
		stored := e.group(name)
		if stored == "" {
			return errNoGroup(name)
		}
		members, err := store.Members.Of(ctx, e.tx, stored)
		if err != nil {
			return err
		}
		return plan(e, stored, members)
	})
}
