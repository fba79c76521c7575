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
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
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
	// Fail answers a request for which there was no telling. The default logs the error and answers 503.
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
	config.URL = strings.TrimRight(config.URL, "/")
	config.Timeout = cmp.Or(config.Timeout, 8*time.Second)
	token := strings.TrimSpace(config.Token)
	config.Token = ""
	if config.Transport == nil {
		config.Transport = &http.Transport{MaxIdleConnsPerHost: 64, IdleConnTimeout: time.Minute}
	}
	if config.Refuse == nil {
		config.Refuse = func(w http.ResponseWriter, r *http.Request, denial *Denial) { denial.ServeHTTP(w, r) }
	}
	if config.Fail == nil {
		config.Fail = unavailable
	}
	return &Client{config, &token, &http.Client{
		Transport: config.Transport, Timeout: config.Timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// An Error says that Postern gave no answer. It is neither a yes nor a no.
type Error struct {
	Status int // 4xx if the question or the token is wrong; 0 if Postern was not reached
	Detail string
}

func (e *Error) Error() string { return "postern: " + e.Detail }

type question struct {
	Application string `json:"application"`
	User        string `json:"user"`
	Privilege   string `json:"privilege"`
	Scope       string `json:"scope,omitempty"`
	Assert      bool   `json:"assert,omitempty"`
}

type answer struct {
	Allowed   *bool  `json:"allowed"`
	Message   string `json:"message"`
	Contact   string `json:"contact"`
	Reference string `json:"reference"`
	Detail    string `json:"detail"` // of a problem
}

func (c *Client) check(ctx context.Context, q question) (answer, error) {
	body, _ := json.Marshal(q) // plain data
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.config.URL+"/postern/api/v1/check", bytes.NewReader(body))
	if err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}
	request.Header = http.Header{
		"Authorization": {"Bearer " + *c.token}, "Content-Type": {"application/json"},
		"Idempotency-Key": nil, // not sent, but lets net/http retry on a connection that had gone stale
	}
	response, err := c.http.Do(request)
	if err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}
	defer response.Body.Close()
	if body, err = io.ReadAll(io.LimitReader(response.Body, 64<<10)); err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}
	var a answer
	if err := json.Unmarshal(body, &a); err != nil || response.StatusCode != http.StatusOK || a.Allowed == nil {
		return answer{}, &Error{response.StatusCode, cmp.Or(a.Detail, fmt.Sprintf("an unexpected answer with status %d", response.StatusCode))}
	}
	return a, nil
}
