package api

import (
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/policy"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// omitted stands in the audit trail for what a caller typed, and Postern does not know as a name.
const omitted = "…"

var quotedText = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// recordRefusal puts a 403 in the audit trail.
//
// Nothing that the caller typed has been looked up yet, and any of it may be a secret in the wrong
// place. So the record keeps only the names that the policy has.
func (c *call) recordRefusal(detail string) {
	event := audit.Event{Method: c.Method, Host: c.Host, Path: c.safePath()}
	event.Decision.Reason = quotedText.ReplaceAllStringFunc(detail, c.safeQuote)
	if who := c.caller.Identity; who != nil {
		event.User = who.User
	}

	_, _ = c.record(checkEvent{Event: event})
}

// safePath returns the call's path, without the parameters that may be secrets.
func (c *call) safePath() string {
	segments := strings.Split(c.route.path(), "/")
	for i, segment := range segments {
		if !strings.HasPrefix(segment, "{") {
			continue
		}

		name := strings.Trim(segment, "{}")
		segments[i] = omitted
		if c.isSafeParameter(name) {
			segments[i] = url.PathEscape(c.path[name])
		}
	}
	return Prefix + strings.Join(segments, "/")
}

func (c *call) isSafeParameter(name string) bool {
	switch name {
	case "id", "revision":
		return c.number(name) > 0
	case "kind":
		return slices.Contains([]string{"rules", "members", "permits"}, c.path[name])
	default:
		return c.isKnownName(c.path[name])
	}
}

// safeQuote returns what may be recorded of a text that a refusal quotes.
func (c *call) safeQuote(quoted string) string {
	text, _ := strconv.Unquote(quoted) // empty if it is malformed
	if c.isKnownName(text) {
		return quoted
	}

	if _, _, _, isURL := urlpath.SplitURL(text); isURL {
		return strconv.Quote(audit.SafeURL(text))
	}
	return strconv.Quote(omitted)
}

// isKnownName reports whether a text names the caller, an application or a role.
func (c *call) isKnownName(text string) bool {
	if who := c.caller.Identity; who != nil && who.User == text {
		return true
	}

	return slices.ContainsFunc(c.policy.Applications(), func(app *policy.Application) bool {
		_, isRole := app.Roles[text]
		return app.Name == text || isRole
	})
}
