package gate

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// report puts a verdict in the audit trail and the log. Neither gets a query, a
// credential or a name that is not an account's.
func (g *Gate) report(ctx context.Context, r *Request, v *verdict, status int) (reference string) {
	event := audit.Event{
		Kind: audit.Request, Outcome: audit.Denied, Client: r.Client, Method: r.Method, Host: r.Host,
		Path: urlpath.WithoutQuery(r.Target), Decision: v.Decision,
	}
	if v.caller.Identity != nil {
		event.User = v.caller.User
	} else if refusal, ok := errors.AsType[*identity.Rejection](v.err); ok {
		event.Kind, event.User = audit.SignIn, refusal.User
	}
	if v.err != nil {
		event.Decision.Reason = v.err.Error()
	}
	if v.destination != "" {
		event.Decision.Reason += "; to " + audit.SafeURL(v.destination)
	}
	level := slog.LevelInfo
	switch {
	case status == http.StatusOK:
		event.Outcome, level = audit.Allowed, slog.LevelDebug
	case status == http.StatusServiceUnavailable:
		event.Outcome, level = audit.Unavailable, slog.LevelError
	case status != http.StatusForbidden && v.err == nil && v.caller.Identity == nil:
		event.Outcome, event.Decision.Reason, level = audit.Challenged, "no credentials", slog.LevelDebug
	}
	reference = g.Audit.Record(r.Time, &event)
	if g.Log.Enabled(ctx, level) && (v.trace != nil || g.logBudget.take(r.Time)) {
		attrs := append(event.Attrs(reference), slog.Int("status", status))
		if v.trace != nil {
			attrs = append(attrs, audit.TraceAttr(v.trace))
		}
		g.Log.LogAttrs(ctx, level, "decision", attrs...)
	}
	return reference
}

// A logBudget keeps a flood or an outage from filling the disk. The audit trail and the metrics still count everything.
type logBudget struct{ second, lines atomic.Int64 }

func (b *logBudget) take(now time.Time) bool {
	const perSecond = 100
	if b.second.Swap(now.Unix()) != now.Unix() {
		b.lines.Store(0)
	}
	return b.lines.Add(1) <= perSecond
}
