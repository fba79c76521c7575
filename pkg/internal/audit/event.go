// Package audit keeps the trail of decisions and sign-ins in SQL.
//
// Recording an event only touches memory. Once a second the events go to the
// database; if it cannot keep up they are dropped and counted, and a gap is
// recorded in their place. Decisions never wait.
//
// The trail grows with people and time, and not with requests. Like events of
// one minute share a row, and so do a person's reads after the first few paths (tally.go).
// Each person can cause only so many rows; further events are merely counted (budget.go).
package audit

import (
	"log/slog"
	"net/http"
	"net/netip"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/store"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// The kinds of record.
const (
	Request = "request" // from a proxy
	Check   = "check"   // from the API
	SignIn  = "signin"
	Gap     = "gap"
)

// The outcomes of a record.
const (
	Allowed     = "allowed"
	Denied      = "denied"
	Challenged  = "challenged" // asked to sign in
	Unavailable = "unavailable"
	Lost        = "lost" // of a gap
)

// An Event is something that was decided. Its text may be as the client sent it.
type Event struct {
	Kind, Outcome    string
	User             string
	Client           netip.Addr
	Method, Host     string
	Path             string
	Privilege, Scope string
	Decision         policy.Decision
	// HasOverride is set if a header names another method, which the application may act on.
	HasOverride bool
}

// isRead reports whether the event is a request that changes nothing, and was not denied.
func (e *Event) isRead() bool {
	if e.Kind != Request || e.Outcome == Denied || e.HasOverride {
		return false
	}

	switch e.Method {
	case http.MethodGet, http.MethodHead, http.MethodOptions, "PROPFIND":
		return true
	}
	return false
}

// cloned returns the event with texts of its own. The event's may be parts of a whole request's
// header, which they would keep in memory.
func (e *Event) cloned() Event {
	own := *e
	own.Method = strings.Clone(e.Method)
	own.Host = strings.Clone(e.Host)
	own.Path = strings.Clone(e.Path)
	own.Scope = strings.Clone(e.Scope)
	own.User = strings.Clone(e.User)
	return own
}

// size estimates the bytes that the event takes in memory.
func (e *Event) size() int {
	const overhead = 350
	return overhead + len(e.Method) + len(e.Host) + len(e.Path) + len(e.Scope) + len(e.User) + len(e.Decision.Reason)
}

// OutcomeOf names a decision's outcome.
func OutcomeOf(decision policy.Decision) string {
	switch decision.Outcome {
	case policy.Allowed:
		return Allowed
	case policy.Unavailable:
		return Unavailable
	default:
		return Denied
	}
}

// record returns the event as it is stored, without credentials and as yet without a reference.
func (e *Event) record(at time.Time) store.AuditRecord {
	host, _ := urlpath.Host(e.Host)
	r := store.AuditRecord{
		At:        at,
		Count:     1,
		Kind:      e.Kind,
		Outcome:   e.Outcome,
		User:      e.User,
		Method:    e.Method,
		Host:      host,
		Path:      SafePath(e.Path),
		Privilege: e.Privilege,
		Scope:     e.Scope,
		Reason:    e.Decision.Reason,
	}

	if e.Client.IsValid() {
		r.Client = e.Client.String()
	}
	if e.Decision.Application != nil {
		r.Application = e.Decision.Application.Name
	}
	if e.Decision.Rule != nil {
		r.Rule = e.Decision.Rule.String()
	}
	if permit := e.Decision.Permit(); permit != nil {
		r.Permit = permit.String()
	}

	for _, text := range r.Texts() {
		*text = safeText(*text)
	}
	return r
}

// attrNames are the log's names for a record's Texts, in their order.
var attrNames = []string{
	"reference", "kind", "outcome", "user", "application", "client", "method", "host", "path",
	"privilege", "scope", "reason", "rule", "permit",
}

// Attrs describes the event for a log, in the words of its record.
func (e *Event) Attrs(reference string) []slog.Attr {
	r := e.record(time.Time{})
	r.Reference = reference

	var attrs []slog.Attr
	for i, text := range r.Texts() {
		if *text != "" {
			attrs = append(attrs, slog.String(attrNames[i], *text))
		}
	}
	return attrs
}
