package client

import (
	"context"
	"io"
	"maps"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"slices"
	"strings"
)

// Guard is middleware that does what a proxy would, for an application with none in front: it asks
// Postern about every request, sets the Remote- headers, removes the password and Postern's cookie,
// and passes /postern/ on for signing in. The application's address must be among Postern's
// trusted_proxies.
//
// The client chooses the Host header, and with it whose rules apply. So Guard answers 421 unless
// Postern judged the request as Config.Application's.
func (c *Client) Guard(next http.Handler) http.Handler {
	pages := c.posternPages()
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.EscapedPath(), "/postern/") {
			pages.ServeHTTP(w, r)
		} else {
			c.serveGuarded(w, r, next)
		}
	})
}

// posternPages returns a handler that passes requests on to Postern.
func (c *Client) posternPages() http.Handler {
	proxy := &httputil.ReverseProxy{
		Transport:    c.config.Transport,
		ErrorHandler: c.config.Fail,
		Rewrite: func(r *httputil.ProxyRequest) {
			if postern, err := url.Parse(c.config.URL); err == nil { // otherwise the transport fails
				r.Out.URL.Scheme = postern.Scheme
				r.Out.URL.Host = postern.Host
			}
			r.Out.Header["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"] // for Postern to look behind a load balancer
			r.SetXForwarded()
		},
	}

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		ctx, cancel := context.WithTimeout(r.Context(), c.config.Timeout)
		defer cancel()
		proxy.ServeHTTP(w, r.WithContext(ctx))
	})
}

// serveGuarded asks Postern about a request, and hands it to next only if it is allowed.
func (c *Client) serveGuarded(w http.ResponseWriter, r *http.Request, next http.Handler) {
	verdict, err := c.forwardAuth(r)
	if err != nil {
		c.config.Fail(w, r, &Error{Detail: err.Error()})
		return
	}
	defer verdict.Body.Close()

	status := verdict.StatusCode
	switch {
	case status == http.StatusFound, status == http.StatusUnauthorized, status == http.StatusForbidden:
		relay(w, verdict)
	case status != http.StatusOK || verdict.Header["Remote-User"] == nil: // Postern's 200 has it, even if empty
		c.config.Fail(w, r, &Error{Status: status, Detail: "the request was answered " + verdict.Status})
	case c.config.Application == "":
		c.config.Fail(w, r, &Error{Detail: "Guard needs Config.Application"})
	case verdict.Header.Get("Postern-Application") != url.QueryEscape(c.config.Application):
		http.Error(w, "This is not the site that you asked for.", http.StatusMisdirectedRequest)
	default:
		r = withIdentity(r, verdict.Header)
		// New Permits, since any made above Guard are those of whoever the visitor claimed to be.
		next.ServeHTTP(w, withPermits(r, c.newPermits(r)))
	}
}

// relay gives the visitor Postern's own answer.
func relay(w http.ResponseWriter, verdict *http.Response) {
	maps.Copy(w.Header(), verdict.Header)
	w.WriteHeader(verdict.StatusCode)
	_, _ = io.Copy(w, verdict.Body)
}

// forwardAuth asks Postern about a request, as Traefik does.
func (c *Client) forwardAuth(r *http.Request) (*http.Response, error) {
	request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, c.config.URL+"/auth/traefik", nil)
	if err != nil {
		return nil, err
	}

	request.Header = r.Header.Clone()
	// Guard replaces these, so Postern need not refuse them.
	maps.DeleteFunc(request.Header, func(name string, _ []string) bool { return strings.HasPrefix(name, "Remote-") })
	// The last two would be taken for signs that Traefik has rewritten the path.
	for _, name := range []string{"Connection", "Upgrade", "Expect", "X-Forwarded-Prefix", "X-Replaced-Path"} {
		request.Header.Del(name)
	}
	maps.Copy(request.Header, forwardingHeaders(r))

	return c.http.Do(request)
}

// forwardingHeaders returns the headers in which Traefik describes a request.
func forwardingHeaders(r *http.Request) http.Header {
	scheme := "http"
	if r.TLS != nil {
		scheme = "https"
	}

	target := r.RequestURI // as it was sent, unless that was a whole URL
	if !strings.HasPrefix(target, "/") {
		target = r.URL.RequestURI()
	}

	peer, _, _ := net.SplitHostPort(r.RemoteAddr)
	hops := slices.Concat(r.Header["X-Forwarded-For"], []string{peer})

	return http.Header{
		"X-Forwarded-Method": {r.Method},
		"X-Forwarded-Proto":  {scheme},
		"X-Forwarded-Host":   {r.Host},
		"X-Forwarded-Uri":    {target},
		"X-Forwarded-For":    {strings.Join(hops, ", ")},
	}
}

// withIdentity returns a copy of a request with the identity headers, password and cookies of
// Postern's verdict in place of its own. What the verdict lacks is removed.
func withIdentity(r *http.Request, verdict http.Header) *http.Request {
	// Postern 0.1.0 repeats neither the host nor the application's cookies.
	repeatsCookies := verdict["X-Forwarded-Host"] != nil
	isReplaced := func(name string, _ []string) bool {
		return strings.HasPrefix(name, "Remote-") || name == "Authorization" || (name == "Cookie" && repeatsCookies)
	}

	r = r.Clone(r.Context())
	maps.DeleteFunc(r.Header, isReplaced)
	for name, values := range verdict {
		if isReplaced(name, values) {
			r.Header[name] = values
		}
	}
	return r
}
