package problem

import (
	"net/http"
	"reflect"
	"testing"
)

func TestAProblemIsAnErrorThatGivesItsDetail(t *testing.T) {
	var err error = New(http.StatusNotFound, "there is no application %q", "wiki")
	if got := err.Error(); got != `there is no application "wiki"` {
		t.Errorf("got %q", got)
	}
}

func TestRender(t *testing.T) {
	refusal := New(http.StatusForbidden, "no")
	refusal.User = "bob"
	refusal.Contact = "Ann"
	refusal.Reference = "R1"

	wantHeader := http.Header{
		"Content-Type":           {"application/problem+json"},
		"X-Content-Type-Options": {"nosniff"},
		"Cache-Control":          {"no-store"},
	}

	for _, c := range []struct {
		name    string
		problem *Problem
		want    string
	}{
		{"an error", New(http.StatusNotFound, "gone"), `{"title":"Not Found","status":404,"detail":"gone"}`},
		{"markup", New(http.StatusBadRequest, "<b>"), `{"title":"Bad Request","status":400,"detail":"\u003cb\u003e"}`},
		{"a refusal", refusal, `{"title":"Forbidden","status":403,"detail":"no","user":"bob","contact":"Ann","reference":"R1"}`},
	} {
		t.Run(c.name, func(t *testing.T) {
			header := http.Header{"Content-Type": {"text/html"}}

			if got := c.problem.Render(header); got != c.want+"\n" {
				t.Errorf("got %q, want %q", got, c.want)
			}
			if !reflect.DeepEqual(header, wantHeader) {
				t.Errorf("the headers are %v", header)
			}
		})
	}
}
