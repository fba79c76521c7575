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

// Guard is middleware that does what a proxy would, for an application with
// none in front: it asks Postern about every request, sets the Remote-
// headers, removes the password and Postern's cookie, and passes /postern/ on
// for signing in.
// The application's address must be among Postern's trusted_proxies.
//
// The client chooses the Host header, and with it whose rules apply. So
// Guard answers 421 unless Postern judged the request as Config.Application's.
func (c *Client) Guard(next http.Handler) http.Handler {
	pages := &httputil.ReverseProxy{Transport: c.config.Transport, ErrorHandler: c.config.Fail, Rewrite: func(r *httputil.ProxyRequest) {
		if postern, err := url.Parse(c.config.URL); err == nil {
			r.Out.URL.Scheme, r.Out.URL.Host = postern.Scheme, postern.Host
		}
		r.Out.Header["X-Forwarded-For"] = r.In.Header["X-Forwarded-For"] // for Postern to look behind a load balancer
		r.SetXForwarded()
	}}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.EscapedPath(), "/postern/") {
			ctx, cancel := context.WithTimeout(r.Context(), c.config.Timeout)
			defer cancel()
			pages.ServeHTTP(w, r.WithContext(ctx))
			return
		}
		verdict, err := c.forward(r)
		if err != nil {
			c.config.Fail(w, r, &Error{Detail: err.Error()})
			return
		}
		defer verdict.Body.Close()
		switch status := verdict.StatusCode; {
		case status == http.StatusFound, status == http.StatusUnauthorized, status == http.StatusForbidden:
			maps.Copy(w.Header(), verdict.Header)
			w.WriteHeader(status)
			_, _ = io.Copy(w, verdict.Body)
		case status != http.StatusOK || verdict.Header["Remote-User"] == nil:
			c.config.Fail(w, r, &Error{status, "the request was answered " + verdict.Status})
		case c.config.Application == "":
			c.config.Fail(w, r, &Error{Detail: "Guard needs Config.Application"})
		case verdict.Header.Get("Postern-Application") != url.QueryEscape(c.config.Application):
			http.Error(w, "This is not the site that you asked for.", http.StatusMisdirectedRequest)
		default:
			// Permits made above Guard would be those of whoever the visitor claimed to be.
			r = withIdentity(r, verdict.Header)
			next.ServeHTTP(w, withPermits(r, c.newPermits(r)))
		}
	})
}

// forward asks as Traefik does.
func (c *Client) forward(r *http.Request) (*http.Response, error) {
	request, err := http.NewRequestWithContext(r.Context(), http.MethodGet, c.config.URL+"/auth/traefik", nil)
	if err != nil {
		return nil, err
	}
	scheme, target := "http", r.RequestURI
	if r.TLS != nil {
		scheme = "https"
	}
	if !strings.HasPrefix(target, "/") {
		target = r.URL.RequestURI()
	}
	peer, _, _ := net.SplitHostPort(r.RemoteAddr)
	hops := strings.Join(slices.Concat(r.Header["X-Forwarded-For"], []string{peer}), ", ")
	request.Header = r.Header.Clone()
	// Guard replaces these, so Postern need not refuse them.
	maps.DeleteFunc(request.Header, func(name string, _ []string) bool { return strings.HasPrefix(name, "Remote-") })
	// The last two would be taken for signs that Traefik has rewritten the path.
	for _, name := range []string{"Connection", "Upgrade", "Expect", "X-Forwarded-Prefix", "X-Replaced-Path"} {
		request.Header.Del(name)
	}
	maps.Copy(request.Header, http.Header{
		"X-Forwarded-Method": {r.Method}, "X-Forwarded-Proto": {scheme}, "X-Forwarded-Host": {r.Host},
		"X-Forwarded-Uri": {target}, "X-Forwarded-For": {hops},
	})
	return c.http.Do(request)
}

func withIdentity(r *http.Request, verdict http.Header) *http.Request {
	// Postern 0.1.0 repeats neither the host nor the application's cookies.
	repeatsCookies := verdict["X-Forwarded-Host"] != nil
	isPosterns := func(name string, _ []string) bool {
		return strings.HasPrefix(name, "Remote-") || name == "Authorization" || (name == "Cookie" && repeatsCookies)
	}

	r = r.Clone(r.Context())
	maps.DeleteFunc(r.Header, isPosterns)
	for name, values := range verdict {
		if isPosterns(name, values) {
			r.Header[name] = values
		}
	}
	return r
}
