package client

import (
	"encoding/json"
	"html/template"
	"log/slog"
	"net/http"
	"strings"
)

// A Denial is what a person may be told about a failed Assert. All of it is plain text.
type Denial struct {
	User      string `json:"user,omitempty"`
	Message   string `json:"detail"`              // the application's, from its policy; may be empty
	Contact   string `json:"contact,omitempty"`   // likewise
	Reference string `json:"reference,omitempty"` // finds the audit record
}

var denialPage = template.Must(template.New("").Parse(`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Access denied</title>
<h1>Access denied</h1>
<p>{{.Message}}</p>
{{with .User}}<p>You are signed in as {{.}}.</p>{{end}}
{{with .Contact}}<p>For access, ask {{.}}.</p>{{end}}
{{with .Reference}}<p>Reference: {{.}}</p>{{end}}
</html>
`))

// ServeHTTP answers 403: in HTML if the request accepts that, and else in JSON.
func (d Denial) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if d.Message == "" {
		d.Message = "You do not have permission to do this."
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")

	if strings.Contains(r.Header.Get("Accept"), "text/html") {
		d.serveHTML(w)
	} else {
		d.serveJSON(w)
	}
}

func (d Denial) serveHTML(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(http.StatusForbidden)
	_ = denialPage.Execute(w, d)
}

// serveJSON answers with a problem (RFC 9457).
func (d Denial) serveJSON(w http.ResponseWriter) {
	problem := struct {
		Title  string `json:"title"`
		Status int    `json:"status"`
		Denial
	}{Title: "Forbidden", Status: http.StatusForbidden, Denial: d}

	w.Header().Set("Content-Type", "application/problem+json")
	w.WriteHeader(http.StatusForbidden)
	_ = json.NewEncoder(w).Encode(problem)
}

// serveUnavailable is the default for Config.Fail.
func serveUnavailable(w http.ResponseWriter, r *http.Request, err error) {
	slog.ErrorContext(r.Context(), "access cannot be checked", "error", err)
	http.Error(w, "Access cannot be checked just now. Try again shortly.", http.StatusServiceUnavailable)
}
