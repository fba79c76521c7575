package dialect

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/postern/postern/pkg/internal/gate"
)

// These functions tell each proxy which credentials the upstream may see.

// passNginx repeats the cookies only to a file that asks, since nginx needs a larger buffer for them.
func passNginx(out http.Header, in *http.Request, answer gate.Answer) {
	markAuthorization(out, answer)
	if in.Header["Postern-Cookie"] != nil {
		repeatCookie(out, answer)
	}
}

func passIngress(out http.Header, in *http.Request, answer gate.Answer) {
	const room = 3584 - 160 // less the status line, Date and Content-Length
	if answer.KeepAuthorization {
		out["Authorization"] = in.Header["Authorization"]
	}
	if sizeOf(out) > room {
		delete(out, "Authorization")
	}
	if optionsOf(in.RequestURI).Has("cookie") {
		repeatCookie(out, answer)
	}
}

// passTraefik also serves the Go client's Guard, which asks as Traefik does.
func passTraefik(out http.Header, in *http.Request, answer gate.Answer) {
	if answer.KeepAuthorization {
		out["Authorization"] = in.Header["Authorization"]
	}
	repeatCookie(out, answer)
	out["X-Forwarded-Host"] = in.Header["X-Forwarded-Host"] // the shipped file has cleared the upstream's
	out.Set("Postern-Application", url.QueryEscape(answer.Application))
}

func passCaddy(out http.Header, _ *http.Request, answer gate.Answer) {
	markAuthorization(out, answer)
	repeatCookie(out, answer)
}

func passEnvoy(out http.Header, _ *http.Request, answer gate.Answer) {
	out.Set("X-Envoy-Auth-Headers-To-Remove", strings.Join(editForEnvoy(out, answer), ","))
}

// editForEnvoy serves a proxy that keeps whatever it is not told to overwrite or remove.
func editForEnvoy(out http.Header, answer gate.Answer) (toRemove []string) {
	if !answer.KeepAuthorization {
		toRemove = append(toRemove, "authorization")
	}
	if out[gate.HeaderTruncated] == nil {
		toRemove = append(toRemove, strings.ToLower(gate.HeaderTruncated))
	}

	if answer.CookieChanged && answer.Cookie == "" {
		toRemove = append(toRemove, "cookie")
	} else if answer.CookieChanged {
		repeatCookie(out, answer)
	}
	return toRemove
}

// markAuthorization serves proxies that drop the header unless told to keep it.
func markAuthorization(out http.Header, answer gate.Answer) {
	if answer.KeepAuthorization {
		out.Set("Postern-Authorization", "keep")
	}
}

func repeatCookie(out http.Header, answer gate.Answer) {
	if answer.Cookie != "" {
		out.Set("Cookie", answer.Cookie)
	}
}

func sizeOf(header http.Header) (size int) {
	for name, values := range header {
		size += len(name) + len(values[0]) + len(": \r\n")
	}
	return size
}
