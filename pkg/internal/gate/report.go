package gate

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/signin"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// report never logs a query, a credential or a name that is not an account's.
func (g *Gate) report(ctx context.Context, r *Request, v *verdict, status int) {
	level, reason := slog.LevelInfo, v.Reason
	switch {
	case status == http.StatusServiceUnavailable:
		level = slog.LevelError
	case status == http.StatusOK, v.Outcome == policy.Denied && v.err == nil && v.caller.Identity == nil:
		level = slog.LevelDebug
	}
	if !g.Log.Enabled(ctx, level) {
		return
	}
	user := ""
	if v.caller.Identity != nil {
		user = v.caller.User
	} else if refusal, ok := errors.AsType[*signin.Refusal](v.err); ok {
		user = refusal.User
	}
	if v.err != nil {
		reason = v.err.Error()
	}
	host, _ := urlpath.Host(r.Host)
	attrs := []slog.Attr{
		slog.Int("status", status), slog.String("reason", reason), slog.String("user", user), slog.String("client", r.Client.String()),
		slog.String("method", clip(r.Method)), slog.String("host", host), slog.String("path", clip(urlpath.WithoutQuery(r.Target))),
	}
	if v.Application != nil {
		attrs = append(attrs, slog.String("application", v.Application.Name))
	}
	if v.Rule != nil {
		attrs = append(attrs, slog.String("rule", v.Rule.String()))
	}
	g.Log.LogAttrs(ctx, level, "decision", attrs...)
}

func clip(text string) string { return text[:min(len(text), 512)] }
