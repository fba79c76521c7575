package api_test

import (
	"io"
	"net/http"
	"sync"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
)

// A lateBody lets something happen after a request was let in, and before its body arrives.
type lateBody struct {
	io.ReadCloser
	meanwhile func()
}

func (b lateBody) Read(p []byte) (int, error) {
	b.meanwhile()
	return b.ReadCloser.Read(p)
}

func TestATokenAskedForBeforeARevocationIsNotMadeAfterIt(t *testing.T) {
	b := newBed(t)
	const call = `POST /tokens {"applications": ["wiki"]}`

	revoke := sync.OnceFunc(func() {
		if _, err := b.config.Credentials.RevokeUser(t.Context(), admintest.Operator, "bob"); err != nil {
			t.Error(err)
		}
	})
	late := func(r *http.Request) { r.Body = lateBody{ReadCloser: r.Body, meanwhile: revoke} }

	if got := b.send(t, call, as("bob"), late); got.Code != http.StatusForbidden {
		t.Errorf("the request in flight got %d", got.Code)
	}
	if got := b.send(t, call, as("bob")); got.Code >= http.StatusBadRequest {
		t.Errorf("after signing in again he got %d: %s", got.Code, got.Body)
	}
}
