package api_test

import (
	"net/http"
	"reflect"
	"testing"

	"github.com/postern/postern/pkg/internal/api"
)

func TestTheShortcutAnswersAsTheRouterDoes(t *testing.T) {
	routed := newBed(t)
	short := *routed
	short.handler = api.New(routed.config).Shortcut(routed.handler)

	callers := map[string][]option{
		"nobody":         nil,
		"an application": {routed.token(t, "", "media")},
		"a person":       {as("bob")},
		"another site":   {as("bob"), header("Sec-Fetch-Site", "cross-site")},
		"another host":   {as("bob"), at("wiki.example.org")},
	}
	calls := []string{
		"POST /check " + view(`"user":"bob"`),
		"POST /check " + view(`"user":"dana","assert":true`),
		"POST /check " + view(`"scop":"a"`),
		"POST /check?dry_run=true " + view(`"user":"bob"`),
		"POST /check/ " + view(`"user":"bob"`),
		"PUT /check " + view(`"user":"bob"`),
		batch(view(`"user":"bob"`)),
	}

	for name, options := range callers {
		for _, call := range calls {
			got := short.send(t, call, options...)
			want := routed.send(t, call, options...)

			got.want(t, want.Code, want.Body.String())
			if !reflect.DeepEqual(got.Header(), want.Header()) {
				t.Errorf("%s, %s: the headers are %v, want %v", name, call, got.Header(), want.Header())
			}
		}
	}
}

func TestACheckNeedsNoRouter(t *testing.T) {
	b := newBed(t)
	b.handler = api.New(b.config).Shortcut(http.NotFoundHandler())
	media := b.token(t, "", "media")

	b.send(t, "POST /check "+view(`"user":"bob"`), media).want(t, http.StatusOK, `"allowed":true`)

	b.Directory.Down.Store(true)
	b.send(t, "POST /check "+view(`"user":"dana"`), media).want(t, http.StatusServiceUnavailable, "its log has the cause")
}
