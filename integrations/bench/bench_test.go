package bench

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

const (
	nameBare, nameFull, nameSmall = "bare net/http", "Postern, full size", "Postern, 10 rules"
	noTarget                      = "no target"
)

func Benchmark(b *testing.B) {
	slapd := startDirectory(b)
	full, bare := newDataset(b, slapd, testbed.Postgres(b), fullRules, fullPermits), serve(b, os.Args[0], "BENCH_AS=bare").Address
	atFullSize := func(address string) func() float64 { return runWrk(b, address, subrequests(fullRules)) }
	run := func(name string, measure func(*testing.B)) {
		b.Run(name, func(inner *testing.B) {
			outer := b
			b, full.b = inner, inner
			defer func() { b, full.b = outer, outer }()
			measure(inner)
		})
	}

	run("Warm", func(b *testing.B) {
		postern, ready := full.start()
		small, _ := newDataset(b, slapd, testbed.SQLite(b), 10, users+1).start()
		r := compare("per second",
			contender{nameBare, atFullSize(bare)}, contender{nameFull, atFullSize(postern.Address)},
			contender{nameSmall, runWrk(b, small.Address, subrequests(10))}, contender{"nginx, return 200", atFullSize(nginxAlone(b))})
		r.ratio(nameFull, nameBare, "target 0.8x")
		r.ratio(nameFull, nameSmall, "target 0.9x")
		r.ratio("nginx, return 200", nameBare, noTarget)
		printMemory(b, "10 rules", small, "target 50")
		printMemory(b, "full size", postern, "target 400")
		fmt.Printf("  ready at full size, from PostgreSQL: %.1f s (target 10)\n", ready.Seconds())
	})
	run("Peers", func(b *testing.B) {
		postern, _ := full.start()
		apache := startApache(b, slapd, full.db)
		direct := func(target func(int) string) func(int) string {
			return func(i int) string {
				return "GET " + target(i) + " HTTP/1.1\r\nHost: " + host + "\r\nAuthorization: " + basic(user(i)) + "\r\n\r\n"
			}
		}
		own := direct(func(i int) string { return path(i, fullRules) })
		r := compare("per second", contender{nameFull, atFullSize(postern.Address)},
			contender{"Apache, LDAP and SQL", runWrk(b, apache, direct(func(int) string { return "/sql" }))},
			contender{"Apache, ldap-group", runWrk(b, apache, direct(func(int) string { return "/ldap" }))},
			contender{"nginx before Postern", runWrk(b, nginxBefore(b, postern.Address), own)},
			contender{"nginx before bare", runWrk(b, nginxBefore(b, bare), own)})
		r.ratio(nameFull, "Apache, LDAP and SQL", "target 2.5x")
		r.ratio(nameFull, "Apache, ldap-group", "target 1.3x")
		r.ratio("nginx before Postern", "nginx before bare", "target 0.85x")
	})
	run("Tail", func(b *testing.B) {
		const nameTwo = "Postern, GOMAXPROCS=2"
		postern, _ := full.start() // the rounds outlast cache.ttl, so every entry is refreshed
		two, _ := full.start("GOMAXPROCS=2")
		for _, address := range []string{postern.Address, two.Address, postern.Address, two.Address} {
			atFullSize(address)()
		}
		half := fmt.Sprint(median([]float64{atFullSize(bare)(), atFullSize(bare)(), atFullSize(bare)()}) / 2)
		defer keepChanging(b, full.db)()
		r := compare("µs at p99",
			contender{nameBare, generate(b, clientCore, "paced", bare, half)}, contender{nameFull, generate(b, clientCore, "paced", postern.Address, half)},
			contender{nameTwo, generate(b, clientCore, "paced", two.Address, half)})
		r.ratio(nameFull, nameBare, "target at most 2x")
		r.ratio(nameTwo, nameBare, "still on one core; no target")
	})
	run("Cold", func(b *testing.B) {
		postern, _ := newDataset(b, slapd, testbed.SQLite(b), 10, users+1).start("POSTERN_CACHE_TTL=1ms")
		compare("per second",
			contender{"raw go-ldap", generate(b, serverCore, "ldap", slapd.URL)}, contender{"cold sign-ins", runWrk(b, postern.Address, subrequests(10))},
		).ratio("cold sign-ins", "raw go-ldap", "target 0.6x")
	})
	run("Change", func(b *testing.B) {
		postern, _ := full.start()
		measureChanges(b, full.db, postern.Address)
	})
	run("Others", func(b *testing.B) {
		token, rpc := full.run("token", "create", "--application", "media"), testbed.FreeAddress(b)
		postern, _ := full.start("POSTERN_GRPC_LISTEN="+rpc, "POSTERN_PUBLIC_URL=http://"+host)
		others := []contender{
			{"cookies", runWrk(b, postern.Address, func(i int) string { return subrequest(path(i, fullRules), cookieOf(b, postern.Address, user(i))) })},
			{"gRPC", generate(b, clientCore, "grpc", rpc)},
			{"check API", runWrk(b, postern.Address, func(i int) string {
				body := fmt.Sprintf(`{"application":"media","user":%q,"privilege":"view","scope":"2026F/C%d/0"}`, user(i), i)
				return fmt.Sprintf("POST /postern/api/v1/check HTTP/1.1\r\nHost: postern\r\nAuthorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s", token, len(body), body)
			})},
			{"a person in 1,000 groups", runWrk(b, postern.Address, func(i int) string { return subrequest(path(i, fullRules), "Authorization: "+basic("joiner")) })},
		}
		r := compare("per second", append(others, contender{nameBare, atFullSize(bare)})...)
		for _, other := range others {
			r.ratio(other.name, nameBare, noTarget)
		}
	})
	run("SQLite", func(b *testing.B) {
		postern, ready := newDataset(b, slapd, testbed.SQLite(b), fullRules, fullPermits).start()
		compare("per second", contender{nameBare, atFullSize(bare)}, contender{nameFull, atFullSize(postern.Address)}).ratio(nameFull, nameBare, "on SQLite; target 0.8x")
		printMemory(b, "full size on SQLite", postern, "target 400")
		fmt.Printf("  ready at full size, from SQLite: %.1f s (target 10)\n", ready.Seconds())
	})
}

// keepChanging grants or revokes a permit five times a second.
func keepChanging(b *testing.B, db *testbed.Database) (stop func()) {
	ctx, cancel := context.WithCancel(b.Context())
	var changing sync.WaitGroup
	changing.Go(func() {
		for i := 0; ctx.Err() == nil || i%2 == 1; i++ {
			db.Exec(b, []string{grant("2027S/X/1"), revoke("2027S/X/1")}[i%2])
			time.Sleep(200 * time.Millisecond)
		}
	})
	return func() {
		cancel()
		changing.Wait()
	}
}

func grant(scope string) string {
	return "INSERT INTO permits (application, principal, role, scope) VALUES ('media', 'user:user0001', 'student', '" + scope + "')"
}

func revoke(scope string) string {
	return "DELETE FROM permits WHERE application = 'media' AND coalesce(scope, '') = '" + scope + "'"
}

// measureChanges times from before a statement until the answer turns.
func measureChanges(b *testing.B, db *testbed.Database, address string) {
	w := dial(address)
	defer w.Close()
	for _, kind := range []struct{ name, add, remove, target string }{
		{"permit", grant("2027S/Y/1"), revoke("2027S/Y/1"), "/2027S/Y/1/a"},
		{
			"rule", "INSERT INTO acl (application, path, effect, principal) VALUES ('media', '/areas/new', 'allow', 'user:user0001')",
			"DELETE FROM acl WHERE application = 'media' AND path = '/areas/new'", "/areas/new",
		},
	} {
		var delays []time.Duration
		for i := range 200 {
			started := time.Now()
			db.Exec(b, []string{kind.add, kind.remove}[i%2])
			for w.passes(subrequest(kind.target, "Authorization: "+basic(user(1)))) != (i%2 == 0) {
				time.Sleep(time.Millisecond)
			}
			delays = append(delays, time.Since(started))
		}
		fmt.Printf("  a %s change is live: %.0f ms at p99 (target 100)\n", kind.name, percentile99(delays).Seconds()*1000)
	}
	fmt.Println(" ", regexp.MustCompile(`(?m)^postern_policy_full_loads_total \d+`).FindString(get(b, "http://"+address+"/metrics")), "(the first load alone)")
}
