package control

import (
	"context"
	"errors"
	"fmt"

	"github.com/postern/postern/pkg/internal/directory"
	"github.com/postern/postern/pkg/internal/identity"
)

// A Directory finds people. Where none is set, leave the interface nil: one that holds a nil
// *directory.Directory would be called.
type Directory interface {
	Find(ctx context.Context, name string) (*directory.Account, error)
	CheckUsable(ctx context.Context, account *directory.Account) error
	Forecast(ctx context.Context, account *directory.Account) (directory.Forecast, error)
	Describe(ctx context.Context, account *directory.Account) (identity.Profile, error)
}

// Person looks someone up in the directory, past every cache. One who cannot sign in is NotFound.
func Person(ctx context.Context, dir Directory, name string) (*identity.Identity, error) {
	if dir == nil {
		return nil, errors.New("no directory is set to look people up in; give ldap.urls and ldap.base_dn")
	}

	profile, err := usableProfile(ctx, dir, name)
	if identity.IsRejection(err) {
		return nil, NotFoundf("%q cannot sign in: %v", name, err)
	}
	if err != nil {
		return nil, fmt.Errorf("the directory is unavailable: %w", err)
	}
	return identity.New(profile), nil
}

func usableProfile(ctx context.Context, dir Directory, name string) (identity.Profile, error) {
	account, err := dir.Find(ctx, name)
	if err != nil {
		return identity.Profile{}, err
	}
	if err := dir.CheckUsable(ctx, account); err != nil {
		return identity.Profile{}, err
	}
	return dir.Describe(ctx, account)
}
