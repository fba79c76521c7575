// Package identitytest stands in for the database's revocations in tests.
package identitytest

import (
	"sync"
	"time"
)

// Revocations is an identity.Revocations in memory. The zero value has none.
type Revocations struct {
	byAccount sync.Map
}

// Revoke does what "postern user revoke" does at a time.
func (r *Revocations) Revoke(account string, at time.Time) {
	r.byAccount.Store(account, at)
}

// Revoked implements identity.Revocations.
func (r *Revocations) Revoked(account string) time.Time {
	stored, _ := r.byAccount.Load(account)
	at, _ := stored.(time.Time)
	return at
}
