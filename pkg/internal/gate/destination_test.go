package gate

import (
	"errors"
	"net/http"
	"slices"
	"testing"
)

func TestDestinationsOf(t *testing.T) {
	for _, c := range []struct {
		name, method            string
		overrides, values, want []string
		joinsHeaders            bool
		err                     error
	}{
		{name: "another method's header means something else", method: "GET", values: []string{"Paris"}},
		{name: "an override", method: "POST", overrides: []string{"move"}, values: []string{"/a"}, want: []string{"/a"}},
		{name: "none", method: "COPY", err: errNoDestination},
		{name: "two", method: "COPY", values: []string{"/a", "/a"}, err: errRepeatedDestination},
		{name: "two on one line", method: "COPY", values: []string{"/a,HTTP://h.test/b"}, err: errRepeatedDestination},
		{name: "a comma in a name", method: "MOVE", values: []string{"/a,b"}, want: []string{"/a,b"}},
		{name: "or between joined headers", method: "MOVE", values: []string{"/a,b"}, joinsHeaders: true, want: []string{"/a,b", "/a"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			request := &Request{Method: c.method, Header: http.Header{"Destination": c.values}, JoinsHeaders: c.joinsHeaders}
			got, err := destinationsOf(request, c.overrides)
			if !slices.Equal(got, c.want) || !errors.Is(err, c.err) {
				t.Errorf("got %q, %v", got, err)
			}
		})
	}
}
