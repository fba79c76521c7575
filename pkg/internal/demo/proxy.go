package demo

import (
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"strings"
	"time"
)

// proxy does what Traefik's forwardAuth does: it asks Postern over HTTP, and
// passes the request to the sites or the answer to the client.
func proxy(postern string, sites http.Handler) http.Handler {
	client := &http.Client{
		Transport:     &http.Transport{},
		Timeout:       10 * time.Second,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	pages := &httputil.ReverseProxy{Transport: client.Transport, Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", strings.TrimPrefix(postern, "http://")
		r.SetXForwarded()
	}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/postern/") {
			pages.ServeHTTP(w, r)
			return
		}
		question, _ := http.NewRequestWithContext(r.Context(), http.MethodGet, postern+"/auth/traefik", nil) // the URL is ours
		peer, _, _ := net.SplitHostPort(r.RemoteAddr)
		question.Header = r.Header.Clone()
		maps.Copy(question.Header, http.Header{
			"X-Forwarded-Method": {r.Method}, "X-Forwarded-Proto": {"http"}, "X-Forwarded-Host": {r.Host},
			"X-Forwarded-Uri": {r.RequestURI}, "X-Forwarded-For": {peer},
		})
		answer, err := client.Do(question)
		if err != nil {
			http.Error(w, "Postern does not answer.", http.StatusServiceUnavailable)
			return
		}
		defer answer.Body.Close()
		if answer.StatusCode != http.StatusOK {
			maps.Copy(w.Header(), answer.Header)
			w.WriteHeader(answer.StatusCode)
			_, _ = io.Copy(w, answer.Body)
			return
		}
		isOurs := func(name string, _ []string) bool {
			return strings.HasPrefix(name, "Remote-") || name == "Authorization"
		}
		maps.DeleteFunc(r.Header, isOurs)
		for name, values := range answer.Header {
			if isOurs(name, values) {
				r.Header[name] = values
			}
		}
		sites.ServeHTTP(w, r)
	})
}
