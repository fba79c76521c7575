package client

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
)

const (
	checkPath      = "/postern/api/v1/check"
	maxAnswerBytes = 64 << 10
)

// A check asks whether a person holds a privilege.
type check struct {
	Application string `json:"application"`
	User        string `json:"user"`
	Privilege   string `json:"privilege"`
	Scope       string `json:"scope,omitempty"`  // empty for any scope
	Assert      bool   `json:"assert,omitempty"` // has Postern log a no
}

// An answer is Postern's yes or no to a check. The zero value is a no.
type answer struct {
	allowed bool

	// These are for the Denial.
	message   string
	contact   string
	reference string
}

// send puts a check to Postern. Its error is an *Error.
func (c *Client) send(ctx context.Context, question check) (answer, error) {
	body, _ := json.Marshal(question) // it cannot fail on this type
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.config.URL+checkPath, bytes.NewReader(body))
	if err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}
	request.Header = http.Header{
		"Authorization":   {"Bearer " + *c.token},
		"Content-Type":    {"application/json"},
		"Idempotency-Key": nil, // not sent, but lets net/http retry on a connection that had gone stale
	}

	response, err := c.http.Do(request)
	if err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}
	defer response.Body.Close()

	return readAnswer(response)
}

// readAnswer takes only a 200 whose JSON says true or false. All else is an *Error.
func readAnswer(response *http.Response) (answer, error) {
	data, err := io.ReadAll(io.LimitReader(response.Body, maxAnswerBytes))
	if err != nil {
		return answer{}, &Error{Detail: err.Error()}
	}

	var body struct {
		Allowed   *bool  `json:"allowed"`
		Message   string `json:"message"`
		Contact   string `json:"contact"`
		Reference string `json:"reference"`
		Detail    string `json:"detail"` // of a problem
	}
	err = json.Unmarshal(data, &body)
	if err != nil || response.StatusCode != http.StatusOK || body.Allowed == nil {
		detail := body.Detail
		if detail == "" {
			detail = fmt.Sprintf("an unexpected answer with status %d", response.StatusCode)
		}
		return answer{}, &Error{Status: response.StatusCode, Detail: detail}
	}

	return answer{allowed: *body.Allowed, message: body.Message, contact: body.Contact, reference: body.Reference}, nil
}
