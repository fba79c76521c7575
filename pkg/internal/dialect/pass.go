package dialect

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/gate"
)

// These are the ways in which a 200 tells a proxy which credentials the upstream may see.

// markAuthorization says that the header may stay, to a proxy that drops it unless told so.
func markAuthorization(out http.Header, answer gate.Answer) {
	if answer.KeepAuthorization {
		out.Set("Postern-Authorization", "keep")
	}
}

// repeatAuthorization sends back a header that may stay, to a proxy that replaces it with the answer's.
func repeatAuthorization(out http.Header, in *http.Request, answer gate.Answer) {
	if answer.KeepAuthorization {
		out["Authorization"] = in.Header["Authorization"]
	}
}

// repeatCookie sends back the cookies that the upstream may see, if there are any.
func repeatCookie(out http.Header, answer gate.Answer) {
	if answer.Cookie != "" {
		out.Set("Cookie", answer.Cookie)
	}
}
