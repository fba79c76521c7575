package api

import (
	"bytes"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/token"
)

// stores reports whether the call writes what it was sent to the policy, whose history keeps it for
// good. Deleting does not count, so that one can be rid of a secret that plain SQL has stored.
func (c *call) stores() bool {
	return strings.Contains(c.route.parameters, dryRun) && c.Method != http.MethodDelete
}

// mustStoreNoSecretInTarget refuses a token's secret in the path or query of a call that stores.
func (c *call) mustStoreNoSecretInTarget() error {
	if c.stores() && token.AppearsIn(c.URL.RequestURI()) {
		return errHoldsSecret()
	}
	return nil
}

// mustStoreNoSecretInLines does the same for a body. Searching a large one whole takes seconds,
// so it skips the lines that lack a secret's underscore, plain or escaped.
func (c *call) mustStoreNoSecretInLines(body []byte) error {
	if !c.stores() {
		return nil
	}

	for line := range bytes.Lines(body) {
		if bytes.ContainsAny(line, "_%") && token.AppearsIn(string(line)) {
			return errHoldsSecret()
		}
	}
	return nil
}

func errHoldsSecret() error {
	return badRequest("this holds the secret of a token, which the history would keep; leave it out")
}
