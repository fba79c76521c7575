package api_test

import (
	"context"
	"net/http"
	"net/http/httptest"
	"sync"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/api"
)

// A stalledReader takes an answer only once it is released.
type stalledReader struct {
	*httptest.ResponseRecorder
	reached  func()
	released chan bool
}

func (r stalledReader) Write(data []byte) (int, error) {
	r.reached()
	<-r.released
	return r.ResponseRecorder.Write(data)
}

// briefly gives up a request that has to wait.
func briefly(t *testing.T) option {
	return func(r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), 50*time.Millisecond)
		t.Cleanup(cancel)
		*r = *r.WithContext(ctx)
	}
}

func TestOneCallersDownloadsWaitForEachOtherAndHoldUpNobodyElse(t *testing.T) {
	const file = "/applications/media/permits.csv"
	b := newBed(t)
	b.send(t, "GET "+file, as("carol")).want(t, http.StatusOK, "principal")

	var downloads sync.WaitGroup
	defer downloads.Wait()
	released := make(chan bool)
	defer close(released)

	sending := make(chan bool, 3)
	for range 3 {
		request := httptest.NewRequest(http.MethodGet, api.Prefix+file, nil)
		at(publicHost)(request)
		as("carol")(request)
		reader := stalledReader{httptest.NewRecorder(), func() { sending <- true }, released}
		downloads.Go(func() { b.handler.ServeHTTP(reader, request) })
	}
	<-sending

	testbed.Eventually(t, "carol has used up her share", func() bool {
		return b.send(t, "GET /applications/media/permits", as("carol"), briefly(t)).Header().Get("Retry-After") != ""
	})
	if len(sending) > 0 {
		t.Error("carol has two files in memory")
	}

	b.send(t, "GET /me", as("carol")).want(t, http.StatusOK, "carol")
	b.send(t, "GET "+file, as("alice")).want(t, http.StatusOK, "principal")
}
