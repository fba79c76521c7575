package admin

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
)

// An UnknownUser is a name that the policy has and the directory does not. Rows go by name, so
// whoever is given it next inherits them.
type UnknownUser struct {
	User string   `json:"user"`
	Rows []string `json:"rows"`
}

// UnknownUsers lists, by name, the unknown users in rules, permits, local groups and some superadmins.
func (s *Service) UnknownUsers(ctx context.Context, actor control.Actor, superadmins []string) ([]UnknownUser, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	// The rows are read twice, as there may be a million, and a slow directory must not hold a transaction open.
	spellings := map[string]string{}
	err := s.eachUserRow(ctx, superadmins, func(user, _ string, _ any) { spellings[caseless.Fold(user)] = user })
	if err != nil {
		return nil, err
	}

	names, err := s.Directory.UnknownUsers(ctx, slices.SortedFunc(maps.Values(spellings), byFolded))
	if len(names) == 0 {
		return nil, err
	}

	unknown := make([]UnknownUser, len(names))
	byName := map[string]*UnknownUser{}
	for i, name := range names {
		unknown[i].User = name
		byName[caseless.Fold(name)] = &unknown[i]
	}

	err = s.eachUserRow(ctx, superadmins, func(user, place string, row any) {
		if u := byName[caseless.Fold(user)]; u != nil {
			u.Rows = append(u.Rows, fmt.Sprintf("%s: %s", place, row))
		}
	})
	return unknown, err
}

func byFolded(a, b string) int { return strings.Compare(caseless.Fold(a), caseless.Fold(b)) }

// eachUserRow calls visit for each row that names a user, with its application or what else it is part of.
func (s *Service) eachUserRow(ctx context.Context, superadmins []string, visit func(user, place string, row any)) error {
	visitPrincipal := func(principal, place string, row any) {
		if user, _ := policy.Named(principal); user != "" {
			visit(user, place, row)
		}
	}

	for _, principal := range superadmins {
		visitPrincipal(principal, "superadmins", principal)
	}

	return s.DB.Read(ctx, func(tx *store.Tx) error {
		err := store.Rules.Each(ctx, tx, func(rule policy.Rule) { visitPrincipal(rule.Principal, rule.Application, rule) })
		if err != nil {
			return err
		}

		err = store.Permits.Each(ctx, tx, func(permit policy.Permit) { visitPrincipal(permit.Principal, permit.Application, permit) })
		if err != nil {
			return err
		}

		return store.Members.Each(ctx, tx, func(member policy.Member) {
			visitPrincipal(identity.UserPrefix+member.User, "local groups", member)
		})
	})
}
