package e2e

import (
	"net/http"
	"os"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// startDemo returns the process and the address of its sites.
func startDemo(t *testing.T) (*testbed.Process, string) {
	t.Helper()
	return startDemoOf(t, os.Args[0], asPostern)
}

func startDemoOf(t *testing.T, binary string, env ...string) (*testbed.Process, string) {
	t.Helper()
	demo := &testbed.Process{Command: []string{binary, "demo", "--listen", "127.0.0.1:0"}, Env: env}
	demo.Start(t)

	testbed.Eventually(t, "the demo listens", func() bool { return strings.Contains(demo.Log(), "msg=listening") })
	return demo, regexp.MustCompile(`http://(\S+)/wiki/`).FindStringSubmatch(demo.Log())[1]
}

func TestDemoPrintsCurlLinesThatWork(t *testing.T) {
	t.Parallel()

	testbed.Program(t, "curl")
	demo, _ := startDemo(t)

	var statuses []string
	for _, line := range regexp.MustCompile(`(?m)^  (curl .*) # (\d+)$`).FindAllStringSubmatch(demo.Log(), -1) {
		contains(t, testbed.Run(t, "", "sh", "-c", line[1]+" --noproxy '*'"), "HTTP/1.1 "+line[2])
		statuses = append(statuses, line[2])
	}
	contains(t, strings.Join(statuses, " "), "200", "401", "403")
}

func TestDemoSites(t *testing.T) {
	t.Parallel()

	demo, sites := startDemo(t)
	send := func(user, line string) reply {
		return exchange(t, sites, nil, line, "Host: "+sites, as(user), "Remote-User: forged")
	}

	send("", "GET /").is(200, "Postern demo")
	send("carol", "GET /wiki/staff/").is(200, "carol")
	send("dana", "PUT /wiki/").is(403)
	send("bob", "POST /calendar/17/events").is(http.StatusCreated).has("Location", "/calendar/17/events/4")
	send("bob", "DELETE /calendar/17/events/4").is(403, "reference")

	for user, buttons := range map[string]string{"dana": "", "bob": "Add", "carol": "Edit Delete Add"} {
		var shown []string
		for _, button := range []string{"Edit", "Delete", "Add"} {
			if strings.Contains(send(user, "GET /calendar/17/events").is(200).body, ">"+button+"</button>") {
				shown = append(shown, button)
			}
		}
		if strings.Join(shown, " ") != buttons {
			t.Errorf("%s sees the buttons %q", user, shown)
		}
	}

	send("carol", "PUT /calendar/17/events/4").is(http.StatusNoContent)
	send("carol", "DELETE /calendar/17/events/4").is(http.StatusNoContent)
	send("carol", "GET /calendar/17/events/4").is(404)
	send("bob", "GET /2026F/CISC181/010/week1.txt").is(200, "week 1")
	send("bob", "GET /2026F/CISC181/011/week1.txt").is(403)

	folder := regexp.MustCompile(`--config (\S+)/postern.yaml`).FindStringSubmatch(demo.Log())[1]
	demo.Signal(syscall.SIGINT)
	status := demo.Wait()
	if _, err := os.Stat(folder); status != 0 || err == nil {
		t.Errorf("exit status %d; its folder: %v", status, err)
	}
}
