// Package console serves the console and the widget: plain files that call the API and can do no more than it lets them.
//
//	static/main.js     the console's routes
//	static/pages/      one module for each page
//	static/widget.js   what applications embed; it loads static/widget/
//	static/lib/        what both share
package console

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"html/template"
	"io/fs"
	"net/http"
	"path"
	"time"

	"github.com/go-chi/chi/v5"
)

const prefix = "/postern/"

// contentPolicy also requires trusted types and allows none, so that the browser itself refuses innerHTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

var (
	//go:embed static
	static embed.FS
	//go:embed index.html
	indexSource string
)

// mediaTypes stands in for package mime, which believes whatever the machine's own tables say.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Routes adds the console and the widget to a router. Only with a sign-in page is there a way to sign out.
func Routes(router chi.Router, hasSignInPage bool) {
	serve := func(url, name string, content []byte) {
		handler := fileHandler(name, content)
		router.Get(url, handler)
		router.Head(url, handler)
	}
	var index bytes.Buffer
	_ = template.Must(template.New("").Parse(indexSource)).Execute(&index, hasSignInPage) // it cannot fail on a bool
	serve(prefix, "index.html", index.Bytes())
	router.Handle(path.Clean(prefix), http.RedirectHandler(prefix, http.StatusFound))

	_ = fs.WalkDir(static, ".", func(name string, _ fs.DirEntry, _ error) error {
		content, err := static.ReadFile(name)
		switch {
		case err != nil: // a folder
		case name == "static/widget.js":
			serve(prefix+"widget.js", name, content)
		default:
			serve(prefix+name, name, content)
		}
		return nil
	})
}

// fileHandler has browsers revalidate every time, so that they never mix the modules of two releases.
func fileHandler(name string, content []byte) http.HandlerFunc {
	digest := sha256.Sum256(content)
	etag := fmt.Sprintf(`"%x"`, digest[:12])
	return func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Type", mediaTypes[path.Ext(name)])
		header.Set("Content-Security-Policy", contentPolicy)
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cache-Control", "no-cache")
		header.Set("ETag", etag)
		http.ServeContent(w, r, name, time.Time{}, bytes.NewReader(content))
	}
}
