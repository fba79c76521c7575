package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/postern/postern/pkg/internal/problem"
)

const (
	maxJSON  = 1 << 20
	bodyTime = 30 * time.Second
)

// body reads all that was sent, within limits of size and time.
func (c *call) body(limit int64) ([]byte, error) {
	errTooLarge := problem.New(http.StatusRequestEntityTooLarge, "the body is larger than %d MiB", limit>>20)
	if c.ContentLength > limit {
		return nil, errTooLarge
	}
	controller := http.NewResponseController(c.w)
	_ = controller.SetReadDeadline(time.Now().Add(bodyTime))
	data, err := io.ReadAll(http.MaxBytesReader(c.w, c.Body, limit))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, errTooLarge
	} else if err != nil {
		return nil, badRequest("the body did not arrive whole")
	}
	_ = controller.SetReadDeadline(time.Time{})
	return data, nil
}

// decode reads a JSON body. An unknown field is an error, since a misspelt scope would mean any scope.
func (c *call) decode(into any) error {
	data, err := c.body(maxJSON)
	if err != nil {
		return err
	}
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	err = decoder.Decode(into)
	switch wrong, wrongType := errors.AsType[*json.UnmarshalTypeError](err); {
	case wrongType && wrong.Field != "":
		return badRequest("%s must be of type %s, not %s", wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:], wrong.Type.Kind(), wrong.Value)
	case err != nil && !wrongType && !errors.Is(err, io.EOF):
		return badRequest("the body is not the JSON that this route takes: %s", strings.TrimPrefix(err.Error(), "json: "))
	case err != nil, len(bytes.TrimSpace(data[decoder.InputOffset():])) > 0, !utf8.Valid(data):
		return badRequest("the body must be one JSON object, in UTF-8")
	}
	return nil
}

// An optional field may be left out. It may not be null, which is what a missing id becomes.
type optional[T any] struct {
	value T
	given bool
}

func (o *optional[T]) UnmarshalJSON(data []byte) error {
	if o.given = true; string(data) == "null" {
		return &json.UnmarshalTypeError{Value: "null", Type: reflect.TypeFor[T]()}
	}
	return json.Unmarshal(data, &o.value)
}

func (o optional[T]) pointer() *T {
	if !o.given {
		return nil
	}
	return &o.value
}
