// Package console serves the console and the widget: plain files that call the API and can do no
// more than it lets them.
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

// contentPolicy lets the console load and call nothing but its own origin. It requires trusted
// types and allows none, so that the browser itself refuses innerHTML.
const contentPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

var (
	//go:embed static
	static embed.FS
	//go:embed index.html
	indexSource string
)

// mediaTypes gives the Content-Type for each file extension. Package mime would believe whatever
// the machine's own tables say.
var mediaTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
}

// Routes adds the console and the widget to a router. Only with a sign-in page is there a way to sign out.
func Routes(router chi.Router, hasSignInPage bool) {
	addFile(router, prefix, "index.html", renderIndex(hasSignInPage))
	router.Handle(path.Clean(prefix), http.RedirectHandler(prefix, http.StatusFound))

	// Embedded files cannot fail to be listed or read.
	_ = fs.WalkDir(static, ".", func(name string, entry fs.DirEntry, _ error) error {
		if entry.IsDir() {
			return nil
		}

		content, _ := static.ReadFile(name)
		addFile(router, urlOf(name), name, content)
		return nil
	})
}

// renderIndex returns the console's one page of HTML.
func renderIndex(hasSignInPage bool) []byte {
	index := template.Must(template.New("").Parse(indexSource))

	var page bytes.Buffer
	_ = index.Execute(&page, hasSignInPage) // it cannot fail on a bool
	return page.Bytes()
}

// urlOf returns the path at which an embedded file is served. The widget's is short, since
// applications write it in their pages.
func urlOf(name string) string {
	if name == "static/widget.js" {
		return prefix + "widget.js"
	}
	return prefix + name
}

func addFile(router chi.Router, url, name string, content []byte) {
	handler := fileHandler(name, content)
	router.Get(url, handler)
	router.Head(url, handler)
}

// fileHandler serves one file. It has browsers revalidate every time, so that they never mix the
// modules of two releases.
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
