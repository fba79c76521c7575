package store

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// Open connects to nothing, so these servers need not exist.
func TestSeveralHosts(t *testing.T) {
	for _, c := range []struct{ name, url, want string }{
		{"each with a port", "postgres://u:hunter2@a.test:1,b.test:2/db?sslmode=disable", "a.test:1,b.test:2/db"},
		{"the last without", "postgresql://a.test:1,b.test/db", "a.test:1,b.test:5432/db"},
		{"one port for all", "postgres://a.test,b.test:2/db", "a.test:2,b.test:2/db"},
		{"IPv6", "postgres://[::1]:1,[::2],b.test:3/db", "[::1]:1,[::2]:5432,b.test:3/db"},
		{"IPv6 last", "postgres://a.test,[::1]:2/db", "a.test:5432,[::1]:2/db"},
		{"sockets", "postgres://%2Fa:1,%2Fb:2/db", "%2Fa:1,%2Fb:2/db"},
		{"no database", "postgres://u@a.test:1,b.test:2", "a.test:1,b.test:2/u"},
		{"a password like hosts", "postgres://u:1,hunter2@x:2@a.test:1,b.test:2/db", "a.test:1,b.test:2/db"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := open(t, &testbed.Database{URL: c.url}).Name(); got != "postgres://"+c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestAPasswordCutShortIsNotTakenForHosts(t *testing.T) {
	for _, separator := range []string{"/", "?", "#"} {
		_, err := Open("postgres://u:1,hunter2" + separator + "x@db.test/policy")
		if err == nil || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("with %s: %v", separator, err)
		}
	}
}
