package admin

import (
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"

	"github.com/postern/postern/pkg/internal/control"
)

// versionOf returns a short digest of a value, which changes whenever the value does.
func versionOf(value any) string {
	text, _ := json.Marshal(value) // plain data
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:6])
}

// mustNotBeStale refuses a write from a copy that is no longer current. The caller need not name
// a version, which suits a deletion.
func (o Options) mustNotBeStale(current string) error {
	if o.Version != "" && o.Version != current {
		const message = "someone has changed this since you read it; read it again, and repeat your change"
		return &control.Error{Kind: control.Stale, Message: message}
	}
	return nil
}

// mustNameVersion is mustNotBeStale for a replacement, which must say which copy it is from.
func (o Options) mustNameVersion(current string) error {
	if o.Version == "" {
		const message = "send the version that you read as If-Match, so that nobody's change is lost"
		return &control.Error{Kind: control.Unversioned, Message: message}
	}
	return o.mustNotBeStale(current)
}
