package gate

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// report puts a verdict in the audit trail and the log, and returns the reference of
// its record. Neither gets a query, a credential or a name that is not an account's.
func (g *Gate) report(ctx context.Context, r *Request, v *verdict, status int) (reference string) {
	event := &r.scratch.event
	*event = eventOf(r, v, status)
	reference = g.Audit.Record(r.Time, event)

	level := levelOf(event.Outcome)
	if !g.Log.Enabled(ctx, level) {
		return reference
	}

	attrs := []slog.Attr{slog.Any("", &loggedEvent{event: *event, reference: reference}), slog.Int("status", status)}
	if v.trace != nil {
		attrs = append(attrs, audit.TraceAttr(v.trace, r.Target, v.destination))
	}
	g.Log.LogAttrs(ctx, level, "decision", attrs...)
	return reference
}

// A loggedEvent is put into words only if its line is written. In a flood, most are dropped.
type loggedEvent struct {
	event     audit.Event
	reference string
}

// LogValue implements slog.LogValuer.
func (l *loggedEvent) LogValue() slog.Value { return slog.GroupValue(l.event.Attrs(l.reference)...) }

func eventOf(r *Request, v *verdict, status int) audit.Event {
	event := audit.Event{
		Kind:     audit.Request,
		Outcome:  outcomeOf(v, status),
		Client:   r.Client,
		Method:   r.Method,
		Host:     r.Host,
		Path:     urlpath.WithoutQuery(r.Target),
		Decision: v.Decision,

		HasOverride: v.hasOverride,
	}

	if v.caller.Identity != nil {
		event.User = v.caller.User
	} else if rejection, ok := errors.AsType[*identity.Rejection](v.err); ok {
		event.Kind = audit.SignIn
		event.User = rejection.User
	}

	if v.err != nil {
		event.Decision.Reason = v.err.Error()
	}
	if v.destination != "" {
		event.Decision.Reason += "; to " + audit.SafeURL(v.destination)
	}
	if event.Outcome == audit.Challenged {
		event.Decision.Reason = "no credentials"
	}
	return event
}

func outcomeOf(v *verdict, status int) string {
	broughtNothing := v.err == nil && v.caller.Identity == nil

	switch {
	case status == http.StatusOK:
		return audit.Allowed
	case status == http.StatusServiceUnavailable:
		return audit.Unavailable
	case status != http.StatusForbidden && broughtNothing:
		return audit.Challenged
	}
	return audit.Denied
}

func levelOf(outcome string) slog.Level {
	switch outcome {
	case audit.Unavailable:
		return slog.LevelError
	case audit.Denied:
		return slog.LevelInfo
	}
	return slog.LevelDebug
}
