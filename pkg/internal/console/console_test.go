package console

import (
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path"
	"strings"
	"testing"

	"github.com/go-chi/chi/v5"
)

func newRouter(hasSignInPage bool) http.Handler {
	router := chi.NewRouter()
	Routes(router, hasSignInPage)
	return router
}

// get requests a URL as a browser would that holds the given ETag, or none if it is empty.
func get(router http.Handler, url, etag string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(http.MethodGet, url, nil)
	r.Header.Set("If-None-Match", etag)

	w := httptest.NewRecorder()
	router.ServeHTTP(w, r)
	return w
}

func TestFilesAreGuardedAndRevalidated(t *testing.T) {
	tests := []struct {
		name      string
		url       string
		mediaType string
	}{
		{name: "page", url: "/postern/", mediaType: "text/html"},
		{name: "widget", url: "/postern/widget.js", mediaType: "text/javascript"},
		{name: "module", url: "/postern/static/lib/api.js", mediaType: "text/javascript"},
		{name: "style sheet", url: "/postern/static/console.css", mediaType: "text/css"},
	}

	router := newRouter(true)
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			w := get(router, test.url, "")
			if w.Code != http.StatusOK {
				t.Fatalf("status %d, want 200", w.Code)
			}
			if got := w.Header().Get("Content-Type"); !strings.HasPrefix(got, test.mediaType) {
				t.Errorf("Content-Type %q, want %s", got, test.mediaType)
			}
			if got := w.Header().Get("Content-Security-Policy"); !strings.Contains(got, "frame-ancestors 'none'") {
				t.Errorf("Content-Security-Policy %q allows framing", got)
			}

			again := get(router, test.url, w.Header().Get("ETag"))
			if again.Code != http.StatusNotModified {
				t.Errorf("with its ETag: status %d, want 304", again.Code)
			}
		})
	}
}

func TestOtherPaths(t *testing.T) {
	tests := []struct {
		name   string
		url    string
		status int
	}{
		{name: "no final slash", url: "/postern", status: http.StatusFound},
		{name: "folder", url: "/postern/static/", status: http.StatusNotFound},
		{name: "folder without a final slash", url: "/postern/static/lib", status: http.StatusNotFound},
		{name: "missing file", url: "/postern/static/missing.js", status: http.StatusNotFound},
	}

	router := newRouter(true)
	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			if w := get(router, test.url, ""); w.Code != test.status {
				t.Errorf("status %d, want %d", w.Code, test.status)
			}
		})
	}
}

func TestSignOutNeedsASignInPage(t *testing.T) {
	tests := []struct {
		name          string
		hasSignInPage bool
	}{
		{name: "with a sign-in page", hasSignInPage: true},
		{name: "without one", hasSignInPage: false},
	}

	for _, test := range tests {
		t.Run(test.name, func(t *testing.T) {
			page := get(newRouter(test.hasSignInPage), "/postern/", "").Body.String()

			if offered := strings.Contains(page, "Sign out"); offered != test.hasSignInPage {
				t.Errorf("sign-out link: %t, want %t", offered, test.hasSignInPage)
			}
		})
	}
}

func TestEveryFileHasAMediaType(t *testing.T) {
	_ = fs.WalkDir(static, ".", func(name string, entry fs.DirEntry, _ error) error {
		if !entry.IsDir() && mediaTypes[path.Ext(name)] == "" {
			t.Errorf("add the type of %s to mediaTypes", name)
		}
		return nil
	})
}
