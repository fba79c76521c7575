package bench

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

// The contenders that take part more than once.
const (
	nameBare   = "bare net/http"
	nameFull   = "Postern"
	nameNoLane = "Postern, fast_http off"
)

const laneOff = "POSTERN_FAST_HTTP=false"

// A setUp is what all benchmarks share.
type setUp struct {
	slapd *testbed.Slapd
	full  *dataset // in PostgreSQL
	bare  string   // the address of the bare server
}

func Benchmark(b *testing.B) {
	slapd := startDirectory(b)
	s := setUp{
		slapd: slapd,
		full:  newDataset(b, slapd, testbed.Postgres(b), fullRules, fullPermits),
		bare:  serve(b, os.Args[0], "BENCH_AS=bare").Address,
	}

	b.Run("Main", s.main)
	b.Run("Lane", s.lane)
	b.Run("Apache", s.apache)
	b.Run("Callers", s.callers)
	b.Run("Holder", s.holder)
	b.Run("Check", s.check)
	b.Run("GRPC", s.grpc)
	b.Run("Tail", s.tail)
	b.Run("Cold", s.cold)
	b.Run("Change", s.change)
}

// atFullSize measures a server with the requests for the full dataset, of which no path repeats.
func atFullSize(b *testing.B, address string) measurement {
	return runWrk(b, address, subrequests(fullRules))
}

func (s setUp) smallDataset(b *testing.B) *dataset {
	return newDataset(b, s.slapd, testbed.SQLite(b), 10, users+1)
}

// main gives each contender a minute of load, so that the work of the audit trail and the collector is included.
func (s setUp) main(b *testing.B) {
	const nameSQLite = "Postern on SQLite"
	const nameSmall = "Postern, 10 rules"

	inSQLite := newDataset(b, s.slapd, testbed.SQLite(b), fullRules, fullPermits)
	postern, ready := s.full.start(b)
	onSQLite, readyOnSQLite := inSQLite.start(b)
	small, _ := newDataset(b, s.slapd, testbed.Postgres(b), 10, users+1).start(b)

	r := longTurns.compare("per second",
		contender{nameBare, atFullSize(b, s.bare)},
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{nameSQLite, atFullSize(b, onSQLite.Address)},
		contender{nameSmall, runWrk(b, small.Address, subrequests(10))},
	)
	r.ratio(nameFull, nameBare)
	r.ratio(nameSQLite, nameBare)
	r.ratio(nameFull, nameSmall)

	printMemory(b, "10 rules", small)
	printMemory(b, "full size", postern)
	printMemory(b, "full size on SQLite", onSQLite)
	fmt.Printf("  ready at full size: %.1f s, and %.1f s on SQLite\n", ready.Seconds(), readyOnSQLite.Seconds())

	s.full.printTrail(b, postern)
	inSQLite.printTrail(b, onSQLite)
}

// lane measures what Postern's own HTTP parser gains: alone, and behind nginx on the same core.
func (s setUp) lane(b *testing.B) {
	const nameNginx = "nginx, return 200"
	const before = "nginx before "

	postern, _ := s.full.start(b)
	noLane, _ := s.full.start(b, laneOff)
	behindNginx := func(server string) measurement {
		return runWrk(b, nginxBefore(b, server), func(i int) string { return directRequest(path(i, fullRules), i) })
	}

	r := shortTurns.compare("per second",
		contender{nameBare, atFullSize(b, s.bare)},
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{nameNoLane, atFullSize(b, noLane.Address)},
		contender{nameNginx, atFullSize(b, nginxAlone(b))},
		contender{before + nameBare, behindNginx(s.bare)},
		contender{before + nameFull, behindNginx(postern.Address)},
		contender{before + nameNoLane, behindNginx(noLane.Address)},
	)
	r.ratio(nameFull, nameBare)
	r.ratio(nameNoLane, nameBare)
	r.ratio(nameFull, nameNginx)

	r.ratio(before+nameFull, before+nameBare)
	r.ratio(before+nameNoLane, before+nameBare)
	r.ratio(before+nameFull, before+nameNoLane)
}

// apache compares Postern with Apache's own modules. Those serve the file too, so Postern has nginx before it.
func (s setUp) apache(b *testing.B) {
	const nameSQL = "Apache, LDAP and SQL"
	const nameLDAP = "Apache, ldap-group"
	const nameBehind = "nginx before Postern"

	postern, _ := s.full.start(b)
	apache := startApache(b, s.slapd, s.full.db)
	beneath := func(folder string) func(int) string {
		return func(i int) string { return directRequest(folder+path(i, fullRules), i) }
	}

	r := shortTurns.compare("per second",
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{nameBehind, runWrk(b, nginxBefore(b, postern.Address), beneath(""))},
		contender{nameSQL, runWrk(b, apache, beneath("/sql"))},
		contender{nameLDAP, runWrk(b, apache, beneath("/ldap"))},
	)
	for _, name := range []string{nameFull, nameBehind} {
		r.ratio(name, nameSQL)
		r.ratio(name, nameLDAP)
	}
}

// directRequest is what a user sends to a web server.
func directRequest(target string, i int) string {
	return "GET " + target + " HTTP/1.1\r\nHost: " + host + "\r\nAuthorization: " + basic(user(i)) + "\r\n\r\n"
}

// callers measures other visitors than those of the main case.
func (s setUp) callers(b *testing.B) {
	const nameRepeats = "paths repeat"
	const nameCookies = "cookies"
	const nameJoiner = "a person in 1,000 groups"
	const nameLoner = "a person in two"

	postern, _ := s.full.start(b, "POSTERN_PUBLIC_URL=http://"+host)
	repeated := func(i int) string { return strings.Replace(subrequests(fullRules)(i), serial, "", 1) }
	withCookie := func(i int) string { return subrequest(path(i, fullRules), cookieOf(b, postern.Address, user(i))) }
	as := func(name string) func(int) string { // both may open the two paths of the first users
		return func(i int) string { return subrequest(path(i%2, fullRules), "Authorization: "+basic(name)) }
	}

	r := shortTurns.compare("per second",
		contender{nameBare, runWrk(b, s.bare, repeated)},
		contender{nameRepeats, runWrk(b, postern.Address, repeated)},
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{nameCookies, runWrk(b, postern.Address, withCookie)},
		contender{nameJoiner, runWrk(b, postern.Address, as("joiner"))},
		contender{nameLoner, runWrk(b, postern.Address, as(user(1)))},
	)
	r.ratio(nameRepeats, nameBare)
	r.ratio(nameCookies, nameFull)
	r.ratio(nameJoiner, nameLoner)
}

// holder measures "has:" without a scope. Of each person's permits, only the last gives the privilege.
func (s setUp) holder(b *testing.B) {
	const nameMany = "a holder of 100,000 permits"
	const nameFew = "a holder of 10"

	d := s.smallDataset(b)
	d.run(b, "policy", "apply", testbed.Write(b, b.TempDir(), "policy.yaml", holdersPolicy))
	d.db.Exec(b, fmt.Sprintf(insertHoldings, 100_000-1, user(0)), fmt.Sprintf(insertHoldings, 10-1, user(1)))
	postern, _ := d.start(b)

	as := func(name string) func(int) string {
		return func(int) string { return subrequest("/shop/"+serial, "Authorization: "+basic(name)) }
	}
	r := shortTurns.compare("per second",
		contender{nameMany, runWrk(b, postern.Address, as(user(0)))},
		contender{nameFew, runWrk(b, postern.Address, as(user(1)))},
	)
	r.ratio(nameMany, nameFew)
}

// tail measures latency for a minute at half the bare server's rate, while the policy keeps changing.
func (s setUp) tail(b *testing.B) {
	postern, _ := s.full.start(b) // the minute outlasts cache.ttl, so every entry is refreshed
	atFullSize(b, postern.Address)(3 * time.Second)
	half := fmt.Sprint(atFullSize(b, s.bare)(3*time.Second) / 2)

	stop := keepChanging(b, s.full.db)
	defer stop()

	r := schedule{rounds: 1, turn: time.Minute}.compare("µs at p99",
		contender{nameFull, generate(b, clientCore, "paced", postern.Address, half)},
		contender{nameBare, generate(b, clientCore, "paced", s.bare, half)},
	)
	r.ratio(nameFull, nameBare)
}

// cold measures sign-ins that each go to the directory.
func (s setUp) cold(b *testing.B) {
	postern, _ := s.smallDataset(b).start(b, "POSTERN_CACHE_TTL=1ms")

	r := shortTurns.compare("per second",
		contender{"raw go-ldap", generate(b, serverCore, "ldap", s.slapd.URL)},
		contender{"cold sign-ins", runWrk(b, postern.Address, subrequests(10))},
	)
	r.ratio("cold sign-ins", "raw go-ldap")
}
