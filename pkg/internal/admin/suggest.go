package admin

import (
	"cmp"
	"context"
	"strings"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/caseless"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/store"
)

const minSuggestionStart = 2 // characters

// A Suggestion is a principal that a person may mean.
type Suggestion struct {
	Principal string `json:"principal"`
	Label     string `json:"label"`
	Kind      string `json:"kind"`
}

// Suggest lists people and groups whose names start with a text, for whoever manages any permits.
func (s *Service) Suggest(ctx context.Context, actor control.Actor, start string) (store.Page[Suggestion], error) {
	if err := s.MustManageSomething(ctx, actor); err != nil {
		return store.Page[Suggestion]{}, err
	}
	if utf8.RuneCountInString(start) < minSuggestionStart {
		return store.Page[Suggestion]{Items: []Suggestion{}}, nil
	}

	all, err := s.suggestFromDirectory(ctx, start)
	if err != nil {
		return store.Page[Suggestion]{}, err
	}

	localGroups, err := s.localGroups(ctx)
	if err != nil {
		return store.Page[Suggestion]{}, err
	}
	for _, name := range localGroups {
		if strings.HasPrefix(caseless.Fold(name), caseless.Fold(start)) {
			all = append(all, Suggestion{Principal: "group:" + name, Label: name, Kind: "local"})
		}
	}
	return store.Cut(all, store.Selection{}), nil
}

func (s *Service) suggestFromDirectory(ctx context.Context, start string) ([]Suggestion, error) {
	if s.Directory == nil {
		return nil, nil
	}

	people, groups, err := s.Directory.Suggest(ctx, start)
	if err != nil {
		return nil, err
	}

	var all []Suggestion
	for _, person := range people {
		all = append(all, Suggestion{Principal: "user:" + person.User, Label: cmp.Or(person.Name, person.User), Kind: "user"})
	}
	for _, group := range groups {
		name := group.Name
		if group.Ambiguous {
			name = group.DN
		}
		all = append(all, Suggestion{Principal: "group:" + name, Label: group.Name, Kind: "group"})
	}
	return all, nil
}
