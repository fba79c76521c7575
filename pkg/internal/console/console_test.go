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

func get(hasSignInPage bool, url, etag string) *httptest.ResponseRecorder {
	router := chi.NewRouter()
	Routes(router, hasSignInPage)
	w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodGet, url, nil)
	r.Header.Set("If-None-Match", etag)
	router.ServeHTTP(w, r)
	return w
}

func TestFilesAreGuardedAndRevalidated(t *testing.T) {
	for url, mediaType := range map[string]string{
		"/postern/": "text/html", "/postern/widget.js": "text/javascript", "/postern/static/console.css": "text/css",
	} {
		w := get(true, url, "")
		if w.Code != http.StatusOK || !strings.HasPrefix(w.Header().Get("Content-Type"), mediaType) ||
			!strings.Contains(w.Header().Get("Content-Security-Policy"), "frame-ancestors 'none'") {
			t.Errorf("%s: %d %v", url, w.Code, w.Header())
		}
		if again := get(true, url, w.Header().Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s with its ETag: %d", url, again.Code)
		}
	}
}

func TestOtherPaths(t *testing.T) {
	for url, status := range map[string]int{"/postern": 302, "/postern/static/": 404, "/postern/static/missing.js": 404} {
		if w := get(true, url, ""); w.Code != status {
			t.Errorf("%s: %d, want %d", url, w.Code, status)
		}
	}
}

func TestSignOutNeedsASignInPage(t *testing.T) {
	for _, hasSignInPage := range []bool{true, false} {
		if offered := strings.Contains(get(hasSignInPage, "/postern/", "").Body.String(), "Sign out"); offered != hasSignInPage {
			t.Errorf("sign-in page: %t; sign-out link: %t", hasSignInPage, offered)
		}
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
