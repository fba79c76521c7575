package people

import (
	"context"
	"time"

	"github.com/postern/postern/pkg/internal/identity"
)

// successionLifetime is that of the longest token.
const successionLifetime = 366 * 24 * time.Hour

// A succession is which account was last seen to have a name. It is stored in Redis, so its JSON may only grow.
//
// It is for the credentials that 0.1.0 made on a stock 389. They have no id, and the entry shows no time
// of creation, so nothing else tells that the name has passed on.
type succession struct {
	ID string `json:"id"`
	// Noticed is when that account was first seen in another's place. It is zero if there was no other.
	Noticed time.Time `json:"noticed,omitzero"`
}

// noteSuccession records whose a name is, and tells the profile if it was another's before.
func (c *Cache) noteSuccession(ctx context.Context, name string, profile *identity.Profile) {
	showsCreation := profile.HasID(identity.CreationID(profile.Created))
	if profile.ID == "" || showsCreation {
		return
	}

	now := c.clock.Now()
	change := func(last *succession, found bool) (time.Duration, bool) {
		hasPassedOn := found && profile.Match(last.ID, now) == identity.Namesake
		if hasPassedOn {
			last.Noticed = now
		}

		last.ID = profile.ID
		if last.Noticed.After(profile.Inherited) {
			profile.Inherited = last.Noticed
		}
		return successionLifetime, hasPassedOn || !found
	}
	_ = c.successions.Update(ctx, identity.AccountOf(name), change) // this store goes on in memory
}
