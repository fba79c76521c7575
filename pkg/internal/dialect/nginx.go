package dialect

import (
	"io"
	"net/http"
	"strings"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/gate"
	"github.com/postern/postern/pkg/internal/refusal"
)

const (
	// refusalPath is where nginx fetches the page of a 403, with the refusalHeader that came with it.
	refusalPath   = "/auth/nginx/refusal"
	refusalHeader = "Postern-Refusal"

	// secondChallengeHeader, in a subrequest, says that nginx adds a second challenge to a 401.
	// In the answer, it holds that challenge.
	secondChallengeHeader = "Postern-Second-Challenge"
)

var nginxConfigLines = map[string]string{
	"X-Original-Method": "proxy_set_header X-Original-Method $request_method;",
	"X-Forwarded-Host":  "proxy_set_header X-Forwarded-Host $host$postern_port;",
	"X-Original-URI":    "proxy_set_header X-Original-URI $request_uri;",
	"X-Real-IP":         "proxy_set_header X-Real-IP $remote_addr;",
}

func readNginx(r *headerReader) gate.Request {
	return gate.Request{
		Method: r.required("X-Original-Method"),
		Scheme: r.scheme(),
		Host:   r.required("X-Forwarded-Host"),
		Target: r.required("X-Original-Uri"),
		Source: r.sourceByRealIP(),
	}
}

// passNginx marks an Authorization header that may stay, and repeats the cookies. It repeats them
// only if the subrequest asks, since nginx needs a larger buffer for them.
func passNginx(out http.Header, in *http.Request, answer gate.Answer) {
	markAuthorization(out, answer)
	if in.Header["Postern-Cookie"] != nil {
		repeatCookie(out, answer)
	}
}

// adaptToNginx fits an answer other than 200 to auth_request, and returns the status to send.
//
// auth_request relays no body, no redirect, and only one challenge line. So what it would drop goes
// in headers, from which the shipped file puts the answer together again. A redirect, for example,
// becomes a 401 that still has its Location.
func adaptToNginx(out http.Header, request *gate.Request, answer gate.Answer) (status int) {
	switch answer.Status {
	case http.StatusForbidden:
		out.Set(refusalHeader, answer.Refusal.Encode())
		return http.StatusForbidden

	case http.StatusFound:
		if request.NeedsPrompt {
			out.Set("Www-Authenticate", authn.BasicChallenge)
		}
		return http.StatusUnauthorized

	default:
		fitChallenges(out, request.Header)
		return answer.Status
	}
}

// fitChallenges leaves one WWW-Authenticate line where there are two. It moves the first to a header
// of its own if nginx will add that as the second line of its answer, and else joins them.
func fitChallenges(out, in http.Header) {
	challenges := out["Www-Authenticate"]
	if len(challenges) != 2 {
		return
	}

	if in.Get(secondChallengeHeader) == "" {
		out.Set("Www-Authenticate", strings.Join(challenges, ", "))
		return
	}
	out[secondChallengeHeader] = challenges[:1]
	out["Www-Authenticate"] = challenges[1:]
}

// nginxTakesBody reports whether an answer to auth_request may have a body. That of a 401 or 403
// would be dropped, and cost nginx the connection.
func nginxTakesBody(status int) bool {
	return status != http.StatusUnauthorized && status != http.StatusForbidden
}

// serveRefusal gives nginx the page that could not be the body of its answer.
func (e *Endpoints) serveRefusal(w http.ResponseWriter, r *http.Request) {
	body := untrustedText
	if e.trusts(r.RemoteAddr) {
		refused := gate.DecodeRefusal(r.Header.Get(refusalHeader))
		body = refusal.Render(refused, e.Gate.Policy(), r.Header, w.Header())
	}

	w.WriteHeader(http.StatusForbidden)
	_, _ = io.WriteString(w, body) //nolint:gosec // it is escaped
}
