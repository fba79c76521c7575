// Package hook asks applications what the directory does not know.
//
// Hooks are declared in the config file alone, so that whoever edits the
// policy cannot make Postern send requests to an address of their choosing.
package hook

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/flight"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/policy"
)

const maxAnswer = 4 << 10

// Config declares one hook.
type Config struct {
	URL, Secret string
	Timeout     time.Duration
	Cache       time.Duration // how long a yes or a no is kept; a failure never is
}

// A Client calls the declared hooks.
type Client struct {
	hooks  map[string]*endpoint
	client *http.Client
}

type endpoint struct {
	*Config
	secret  atomic.Pointer[string]       // at first the Config's
	answers *lru.Cache[lru.Digest, bool] // nil if none are kept
	calls   flight.Group[bool]
}

// New returns a Client for hooks by their lower-case names.
func New(configs map[string]*Config) *Client {
	hooks := map[string]*endpoint{}
	for name, config := range configs {
		hooks[name] = newEndpoint(config)
	}

	client := &http.Client{
		Transport: &http.Transport{
			MaxConnsPerHost:        64,
			MaxIdleConnsPerHost:    64,
			IdleConnTimeout:        30 * time.Second,
			MaxResponseHeaderBytes: 16 << 10,
			DisableCompression:     true,
		},
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}
	return &Client{hooks: hooks, client: client}
}

func newEndpoint(config *Config) *endpoint {
	e := &endpoint{Config: config, calls: flight.Group[bool]{Timeout: config.Timeout}}
	e.secret.Store(&config.Secret)
	if config.Cache > 0 {
		e.answers = lru.ByDigest(lru.Options[bool]{Capacity: 100_000, Lifetime: config.Cache})
	}
	return e
}

// SetSecret changes what a hook's calls are signed with. It reports whether there is such a hook.
func (c *Client) SetSecret(name, secret string) bool {
	e := c.hooks[name]
	if e != nil {
		e.secret.Store(&secret)
	}
	return e != nil
}

// Asker binds Ask to a context.
func (c *Client) Asker(ctx context.Context) policy.Asker {
	return func(who *identity.Identity, call policy.HookCall) (bool, error) {
		return c.Ask(ctx, who, call)
	}
}

// A question is the JSON that a hook is sent.
type question struct {
	policy.HookCall
	User       string              `json:"user"`
	Attributes identity.Attributes `json:"attributes,omitempty"`
}

// Ask returns a hook's answer. Its errors quote neither the URL nor the answer.
func (c *Client) Ask(ctx context.Context, who *identity.Identity, call policy.HookCall) (bool, error) {
	e := c.hooks[call.Hook]
	if e == nil {
		return false, errors.New("it is not declared under hooks")
	}
	if !utf8.ValidString(call.Value + call.Scope) { // JSON would turn it into another record's name
		return false, errors.New("its value is not UTF-8")
	}

	body, _ := json.Marshal(question{HookCall: call, User: identity.Text(who.User), Attributes: who.Attributes}) // plain data
	key := sha256.Sum256(body)
	if e.answers != nil {
		if answer, ok := e.answers.Get(key); ok {
			return answer, nil
		}
	}

	return e.calls.Do(ctx, string(key[:]), func(ctx context.Context) (bool, error) {
		answer, err := c.post(ctx, e, body)
		if err != nil {
			return false, err
		}

		if e.answers != nil {
			e.answers.Set(key, answer)
		}
		return answer, nil
	})
}

// post sends a signed question, and returns the answer.
func (c *Client) post(ctx context.Context, hook *endpoint, body []byte) (bool, error) {
	request, _ := http.NewRequestWithContext(ctx, http.MethodPost, hook.URL, bytes.NewReader(body)) // the settings are valid

	timestamp := strconv.FormatInt(time.Now().Unix(), 10)
	request.Header = http.Header{
		"Content-Type":      {"application/json"},
		"Postern-Timestamp": {timestamp},
		"Postern-Signature": {signature(*hook.secret.Load(), timestamp, body)},
		"Idempotency-Key":   nil, // not sent, but lets net/http retry on a connection that had gone stale
	}

	response, err := c.client.Do(request)
	if err != nil {
		return false, withoutURL(err)
	}
	defer response.Body.Close()

	return readAnswer(response)
}

// signature returns the HMAC of "TIMESTAMP.BODY", as the header Postern-Signature has it.
func signature(secret, timestamp string, body []byte) string {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(timestamp + "."))
	mac.Write(body)
	return "sha256=" + hex.EncodeToString(mac.Sum(nil))
}

// withoutURL takes the URL, which may hold a key, out of an error from net/http.
func withoutURL(err error) error {
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		return withURL.Err
	}
	return err
}

var errNoAnswer = errors.New(`its answer is not {"allowed": true} or {"allowed": false} within 4 KiB`)

// readAnswer returns the yes or no in a response. Anything else is an error, never a no.
func readAnswer(response *http.Response) (bool, error) {
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer+1))
	switch {
	case err != nil:
		return false, err
	case response.StatusCode != http.StatusOK:
		return false, fmt.Errorf("it answered with status %d, not 200", response.StatusCode)
	case len(data) > maxAnswer:
		return false, errNoAnswer
	}

	var answer struct {
		Allowed *bool `json:"allowed"`
	}
	if err := json.Unmarshal(data, &answer); err != nil || answer.Allowed == nil {
		return false, errNoAnswer
	}
	return *answer.Allowed, nil
}
