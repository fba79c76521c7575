package bench

import (
	"fmt"
	"os"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// The contenders that take part more than once.
const (
	nameBare = "bare net/http"
	nameFull = "Postern, full size"
)

const noTarget = "no target"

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

	b.Run("Warm", s.warm)
	b.Run("Peers", s.peers)
	b.Run("Tail", s.tail)
	b.Run("Cold", s.cold)
	b.Run("Change", s.change)
	b.Run("Others", s.others)
	b.Run("SQLite", s.sqlite)
}

// atFullSize measures a server with the requests for the full dataset.
func atFullSize(b *testing.B, address string) func() float64 {
	return runWrk(b, address, subrequests(fullRules))
}

func (s setUp) smallDataset(b *testing.B) *dataset {
	return newDataset(b, s.slapd, testbed.SQLite(b), 10, users+1)
}

// warm measures requests whose identities are cached, and the memory that this takes.
func (s setUp) warm(b *testing.B) {
	const nameSmall = "Postern, 10 rules"
	const nameNginx = "nginx, return 200"
	postern, ready := s.full.start(b)
	small, _ := s.smallDataset(b).start(b)

	r := compare("per second",
		contender{nameBare, atFullSize(b, s.bare)},
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{nameSmall, runWrk(b, small.Address, subrequests(10))},
		contender{nameNginx, atFullSize(b, nginxAlone(b))},
	)
	r.ratio(nameFull, nameBare, "target 0.8x")
	r.ratio(nameFull, nameSmall, "target 0.9x")
	r.ratio(nameNginx, nameBare, noTarget)

	printMemory(b, "10 rules", small, "target 50")
	printMemory(b, "full size", postern, "target 400")
	fmt.Printf("  ready at full size, from PostgreSQL: %.1f s (target 10)\n", ready.Seconds())
}

// peers compares Postern with Apache's own modules, and measures it behind nginx.
func (s setUp) peers(b *testing.B) {
	postern, _ := s.full.start(b)
	apache := startApache(b, s.slapd, s.full.db)
	ownPage := func(i int) string { return directRequest(path(i, fullRules), i) }

	r := compare("per second",
		contender{nameFull, atFullSize(b, postern.Address)},
		contender{"Apache, LDAP and SQL", runWrk(b, apache, func(i int) string { return directRequest("/sql", i) })},
		contender{"Apache, ldap-group", runWrk(b, apache, func(i int) string { return directRequest("/ldap", i) })},
		contender{"nginx before Postern", runWrk(b, nginxBefore(b, postern.Address), ownPage)},
		contender{"nginx before bare", runWrk(b, nginxBefore(b, s.bare), ownPage)},
	)
	r.ratio(nameFull, "Apache, LDAP and SQL", "target 2.5x")
	r.ratio(nameFull, "Apache, ldap-group", "target 1.3x")
	r.ratio("nginx before Postern", "nginx before bare", "target 0.85x")
}

// directRequest is what a user sends to a web server.
func directRequest(target string, i int) string {
	return "GET " + target + " HTTP/1.1\r\nHost: " + host + "\r\nAuthorization: " + basic(user(i)) + "\r\n\r\n"
}

// tail measures latency at half the bare server's rate, while the policy keeps changing.
func (s setUp) tail(b *testing.B) {
	const nameTwo = "Postern, GOMAXPROCS=2"
	postern, _ := s.full.start(b) // the rounds outlast cache.ttl, so every entry is refreshed
	two, _ := s.full.start(b, "GOMAXPROCS=2")
	for _, address := range []string{postern.Address, two.Address, postern.Address, two.Address} {
		atFullSize(b, address)()
	}

	bareRate := atFullSize(b, s.bare)
	half := fmt.Sprint(median([]float64{bareRate(), bareRate(), bareRate()}) / 2)

	stop := keepChanging(b, s.full.db)
	defer stop()

	r := compare("µs at p99",
		contender{nameBare, generate(b, clientCore, "paced", s.bare, half)},
		contender{nameFull, generate(b, clientCore, "paced", postern.Address, half)},
		contender{nameTwo, generate(b, clientCore, "paced", two.Address, half)},
	)
	r.ratio(nameFull, nameBare, "target at most 2x")
	r.ratio(nameTwo, nameBare, "still on one core; no target")
}

// cold measures sign-ins that each go to the directory.
func (s setUp) cold(b *testing.B) {
	postern, _ := s.smallDataset(b).start(b, "POSTERN_CACHE_TTL=1ms")

	r := compare("per second",
		contender{"raw go-ldap", generate(b, serverCore, "ldap", s.slapd.URL)},
		contender{"cold sign-ins", runWrk(b, postern.Address, subrequests(10))},
	)
	r.ratio("cold sign-ins", "raw go-ldap", "target 0.6x")
}

// others measures the ways of asking that have no target.
func (s setUp) others(b *testing.B) {
	token := s.full.run(b, "token", "create", "--application", "media")
	rpc := testbed.FreeAddress(b)
	postern, _ := s.full.start(b, "POSTERN_GRPC_LISTEN="+rpc, "POSTERN_PUBLIC_URL=http://"+host)

	withCookie := func(i int) string { return subrequest(path(i, fullRules), cookieOf(b, postern.Address, user(i))) }
	asJoiner := func(i int) string { return subrequest(path(i, fullRules), "Authorization: "+basic("joiner")) }
	others := []contender{
		{"cookies", runWrk(b, postern.Address, withCookie)},
		{"gRPC", generate(b, clientCore, "grpc", rpc)},
		{"check API", runWrk(b, postern.Address, func(i int) string { return checkRequest(token, i) })},
		{"a person in 1,000 groups", runWrk(b, postern.Address, asJoiner)},
	}

	r := compare("per second", append(others, contender{nameBare, atFullSize(b, s.bare)})...)
	for _, other := range others {
		r.ratio(other.name, nameBare, noTarget)
	}
}

// checkRequest is an application's question about a user's permit.
func checkRequest(token string, i int) string {
	const format = "POST /postern/api/v1/check HTTP/1.1\r\nHost: postern\r\n" +
		"Authorization: Bearer %s\r\nContent-Length: %d\r\n\r\n%s"
	body := fmt.Sprintf(`{"application":"media","user":%q,"privilege":"view","scope":"2026F/C%d/0"}`, user(i), i)
	return fmt.Sprintf(format, token, len(body), body)
}

// sqlite is warm, with the full dataset in SQLite.
func (s setUp) sqlite(b *testing.B) {
	postern, ready := newDataset(b, s.slapd, testbed.SQLite(b), fullRules, fullPermits).start(b)

	r := compare("per second", contender{nameBare, atFullSize(b, s.bare)}, contender{nameFull, atFullSize(b, postern.Address)})
	r.ratio(nameFull, nameBare, "on SQLite; target 0.8x")

	printMemory(b, "full size on SQLite", postern, "target 400")
	fmt.Printf("  ready at full size, from SQLite: %.1f s (target 10)\n", ready.Seconds())
}
