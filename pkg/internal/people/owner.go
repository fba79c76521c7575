package people

import (
	"context"
	"fmt"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/seal"
)

const reasonNamesake = "the name belongs to another account now"

// An Owner is the person to whom a cookie or a token was given.
type Owner struct {
	User  string      // the directory's spelling
	ID    string      // from Profile.CredentialID; empty if the entry showed none
	Key   seal.Digest // from OwnerKey
	Since time.Time   // when it was given
	// Rounding is how much later than Since that may really have been.
	Rounding time.Duration
}

// OwnerKey returns an Owner's Key. It costs an HMAC, so those who can should keep it.
//
// It is not the key that 0.1.0 used, whose profiles lack most of what tells namesakes apart.
func (c *Cache) OwnerKey(user string) seal.Digest {
	return c.keys.Digest("owner", user)
}

// ByOwner returns an owner as the directory has them now. A later namesake is rejected.
func (c *Cache) ByOwner(ctx context.Context, owner Owner) (*identity.Identity, error) {
	latest := owner.Since.Add(owner.Rounding)
	q := query{find: Finder.FindExact, name: owner.User, key: owner.Key, id: owner.ID, seen: latest, isOwner: true}

	entry, err := c.find(ctx, q)
	if err != nil {
		return nil, err
	}

	match := entry.Match(owner.ID, owner.Since)
	switch {
	case match == identity.Namesake:
		return nil, &identity.Rejection{Reason: reasonNamesake, User: owner.User}
	case c.revoked(entry).After(latest):
		return nil, &identity.Rejection{Reason: "the account was revoked since", User: owner.User}
	case match == identity.NoTelling:
		return nil, fmt.Errorf("%s no longer shows an id like %s, so it may be another account; "+
			"let ldap.bind_dn read it again, or run: postern user revoke %s", entry.DN, owner.ID, owner.User)
	}
	return entry.Identity, nil
}
