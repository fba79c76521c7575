// Package page renders Postern's own small pages. Each is complete in itself,
// since a proxy may show it at any host, and runs no script.
package page

import (
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"net/http"
	"strings"
)

var (
	//go:embed page.html
	source string
	//go:embed page.css
	style string

	layout        = template.Must(template.New("").Parse(strings.Replace(source, "/* page.css */", style, 1)))
	styleHash     = sha256.Sum256([]byte(style))
	contentPolicy = "default-src 'none'; img-src data:; base-uri 'none'; frame-ancestors 'none'; " +
		"style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'"
)

// A Page is a title with any of the other parts. All of it is shown as text.
type Page struct {
	Title      string
	Paragraphs []string
	Alert      string
	Facts      []Fact
	Form       *Form
	Links      []Link
}

// A Fact is a labelled value.
type Fact struct{ Label, Value string }

// A Link leads on from a page.
type Link struct{ Text, URL string }

// A Form posts to the page's own URL.
type Form struct {
	Credentials bool // ask for a name and password
	Name        string
	Button      string
}

// Render returns the HTML, and sets the headers that belong with it.
func (p Page) Render(header http.Header) string {
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", contentPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")
	var html strings.Builder
	_ = layout.Execute(&html, p) // it cannot fail on this type
	return html.String()
}

// Serve answers with the page.
func (p Page) Serve(w http.ResponseWriter, status int) {
	html := p.Render(w.Header())
	w.WriteHeader(status)
	_, _ = io.WriteString(w, html)
}
