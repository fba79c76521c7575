package admin

import (
	"context"
	"slices"
	"strings"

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
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[Group], error) {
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

func (s *Service) localGroups(ctx context.Context) ([]string, error) {
	return control.Query(ctx, s.DB, func(tx *store.Tx) ([]string, error) { return tx.Groups(ctx) })
}

// Members lists a local group's members.
func (s *Service) Members(
	ctx context.Context, actor control.Actor, group string, selection store.Selection,
) (store.Page[string], error) {
	return control.QueryAsSuperadmin(ctx, s.DB, actor, func(tx *store.Tx) (store.Page[string], error) {
		names, err := tx.Groups(ctx)
		if err != nil {
			return store.Page[string]{}, err
		}
		if !slices.Contains(names, group) {
			return store.Page[string]{}, errNoGroup(group)
		}

		page, err := store.Members.Select(ctx, tx, group, selection)
		return convert(page, func(m store.Stored[policy.Member]) string { return m.Row.User }), err
	})
}

func errNoGroup(name string) error { return control.NotFoundf("there is no local group %q", name) }

// CreateGroup creates a local group, unless it exists.
func (s *Service) CreateGroup(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		if err := policy.ValidateGroup(name); err != nil {
			return control.AsInvalid(err)
		}

		e.ensureGroup(name)
		return nil
	})
}

// DeleteGroup removes a local group and its members.
func (s *Service) DeleteGroup(ctx context.Context, actor control.Actor, name string, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		group, err := e.readGroup(name)
		if err != nil {
			return err
		}
		if err := options.mustNotBeStale(versionOf(contents(group.members))); err != nil {
			return err
		}

		remove(e, store.Members, group.members...)
		e.dropGroup(group.name)
		return e.warnOfLostDenials()
	})
}

// AddMember puts a user in a local group, unless they are in it under any spelling.
func (s *Service) AddMember(ctx context.Context, actor control.Actor, member policy.Member, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		group, err := e.readGroup(member.Group)
		if err != nil {
			return err
		}
		if len(group.rowsFor(member.User)) > 0 {
			return nil
		}

		member.Group = group.name
		if err := member.Validate(); err != nil {
			return control.AsInvalid(err)
		}

		add(e, store.Members, otherMeans, member)
		e.mention("user:"+member.User, member)
		return nil
	})
}

// RemoveMember takes a user out of a local group, however their name is spelled there.
func (s *Service) RemoveMember(ctx context.Context, actor control.Actor, member policy.Member, options Options) (*Result, error) {
	return s.administer(ctx, actor, options, compileWithoutPermits, func(e *edit) error {
		group, err := e.readGroup(member.Group)
		if err != nil {
			return err
		}

		rows := group.rowsFor(member.User)
		if len(rows) == 0 {
			return control.NotFoundf("%q is not in the group", member.User)
		}
		remove(e, store.Members, rows...)
		return nil
	})
}

// A storedGroup is a local group as the database has it.
type storedGroup struct {
	name    string
	members []store.Stored[policy.Member]
}

// readGroup returns the local group of a name, whatever its case.
func (e *edit) readGroup(name string) (storedGroup, error) {
	stored := e.groups.stored(name)
	if stored == "" {
		return storedGroup{}, errNoGroup(name)
	}

	members, err := store.Members.Of(e.ctx, e.tx, stored)
	return storedGroup{name: stored, members: members}, err
}

// rowsFor returns the rows that name a user, in any case and with any spaces around it, as the evaluator reads them.
func (g storedGroup) rowsFor(user string) []store.Stored[policy.Member] {
	var rows []store.Stored[policy.Member]
	for _, member := range g.members {
		if caseless.Equal(strings.TrimSpace(member.Row.User), strings.TrimSpace(user)) {
			rows = append(rows, member)
		}
	}
	return rows
}
