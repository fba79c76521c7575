package dialect

import (
	"io"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/refusal"
)

// bodyWait is how long net/http may wait for a body that a subrequest has announced.
const bodyWait = 100 * time.Millisecond

// An httpEndpoint answers the subrequests of one dialect.
type httpEndpoint struct {
	*Endpoints
	*dialect
	record       func(status int, took time.Duration)
	warnedMinute atomic.Int64 // the Unix time of the last warning, in minutes
}

func (e *httpEndpoint) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	started := time.Now()
	out := w.Header()
	out["Cache-Control"] = noStore

	status, body := e.answer(r, out, started)
	if e.isNginx && !nginxTakesBody(status) {
		body = ""
	}
	if r.ContentLength != 0 {
		abandonBody(w)
	}

	if body != "" && out["Content-Type"] == nil {
		out.Set("Content-Type", plainText)
	}
	w.WriteHeader(status)
	if body != "" {
		_, _ = io.WriteString(w, body) //nolint:gosec // it is fixed, or escaped
	}

	e.record(status, time.Since(started))
}

// abandonBody has the connection closed without waiting for the request's body. That may never
// come, and net/http would wait for it before answering.
func abandonBody(w http.ResponseWriter) {
	w.Header().Set("Connection", "close")
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(bodyWait))
}

// answer puts a subrequest to the gate. It returns the status and the body, and adds the headers to out.
func (e *httpEndpoint) answer(r *http.Request, out http.Header, now time.Time) (status int, body string) {
	if !e.trusts(r.RemoteAddr) {
		return http.StatusForbidden, untrustedText
	}

	reader := newHeaderReader(r, e.dialect, e.Proxies)
	defer reader.release()

	request := e.read(reader)
	if len(reader.faults) > 0 {
		return http.StatusBadRequest, e.reportFaults(e.name, e.shippedFiles, reader.faults)
	}
	if reader.warning != "" {
		e.warn(reader.warning, now)
	}

	request.Proxy = e.name
	request.Header = r.Header
	request.Time = now
	answer := e.Gate.Decide(r.Context(), &request, out)

	status = answer.Status
	switch {
	case status == http.StatusOK:
		e.pass(out, r, answer)
	case e.isNginx:
		status = adaptToNginx(out, &request, answer)
	case status == http.StatusForbidden:
		return status, refusal.Render(answer.Refusal, e.Gate.Policy(), r.Header, out)
	}
	return status, statusTexts[status]
}

// warn logs a warning about the proxy's set-up, once a minute at most.
func (e *httpEndpoint) warn(warning string, now time.Time) {
	minute := now.Unix() / 60
	if e.warnedMinute.Swap(minute) != minute {
		e.Log.Warn(warning, "dialect", e.name, "use", e.shippedFiles)
	}
}
