// Package problem is the form that errors take in JSON (RFC 9457).
package problem

import (
	"encoding/json"
	"fmt"
	"net/http"
)

// A Problem is an error that its caller may read.
type Problem struct {
	Title  string `json:"title"`
	Status int    `json:"status"`
	Detail string `json:"detail"`
	// These are set for a refusal.
	User      string `json:"user,omitempty"`
	Contact   string `json:"contact,omitempty"`
	Reference string `json:"reference,omitempty"`
}

// New returns a Problem with the status's usual title, and a formatted detail.
func New(status int, format string, args ...any) *Problem {
	return &Problem{Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...)}
}

func (p *Problem) Error() string { return p.Detail }

// Render returns the JSON, and sets the headers that belong with it.
func (p *Problem) Render(header http.Header) string {
	header.Set("Content-Type", "application/problem+json")
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-store")

	body, _ := json.Marshal(p) // it cannot fail on this type
	return string(body) + "\n"
}
