package bench

import (
	"context"
	"fmt"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// A change is a pair of SQL statements, which open a path to user0001 and close it again.
type change struct{ open, shut, path string }

func permitChange(scope string) change {
	return change{
		open: "INSERT INTO permits (application, principal, role, scope) " +
			"VALUES ('media', 'user:user0001', 'student', '" + scope + "')",
		shut: "DELETE FROM permits WHERE application = 'media' AND coalesce(scope, '') = '" + scope + "'",
		path: "/" + scope + "/a",
	}
}

var ruleChange = change{
	open: "INSERT INTO acl (application, path, effect, principal) VALUES ('media', '/areas/new', 'allow', 'user:user0001')",
	shut: "DELETE FROM acl WHERE application = 'media' AND path = '/areas/new'",
	path: "/areas/new",
}

// keepChanging grants or revokes a permit five times a second.
func keepChanging(b *testing.B, db *testbed.Database) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	permit := permitChange("2027S/X/1")

	var changing sync.WaitGroup
	changing.Go(func() {
		for ctx.Err() == nil {
			for _, statement := range []string{permit.open, permit.shut} {
				db.Exec(b, statement)
				time.Sleep(200 * time.Millisecond)
			}
		}
	})

	return func() {
		cancel()
		changing.Wait()
	}
}

// change measures the time from before a statement until the answer turns.
func (s setUp) change(b *testing.B) {
	postern, _ := s.full.start(b)
	conn := dial(postern.Address)
	defer conn.Close()

	measure := func(name string, c change) {
		request := subrequest(c.path, "Authorization: "+basic(user(1)))
		delay := func(statement string, passes bool) time.Duration {
			started := time.Now()
			s.full.db.Exec(b, statement)
			for conn.passes(request) != passes {
				time.Sleep(time.Millisecond)
			}
			return time.Since(started)
		}

		var delays []time.Duration
		for range 100 {
			opening := delay(c.open, true)
			shutting := delay(c.shut, false)
			delays = append(delays, opening, shutting)
		}
		fmt.Printf("  a %s change is live: %.0f ms at p99\n", name, percentile99(delays).Seconds()*1000)
	}
	measure("permit", permitChange("2027S/Y/1"))
	measure("rule", ruleChange)

	metrics := get(b, "http://"+postern.Address+"/metrics")
	fullLoads := regexp.MustCompile(`(?m)^postern_policy_full_loads_total \d+`).FindString(metrics)
	fmt.Println(" ", fullLoads, "(the first load alone)")
}
