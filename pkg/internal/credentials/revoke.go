package credentials

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/token"
)

var errNoDirectory = errors.New("none is set")

// A Revocation says what RevokeUser did.
type Revocation struct {
	User    string `json:"user"`
	Tokens  int    `json:"tokens"`
	Warning string `json:"warning,omitempty"`
}

// A plan is what revoking a name comes to.
type plan struct {
	Revocation
	tokens []token.Token // to delete
	keys   []string      // what the revocation goes by
}

// RevokeUser ends a person's sign-ins and Kerberos tickets, deletes their tokens, and voids all that
// is cached about them, under whichever name. It works without the directory too: that is when it may
// be needed most.
func (s *Service) RevokeUser(ctx context.Context, actor control.Actor, name string) (*Revocation, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}

	name = strings.TrimSpace(name)
	if name == "" {
		return nil, control.Invalidf("name a user")
	}
	if token.AppearsIn(name) {
		return nil, control.Invalidf("that is a token's secret, not a user; revoke the token by its id in the list of tokens")
	}

	var confirmed holder
	account, findErr := s.find(ctx, name)
	if findErr == nil {
		confirmed = s.holderOf(ctx, account)
	}

	var p plan
	err := s.DB.WriteRevocation(ctx, actor, func(tx *store.Tx) (err error) {
		if findErr == nil {
			p, err = planForAccount(ctx, tx, account.User, confirmed)
		} else {
			p, err = planForName(ctx, tx, name, findErr)
		}
		if err != nil {
			return err
		}
		return p.carryOut(ctx, tx)
	})
	if err != nil {
		return nil, err
	}
	return &p.Revocation, nil
}

// newPlan covers a holder and their tokens.
func newPlan(user string, h holder, tokens []token.Token) plan {
	p := plan{tokens: tokens, keys: slices.Clone(h.names)}
	p.Revocation = Revocation{User: user, Tokens: len(p.tokens)}

	for _, id := range h.ids {
		p.keys = append(p.keys, identity.AccountOfID(id))
	}
	return p
}

// planForAccount revokes the account that the directory has named. What an earlier account was given
// under its names goes too, but that account may live on under another, and is left alone.
func planForAccount(ctx context.Context, tx *store.Tx, user string, h holder) (plan, error) {
	tokens, err := h.tokens(ctx, tx)
	if err != nil {
		return plan{}, err
	}
	p := newPlan(user, h, tokens)

	isEarlier := func(t token.Token) bool { return identity.IsUniqueID(t.UserID) && !slices.Contains(h.ids, t.UserID) }
	if len(h.ids) > 0 && slices.ContainsFunc(p.tokens, isEarlier) {
		p.Warning = fmt.Sprintf("this revoked the account that is called %q now; some of the tokens were an earlier "+
			"account's, so if you meant someone who was renamed, revoke their present name too", user)
	}
	return p, nil
}

// planForName revokes a name that the directory did not confirm. The tokens that were made under it
// say whose it was, and lead to what those accounts have under other names.
func planForName(ctx context.Context, tx *store.Tx, name string, findErr error) (plan, error) {
	var h holder
	h.addNames(name)

	named, err := h.tokens(ctx, tx)
	if err != nil {
		return plan{}, err
	}
	for _, t := range named {
		if identity.IsUniqueID(t.UserID) && !slices.Contains(h.ids, t.UserID) {
			h.ids = append(h.ids, t.UserID)
		}
	}

	tokens, err := h.tokens(ctx, tx)
	if err != nil {
		return plan{}, err
	}

	p := newPlan(name, h, tokens)
	if !errors.Is(findErr, directory.ErrUnknown) {
		p.keys = append(p.keys, identity.AccountOfAlias(name))
	}

	p.Warning = fmt.Sprintf("the name was taken as typed, as the directory did not confirm it (%v); %s",
		findErr, reachOfName(len(h.ids)))
	return p, nil
}

// reachOfName says how far an unconfirmed name led, given the number of accounts with tokens under it.
func reachOfName(accounts int) string {
	switch accounts {
	case 0:
		return "if the person was renamed, revoke their present name too"
	case 1:
		return "the account that made tokens under it was revoked, whatever it is called now"
	default:
		return fmt.Sprintf("all %d accounts that made tokens under it were revoked, whatever they are called now", accounts)
	}
}

func (p *plan) carryOut(ctx context.Context, tx *store.Tx) error {
	for _, t := range p.tokens {
		if err := tx.DeleteToken(ctx, t.ID); err != nil {
			return err
		}
	}

	now := time.Now()
	for _, key := range p.keys {
		if err := tx.Revoke(ctx, key, now); err != nil {
			return err
		}
	}
	return nil
}
