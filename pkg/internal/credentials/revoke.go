package credentials

import (
	"context"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/store"
)

// A Revocation says what RevokeUser did.
type Revocation struct {
	User    string `json:"user"`
	Tokens  int    `json:"tokens"`
	Warning string `json:"warning,omitempty"`
}

// RevokeUser ends a person's sign-ins, deletes their tokens, and voids all that is cached about
// them. It works without the directory too: that is when it may be needed most.
func (s *Service) RevokeUser(ctx context.Context, actor control.Actor, name string) (*Revocation, error) {
	if err := actor.MustBeSuperadmin(); err != nil {
		return nil, err
	}
	if name == "" {
		return nil, control.Invalidf("name a user")
	}

	done := &Revocation{User: name}
	if s.Directory != nil {
		account, err := s.Directory.Find(ctx, name)
		if err != nil {
			done.Warning = fmt.Sprintf("the name was taken as typed, as the directory did not confirm it (%v)", err)
		} else {
			done.User = account.User
		}
	}

	err := s.DB.Write(ctx, actor, func(tx *store.Tx) error {
		tokens, err := tokensOf(ctx, tx, done.User)
		if err != nil {
			return err
		}

		for _, t := range tokens {
			if err := tx.DeleteToken(ctx, t.ID); err != nil {
				return err
			}
		}
		done.Tokens = len(tokens)

		return tx.Revoke(ctx, identity.AccountOf(done.User), time.Now())
	})
	if err != nil {
		return nil, err
	}
	return done, nil
}
