package credentials

import (
	"context"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

// A holder is whose credentials are meant: those with one of the ids, under any name, and those
// under one of the names.
type holder struct {
	ids   []string // unique ones
	names []string // from identity.AccountOf
	// person, if set, leaves out what a namesake was given under those names.
	person *identity.Profile
}

// ownHolder stands for a person's own credentials.
func ownHolder(who *identity.Identity) holder {
	h := holder{ids: who.UniqueIDs(), person: &who.Profile}
	h.addNames(who.User)
	h.addNames(who.Aliases...)
	return h
}

func (h *holder) addNames(names ...string) {
	for _, name := range names {
		if !h.hasName(name) {
			h.names = append(h.names, identity.AccountOf(name))
		}
	}
}

func (h *holder) hasName(name string) bool { return slices.Contains(h.names, identity.AccountOf(name)) }

// holds takes what a credential records: a name, an id, and when it was given.
func (h *holder) holds(user, id string, given time.Time) bool {
	if slices.Contains(h.ids, id) {
		return true
	}
	if !h.hasName(user) {
		return false
	}
	return h.person == nil || h.person.Match(id, given) == identity.SameAccount
}

// tokens reads the holder's tokens, oldest first.
func (h *holder) tokens(ctx context.Context, tx *store.Tx) ([]token.Token, error) {
	candidates, err := tx.TokensUnder(ctx, h.ids, h.names)
	return h.tokensAmong(candidates), err
}

// tokensAmong returns the holder's tokens.
func (h *holder) tokensAmong(all []token.Token) []token.Token {
	var held []token.Token
	for _, t := range all {
		if t.User != "" && h.holds(t.User, t.UserID, t.Created) {
			held = append(held, t)
		}
	}
	return held
}

// holderFor checks that the actor may act for a user, and returns whose credentials that means. The
// empty name is the actor's own.
func (s *Service) holderFor(ctx context.Context, actor control.Actor, user string) (holder, error) {
	user, err := actor.AuthorizeFor(user)
	if err != nil {
		return holder{}, err
	}

	if actor.Who != nil && user == actor.Who.User {
		return ownHolder(actor.Who), nil
	}
	return s.holderNamed(ctx, user), nil
}

// holderNamed stands for all that was given under a name, to whichever account, and all of the account
// that has the name now, if the directory says which that is.
func (s *Service) holderNamed(ctx context.Context, name string) holder {
	var h holder
	if account, err := s.find(ctx, name); err == nil {
		h = s.holderOf(ctx, account)
	}

	h.addNames(name)
	return h
}

// holderOf stands for an account, and for all that was given under its names.
func (s *Service) holderOf(ctx context.Context, account *directory.Account) holder {
	h := holder{ids: account.IDs}
	h.addNames(account.User)

	// An alias may be another person's name too.
	for _, alias := range account.Aliases {
		if found, err := s.find(ctx, alias); err == nil && found.User == account.User {
			h.addNames(alias)
		}
	}
	return h
}

func (s *Service) find(ctx context.Context, name string) (*directory.Account, error) {
	if s.Directory == nil {
		return nil, errNoDirectory
	}
	return s.Directory.Find(ctx, name)
}
