package client

import (
	"net/http"
	"net/http/httptest"
	"testing"
)

func TestGuardTakesTheCookiesFromTheAnswer(t *testing.T) {
	for _, c := range []struct {
		name   string
		answer http.Header
		want   string
	}{
		{"the application's own", http.Header{"X-Forwarded-Host": {"a.test"}, "Cookie": {"own=1"}}, "own=1"},
		{"none", http.Header{"X-Forwarded-Host": {"a.test"}}, ""},
		{"unless the server is too old to repeat them", http.Header{}, "own=1; postern=x"},
	} {
		t.Run(c.name, func(t *testing.T) {
			request := httptest.NewRequest(http.MethodGet, "/", nil)
			request.Header.Set("Cookie", "own=1; postern=x")

			if got := withIdentity(request, c.answer).Header.Get("Cookie"); got != c.want {
				t.Errorf("the application gets %q, want %q", got, c.want)
			}
		})
	}
}
