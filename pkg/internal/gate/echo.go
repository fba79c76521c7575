package gate

import (
	"net/http"

	"github.com/postern/postern/pkg/internal/echo"
)

// answerProbe tells postern probe what the proxy reported, and lets nothing pass.
func answerProbe(r *Request, out http.Header) Answer {
	report := echo.Report{
		Nonce:       r.Header.Get(echo.Header),
		Proxy:       r.Proxy,
		Method:      r.Method,
		Scheme:      r.Scheme,
		Host:        r.Host,
		Target:      r.Target,
		Client:      r.Client,
		ViaBalancer: r.ViaBalancer,
	}
	out.Set("Www-Authenticate", report.Challenge())
	return Answer{Status: http.StatusUnauthorized}
}
