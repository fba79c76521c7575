package client

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// serveDenial returns the body of a denial, once its status and headers are found right.
func serveDenial(t *testing.T, denial Denial, accept, wantType string) string {
	t.Helper()
	r := httptest.NewRequest(http.MethodGet, "/", nil)
	r.Header.Set("Accept", accept)

	w := httptest.NewRecorder()
	denial.ServeHTTP(w, r)

	if w.Code != http.StatusForbidden {
		t.Errorf("the status is %d", w.Code)
	}
	wantHeaders(t, w.Header(), map[string]string{
		"Content-Type":           wantType,
		"Cache-Control":          "no-store",
		"X-Content-Type-Options": "nosniff",
	})
	return w.Body.String()
}

func TestADenialInJSON(t *testing.T) {
	for _, c := range []struct {
		name   string
		denial Denial
		want   string
	}{
		{
			name: "with nothing to say",
			want: `{"title":"Forbidden","status":403,"detail":"You do not have permission to do this."}`,
		},
		{
			name:   "with every part",
			denial: Denial{User: "zoë", Message: "Staff only.", Contact: "Ann", Reference: "R1"},
			want:   `{"title":"Forbidden","status":403,"user":"zoë","detail":"Staff only.","contact":"Ann","reference":"R1"}`,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := serveDenial(t, c.denial, "*/*", "application/problem+json"); got != c.want+"\n" {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestADenialInHTML(t *testing.T) {
	for _, c := range []struct {
		name          string
		denial        Denial
		with, without []string
	}{
		{
			name:    "with nothing to say",
			with:    []string{"You do not have permission to do this."},
			without: []string{"signed in", "For access", "Reference"},
		},
		{
			name:   "with every part",
			denial: Denial{User: "zoë", Message: "Staff only.", Contact: "Ann", Reference: "R1"},
			with:   []string{"Staff only.", "You are signed in as zoë.", "For access, ask Ann.", "Reference: R1"},
		},
		{
			name:    "markup is shown as text",
			denial:  Denial{User: "<b>", Message: "<b>", Contact: "<b>", Reference: "<b>"},
			with:    []string{"&lt;b&gt;"},
			without: []string{"<b>"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			page := serveDenial(t, c.denial, "text/html,*/*;q=0.8", "text/html; charset=utf-8")

			for _, text := range c.with {
				if !strings.Contains(page, text) {
					t.Errorf("%q is missing from %s", text, page)
				}
			}
			for _, text := range c.without {
				if strings.Contains(page, text) {
					t.Errorf("%q is in %s", text, page)
				}
			}
		})
	}
}
