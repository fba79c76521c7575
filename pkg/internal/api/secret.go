package api

import (
	"bytes"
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

// mustStoreNoSecretInLines is mustStoreNoSecret for a body. Searching a large one whole takes seconds,
// so it skips the lines that lack a secret's underscore, plain or escaped.
func (c *call) mustStoreNoSecretInLines(body []byte) error {
	for line := range bytes.Lines(body) {
		if !bytes.ContainsAny(line, "_%") {
			continue
		}
		if err := c.mustStoreNoSecret(string(line)); err != nil {
			return err
		}
	}
	return nil
}
