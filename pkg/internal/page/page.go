// Package page renders Postern's own small pages. Each is complete in itself,
// since a proxy may show it at any host, and runs no script but its own.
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

	layout      = template.Must(template.New("").Parse(strings.Replace(source, "/* page.css */", style, 1)))
	stylePolicy = "default-src 'none'; base-uri 'none'; style-src " + hashSource(style)
)

// hashSource returns the source by which a Content-Security-Policy allows an inline style or script.
func hashSource(text string) string {
	hash := sha256.Sum256([]byte(text))
	return "'sha256-" + base64.StdEncoding.EncodeToString(hash[:]) + "'"
}

// A Page is a title with any of the other parts. All of it is shown as text.
type Page struct {
	Title      string
	Paragraphs []string
	Alert      string
	Facts      []Fact
	Form       *Form
	Links      []Link
	Preload    []string // URLs that the page requests, unseen
	// FramedBy lists the sources that may frame the page. It is ignored if there is a form.
	FramedBy []string
	// Script is the one part that is not text: it must be a constant.
	Script string
}

// A Fact is a labelled value.
type Fact struct{ Label, Value string }

// A Link leads on from a page.
type Link struct {
	Text, URL string
	NewTab    bool
	// KeepsOpener lets the new tab send messages to this page.
	KeepsOpener bool
}

// A Form posts to the page's own URL.
type Form struct {
	Credentials bool   // ask for a name and password
	Name        string // the user name to fill in
	Button      string
}

// Render returns the HTML, and sets the headers that belong with it.
func (p Page) Render(header http.Header) string {
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Security-Policy", p.contentPolicy())
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")

	// The template would quote a plain string as a JavaScript literal.
	data := struct {
		Page
		Script template.JS
	}{p, template.JS(p.Script)} //nolint:gosec // the script is ours

	var html strings.Builder
	_ = layout.Execute(&html, data) // it cannot fail on this type
	return html.String()
}

// contentPolicy returns a Content-Security-Policy that allows what the page has, and no more.
func (p Page) contentPolicy() string {
	policy := stylePolicy + "; img-src data:"
	if len(p.Preload) > 0 {
		policy += " http: https:"
	}
	if p.Script != "" {
		policy += "; script-src " + hashSource(p.Script)
	}

	if len(p.FramedBy) == 0 || p.Form != nil {
		return policy + "; frame-ancestors 'none'"
	}
	return policy + "; frame-ancestors " + strings.Join(p.FramedBy, " ")
}

// Serve answers with the page.
func (p Page) Serve(w http.ResponseWriter, status int) {
	html := p.Render(w.Header())
	w.WriteHeader(status)
	_, _ = io.WriteString(w, html)
}
