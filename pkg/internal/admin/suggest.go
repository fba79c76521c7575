package admin

import (
	"cmp"
	"context"
	"strings"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

// A Suggestion is a principal that a person may mean.
type Suggestion struct {
	Principal string `json:"principal"`
	Label     string `json:"label"`
	Kind      string `json:"kind"`
}

// Suggest lists people and groups whose names start with a text, for whoever manages any permits.
func (s *Service) Suggest(ctx context.Context, actor control.Actor, start string) (page store.Page[Suggestion], err error) {
	if err := s.MustManageSomething(ctx, actor); err != nil {
		return page, err
	} else if len([]rune(start)) < 2 {
		return store.Cut[Suggestion](nil, store.Selection{}), nil
	}
	people, groups, err := s.Directory.Suggest(ctx, start)
	var all []Suggestion
	for _, person := range people {
		all = append(all, Suggestion{"user:" + person.User, cmp.Or(person.Name, person.User), "user"})
	}
	for _, group := range groups {
		if all = append(all, Suggestion{"group:" + group.Name, group.Name, "group"}); group.Ambiguous {
			all[len(all)-1].Principal = "group:" + group.DN
		}
	}
	err = cmp.Or(err, s.DB.Read(ctx, func(tx *store.Tx) error {
		names, err := tx.Groups(ctx)
		for _, name := range names {
			if strings.HasPrefix(caseless.Fold(name), caseless.Fold(start)) {
				all = append(all, Suggestion{"group:" + name, name, "local"})
			}
		}
		return err
	}))
	return store.Cut(all, store.Selection{Limit: 30}), err
}
