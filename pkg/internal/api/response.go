package api

import (
	"encoding/json"
	"errors"
	"io"
	"mime"
	"net/http"
	"slices"

	"github.com/postern/postern/pkg/internal/admin"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/problem"
	"github.com/postern/postern/pkg/internal/token"
)

// Answers share these header values, to save an allocation for each.
var (
	noStore  = []string{"no-store"}
	noSniff  = []string{"nosniff"}
	jsonType = []string{"application/json"}
)

// A download is a result that is a CSV file.
type download struct {
	name string
	data []byte
}

func writeResult(w http.ResponseWriter, result any) {
	switch result := result.(type) {
	case nil:
		w.WriteHeader(http.StatusNoContent)
	case download:
		w.Header().Set("Content-Type", "text/csv; charset=utf-8")
		w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": result.name}))
		_, _ = w.Write(result.data)
	default:
		w.Header()["Content-Type"] = jsonType
		_ = json.NewEncoder(w).Encode(result)
	}
}

// trimmed cuts the lists in the result of a write, to keep the answer to a large one small.
func trimmed(result *admin.Result, err error) (any, error) {
	if err != nil {
		return nil, err
	}

	// These are copies, or a slow reader of the answer would keep all of the change in memory.
	short := *result
	short.Changes = slices.Clone(result.Changes[:min(len(result.Changes), maxLimit)])
	short.Warnings = slices.Clone(result.Warnings[:min(len(result.Warnings), maxLimit)])
	return &short, nil
}

// writeError answers with a problem, and puts a refusal in the audit trail.
func (c *call) writeError(err error) {
	p := c.problemOf(err)
	if p.Status == http.StatusForbidden {
		c.recordRefusal(p.Detail)
	}
	writeProblem(c.w, p)
}

var statusOfKind = map[control.ErrorKind]int{
	control.Invalid:     http.StatusBadRequest,
	control.Forbidden:   http.StatusForbidden,
	control.NotFound:    http.StatusNotFound,
	control.Busy:        http.StatusServiceUnavailable,
	control.Conflict:    http.StatusConflict,
	control.Stale:       http.StatusPreconditionFailed,
	control.Unversioned: http.StatusPreconditionRequired,
}

// problemOf returns what the caller may know of an error. One that is not theirs to mend goes to the log.
func (c *call) problemOf(err error) *problem.Problem {
	if p, ok := errors.AsType[*problem.Problem](err); ok {
		return p
	}
	if known, ok := errors.AsType[*control.Error](err); ok {
		return problem.New(statusOfKind[known.Kind], "%s", known.Message)
	}

	c.Log.Error("API call failed", "route", Prefix+c.route.path(), "error", token.Redact(err.Error()))
	return problem.New(http.StatusServiceUnavailable, "Postern cannot tell just now; its log has the cause")
}

func problemHandler(status int, detail string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { writeProblem(w, problem.New(status, "%s", detail)) }
}

func writeProblem(w http.ResponseWriter, p *problem.Problem) {
	body := p.Render(w.Header())
	w.WriteHeader(p.Status)
	_, _ = io.WriteString(w, body)
}

func badRequest(format string, args ...any) error {
	return problem.New(http.StatusBadRequest, format, args...)
}

func forbidden(format string, args ...any) error {
	return problem.New(http.StatusForbidden, format, args...)
}
