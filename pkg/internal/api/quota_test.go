package api

import (
	"context"
	"testing"
	"testing/synctest"
	"time"
)

func TestAQuotaKeepsRoomForOtherCallers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		q := newQuota(4, 2)
		try := func(caller string, amount int64) func() {
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()

			release, _ := q.acquire(ctx, caller, amount)
			return release
		}

		releaseAnn := try("ann", 2)
		if try("ann", 1) != nil {
			t.Fatal("ann got more than her part")
		}

		releaseBob := try("bob", 2)
		if releaseBob == nil || try("cy", 1) != nil {
			t.Fatal("bob got no room, or cy got some beyond the total")
		}

		releaseAnn()
		releaseBob()
		try("cy", 2)()
		if len(q.shares) > 0 {
			t.Errorf("%d callers are remembered", len(q.shares))
		}
	})
}
