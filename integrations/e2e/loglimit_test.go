package e2e

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestEveryMisconfiguredRequestIsLoggedOrCountedAsDropped(t *testing.T) {
	t.Parallel()

	const requests = 400
	postern := newDeployment(t, "POSTERN_LOG_LEVEL=info").apply(testbed.PolicyYAML).serve()
	for range requests {
		postern.get("/auth/nginx").is(http.StatusBadRequest)
	}
	postern.ask("bob", "unknown.example.test", "/").is(http.StatusForbidden)

	testbed.Eventually(t, "the log accounts for each request", func() bool {
		return accountedFor(postern.Log(), "the proxy is misconfigured") == requests
	})
	contains(t, postern.Log(), "unknown.example.test")
}

// accountedFor counts the lines with a message, and those like them that the log says were dropped.
func accountedFor(log, message string) int {
	total := 0
	for text := range strings.Lines(log) {
		var line struct {
			Msg, Like string
			Count     int
		}
		_ = json.Unmarshal([]byte(text), &line) // the last may be half written

		switch message {
		case line.Msg:
			total++
		case line.Like:
			total += line.Count
		}
	}
	return total
}
