package page

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
)

// policyOf returns a page's Content-Security-Policy.
func policyOf(p Page) string {
	header := http.Header{}
	p.Render(header)
	return header.Get("Content-Security-Policy")
}

func TestOnlyAPageWithoutAFormCanBeFramed(t *testing.T) {
	framers := []string{"https://learn.test"}

	for _, c := range []struct {
		name string
		page Page
		want string
	}{
		{"by default", Page{}, "frame-ancestors 'none'"},
		{"by those it names", Page{FramedBy: framers}, "frame-ancestors https://learn.test"},
		{"with a form", Page{FramedBy: framers, Form: &Form{}}, "frame-ancestors 'none'"},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := policyOf(c.page); !strings.HasSuffix(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestOnlyAPageThatPreloadsMayRequestOtherSites(t *testing.T) {
	if got := policyOf(Page{}); !strings.Contains(got, "img-src data:;") {
		t.Errorf("without Preload: %s", got)
	}
	if got := policyOf(Page{Preload: []string{"https://a.test/"}}); !strings.Contains(got, "img-src data: http: https:;") {
		t.Errorf("with Preload: %s", got)
	}
}

// A browser hashes the element as it is sent, so the template must not alter it.
func TestThePolicyAllowsThePagesOwnStyleAndScript(t *testing.T) {
	p := Page{Script: `if (1 < 2) close("now")`}
	html := p.Render(http.Header{})

	for _, element := range []string{"style", "script"} {
		t.Run(element, func(t *testing.T) {
			_, rest, _ := strings.Cut(html, "<"+element+">")
			content, _, _ := strings.Cut(rest, "</"+element+">")

			if want := element + "-src " + hashSource(content); !strings.Contains(policyOf(p), want) {
				t.Errorf("%s lacks %s", policyOf(p), want)
			}
		})
	}
}

func TestServeShowsEveryPartAsText(t *testing.T) {
	const markup = `"><marquee>`
	p := Page{
		Title:      markup,
		Paragraphs: []string{markup},
		Alert:      markup,
		Facts:      []Fact{{Label: markup, Value: markup}},
		Form:       &Form{Credentials: true, Name: markup, Button: markup},
		Links:      []Link{{Text: markup, URL: "javascript:alert(1)"}},
		Preload:    []string{markup},
	}

	w := httptest.NewRecorder()
	p.Serve(w, http.StatusForbidden)

	if w.Code != http.StatusForbidden || w.Header().Get("Cache-Control") != "no-store" {
		t.Errorf("got %d with %v", w.Code, w.Header())
	}
	html := w.Body.String()
	if !strings.Contains(html, "&lt;marquee&gt;") || strings.Contains(html, "<marquee") || strings.Contains(html, "javascript:") {
		t.Errorf("got %s", html)
	}
}
