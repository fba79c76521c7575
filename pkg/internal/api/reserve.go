package api

import (
	"context"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/problem"
)

const (
	// smallImport is the size up to which a file does not wait for larger ones to be imported.
	smallImport = 256 << 10
	// quotaWait is longer than bodyTime, so that whoever waits for a stalled upload outlasts it.
	quotaWait = time.Minute
)

// quotas bound what the requests under way hold: memory, and connections to the database.
type quotas struct {
	bodies, uploads            *quota // bytes: of bodies up to maxJSON, and of larger ones
	smallImports, largeImports *quota // files being checked or written
	downloads                  *quota // files being made or sent
	queries                    *quota // calls that read stored rows
}

func newQuotas() *quotas {
	return &quotas{
		bodies:       newQuota(32*maxJSON, 4*maxJSON),
		uploads:      newQuota(3*maxUpload, maxUpload),
		smallImports: newQuota(4, 2),
		largeImports: newQuota(1, 1),
		downloads:    newQuota(3, 1),
		queries:      newQuota(math.MaxInt64, 3), // the store's pool is the total
	}
}

// reserve waits for an amount of a quota, which the call keeps until it has its answer, or has sent its file.
func (c *call) reserve(q *quota, amount int64) error {
	ctx, cancel := context.WithTimeout(c.Context(), quotaWait)
	defer cancel()

	release, err := q.acquire(ctx, c.quotaKey(), amount)
	if err != nil {
		c.w.Header().Set("Retry-After", "30")
		return problem.New(http.StatusServiceUnavailable, "nothing was done, as too many large requests are under way; try again")
	}

	c.releases = append(c.releases, release)
	return nil
}

// quotaKey is the same for all of a person's credentials.
func (c *call) quotaKey() string {
	if who := c.caller.Identity; who != nil {
		return who.UserKey()
	}
	return "token:" + c.caller.Token.ID
}

// releaseAll gives back what the call has reserved.
func (c *call) releaseAll() {
	for _, release := range c.releases {
		release()
	}
	c.releases = nil
}

// awaitImportTurn waits until a file of some size may be imported. It has arrived by then, so a
// slow sender never has the turn.
func (c *call) awaitImportTurn(size int) error {
	if size <= smallImport {
		return c.reserve(c.quotas.smallImports, 1)
	}
	return c.reserve(c.quotas.largeImports, 1)
}

// storedLists start the paths whose GET reads rows from the database. The audit trail has a pool of its own.
var storedLists = []string{"/applications", "/groups", "/history", "/tokens"}

// awaitQueryTurn keeps one caller's slow lists from taking all of the connections to the database.
func (c *call) awaitQueryTurn() error {
	isStored := func(start string) bool { return strings.HasPrefix(c.route.path(), start) }
	if c.Method != http.MethodGet || !slices.ContainsFunc(storedLists, isStored) {
		return nil
	}
	return c.reserve(c.quotas.queries, 1)
}
