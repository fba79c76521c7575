package page

import (
	"net/http"
	"strings"
	"testing"
)

func TestOnlyAPageWithoutAFormCanBeFramed(t *testing.T) {
	for want, p := range map[string]Page{
		"frame-ancestors https://learn.test": {FramedBy: []string{"https://learn.test"}},
		"frame-ancestors 'none'":             {FramedBy: []string{"https://learn.test"}, Form: &Form{}},
	} {
		header := http.Header{}
		p.Render(header)
		if got := header.Get("Content-Security-Policy"); !strings.HasSuffix(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
