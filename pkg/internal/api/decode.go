package api

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"reflect"
	"strings"
	"unicode/utf8"
)

// decode reads a JSON body. An unknown field is an error, since a misspelt scope would mean any scope.
func (c *call) decode(into any) error {
	data, err := c.body(maxJSON)
	if err != nil {
		return err
	}

	return decodeJSON(data, into)
}

// withoutBody wraps the handler of a route that takes no body. A field in one is as unknown as a
// misspelt one: {"dry_run": true} must not be dropped in silence.
func withoutBody(handle handler) handler {
	return func(c *call) (any, error) {
		data, err := c.body(maxJSON)
		if err != nil {
			return nil, err
		}

		if len(bytes.TrimSpace(data)) > 0 {
			if err := decodeJSON(data, &struct{}{}); err != nil {
				return nil, err
			}
		}
		return handle(c)
	}
}

func decodeJSON(data []byte, into any) error {
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		return undecodable(err)
	}

	rest := bytes.TrimSpace(data[decoder.InputOffset():])
	isNull := string(bytes.TrimSpace(data)) == "null" // which decodes as if every field were left out
	if isNull || len(rest) > 0 || !utf8.Valid(data) {
		return notOneObject()
	}
	return nil
}

// undecodable puts an error of the JSON decoder in the caller's terms.
func undecodable(err error) error {
	wrong, isWrongType := errors.AsType[*json.UnmarshalTypeError](err)
	switch {
	case isWrongType && wrong.Field != "":
		field := wrong.Field[strings.LastIndexByte(wrong.Field, '.')+1:]
		return badRequest("%s must be of type %s, not %s", field, wrong.Type.Kind(), wrong.Value)
	case isWrongType, errors.Is(err, io.EOF): // a list, say, or an empty body
		return notOneObject()
	default:
		return badRequest("the body is not the JSON that this route takes: %s", strings.TrimPrefix(err.Error(), "json: "))
	}
}

func notOneObject() error { return badRequest("the body must be one JSON object, in UTF-8") }

// An optional field may be left out. It may not be null, which is what a missing id becomes.
type optional[T any] struct {
	value T
	given bool
}

func (o *optional[T]) UnmarshalJSON(data []byte) error {
	o.given = true
	if string(data) == "null" {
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
