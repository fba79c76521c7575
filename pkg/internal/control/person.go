package control

import (
	"context"
	"errors"
	"fmt"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Directory finds people.
type Directory interface {
	Find(ctx context.Context, name string) (*directory.Account, error)
	CheckUsable(ctx context.Context, account *directory.Account) error
	Describe(ctx context.Context, account *directory.Account) (identity.Profile, error)
}

// Person looks someone up in the directory, past every cache.
func Person(ctx context.Context, dir Directory, name string) (*identity.Identity, error) {
	if dir == nil {
		return nil, errors.New("no directory is set to look people up in; give ldap.urls and ldap.base_dn")
	}
	account, err := dir.Find(ctx, name)
	if err == nil {
		err = dir.CheckUsable(ctx, account)
	}
	var profile identity.Profile
	if err == nil {
		profile, err = dir.Describe(ctx, account)
	}
	if _, refused := errors.AsType[*identity.Rejection](err); refused {
		return nil, NotFoundf("%q cannot sign in: %v", name, err)
	} else if err != nil {
		return nil, fmt.Errorf("the directory is unavailable: %w", err)
	}
	return identity.New(profile), nil
}
