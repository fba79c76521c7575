// Package client asks Postern what the person behind a request may do.
//
//	postern := client.New(client.Config{URL: "http://127.0.0.1:9180", Application: "calendar", Token: token})
//
//	func deleteEvent(w http.ResponseWriter, r *http.Request) {
//		if !postern.For(r).Assert(w, "delete", r.PathValue("calendar")) {
//			return
//		}
//		...
//	}
//
// The person is the one in the Remote-User header, so the application must be
// reachable only through a proxy that Postern guards, or through Client.Guard.
package client

import (
	"net/http"
	"strings"
	"time"
)

// Config says where Postern is, and who asks.
type Config struct {
	URL         string // Postern's listen address, as in http://127.0.0.1:9180
	Application string
	Token       string        // from: postern token create --application NAME
	Timeout     time.Duration // of one call; the default is 8 seconds
	// Transport makes the calls. The default ignores HTTP_PROXY.
	Transport http.RoundTripper
	// Refuse answers a request that failed an Assert. The default is Denial.ServeHTTP.
	Refuse func(http.ResponseWriter, *http.Request, *Denial)
	// Fail answers a request on which Postern gave no answer. The default logs the error and answers 503.
	Fail func(http.ResponseWriter, *http.Request, error)
}

// A Client is safe for concurrent use.
type Client struct {
	config Config
	token  *string // behind a pointer, so that printing a Client does not show it
	http   *http.Client
}

// New returns a Client.
func New(config Config) *Client {
	token := strings.TrimSpace(config.Token)
	config.Token = ""
	config.URL = strings.TrimRight(config.URL, "/")

	if config.Timeout == 0 {
		config.Timeout = 8 * time.Second
	}
	if config.Transport == nil {
		config.Transport = &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute}
	}
	if config.Refuse == nil {
		config.Refuse = func(w http.ResponseWriter, r *http.Request, denial *Denial) { denial.ServeHTTP(w, r) }
	}
	if config.Fail == nil {
		config.Fail = serveUnavailable
	}

	httpClient := &http.Client{
		Transport:     config.Transport,
		Timeout:       config.Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Client{config: config, token: &token, http: httpClient}
}

// An Error says that Postern gave no answer. It is neither a yes nor a no.
type Error struct {
	Status int // 4xx if the check or the token is wrong; 0 if Postern was not reached
	Detail string
}

func (e *Error) Error() string { return "postern: " + e.Detail }
