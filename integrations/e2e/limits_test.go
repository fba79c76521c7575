package e2e

import (
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// This test is not parallel: its flood would make the others time out.
func TestFloodsLeaveWarmUsersServed(t *testing.T) {
	testbed.Slow(t, "it needs the machine to itself")

	eachParser(t, func(t *testing.T, settings []string) {
		d := newDeployment(t, "POSTERN_LOG_LEVEL=info", "POSTERN_CACHE_TTL=1h", withSignInPage)
		verifyLimits(t, d, d.apply(testbed.PolicyYAML).serve(settings...))
	})
}

func verifyLimits(t *testing.T, d *deployment, postern *instance) {
	postern.ask("bob", wiki, "/").is(200)

	for i := range 400 { // slow clients, each holding a large unfinished head
		conn, err := net.Dial("tcp", postern.Address)
		testbed.Must(t, err)
		defer conn.Close()
		fmt.Fprintf(conn, "GET /auth/nginx HTTP/1.1\r\nX: %s", strings.Repeat("x", i%2*20_000))
	}

	var flood sync.WaitGroup
	for worker := range 16 {
		flood.Go(func() {
			for i := range 100 {
				name := "bob"
				if i%2 == 1 {
					name = fmt.Sprint("nemo", worker, i)
				}

				r := postern.askFrom("198.51.100.1", wiki, "/", basic(name, fmt.Sprint("guess", worker, i)))
				if r.status != 401 && r.status != 503 {
					t.Errorf("a guess got %d", r.status)
				}
				postern.ask("bob", wiki, "/").is(200)
			}
		})
	}
	flood.Wait()

	if binds := d.slapd.Binds(testbed.PersonDN("bob")); binds > 1+5+1 {
		t.Errorf("%d binds as bob", binds)
	}

	postern.ask("bob", wiki, "/", "Cookie: "+strings.Repeat("c", 60<<10)).is(200)
	postern.ask("bob", wiki, "/", "Cookie: "+strings.Repeat("c", 130<<10)).is(http.StatusRequestHeaderFieldsTooLarge)
	postern.ask("bob", wiki, "/"+strings.Repeat("p", 17<<10)).is(403)
	postern.ask("bob", wiki, "/", "Content-Length: 10000000000").is(200)
	exchange(t, postern.Address, nil, "POST "+apiPrefix+"/imports/rules",
		"Host: postern", as("alice"), "Content-Length: 10000000000\r\n\r\n").is(http.StatusRequestEntityTooLarge)
}
