package bench

import (
	"fmt"
	"os"
	"os/exec"
	"testing"

	"github.com/postern/postern/internal/testbed"
)

func BenchmarkWarm(b *testing.B) {
	slapd, db := startDirectory(b, ""), testbed.SQLite(b)
	env := []string{"BENCH_AS=postern", "POSTERN_DATABASE=" + db.URL, "POSTERN_LDAP_URLS=" + slapd.URL, "POSTERN_LDAP_BASE_DN=" + testbed.BaseDN}
	policy := "version: 1\napplications:\n  media:\n    sites: " + host + "\n    rules:\n"
	for i := range 10 {
		policy += fmt.Sprintf("      - {path: \"/area%d/**\", allow: \"group:everyone\"}\n", i)
	}
	apply := exec.Command(os.Args[0], "policy", "apply", testbed.Write(b, b.TempDir(), "policy.yaml", policy))
	apply.Env = env
	testbed.Must(b, apply.Run())
	requests := script(b, func(i int) (string, []string) {
		return "GET /auth/nginx", []string{
			"Host: postern", "X-Original-Method: GET", "X-Forwarded-Host: " + host, fmt.Sprintf("X-Original-URI: /area%d/page%d", i%10, i),
			"X-Real-IP: 192.0.2.7", "Authorization: " + basic(i),
		}
	})
	race("per second",
		contender{"bare net/http", hammer(b, onServerCore(b, "bare").Address, requests)},
		contender{"Postern", hammer(b, onServerCore(b, "postern", env...).Address, requests)},
	).ratio("Postern", "bare net/http", "target 0.7x")
}
