package api

import (
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/token"
)

// mustStoreNoSecret refuses a token's secret in what is sent to a route that writes the policy. The
// history would keep it for good. Deleting is allowed, to be rid of one that plain SQL has stored.
func (c *call) mustStoreNoSecret(sent string) error {
	stores := strings.Contains(c.route.parameters, dryRun) && c.Method != http.MethodDelete
	if stores && token.AppearsIn(sent) {
		return badRequest("this holds the secret of a token, which the history would keep; leave it out")
	}
	return nil
}
