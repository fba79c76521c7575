package api_test

import (
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/authn/authntest"
)

// view returns the body of a check of that privilege in media, with some more fields.
func view(fields string) string { return `{"application":"media","privilege":"view",` + fields + `}` }

func batch(checks ...string) string {
	return `POST /check/batch {"checks":[` + strings.Join(checks, ",") + `]}`
}

func TestAnApplicationAsks(t *testing.T) {
	b := newBed(t)
	b.run(t, b.token(t, "", "media"), []exchange{
		{"a held scope", "POST /check " + view(`"user":"bob","scope":"2026F/CS1/010"`), 200, `"allowed":true`},
		{"another scope", "POST /check " + view(`"user":"bob","scope":"2026F/MA2"`), 200, `"allowed":false`},
		{"any scope", "POST /check " + view(`"user":"bob"`), 200, `"allowed":true`},
		{"an unknown person", "POST /check " + view(`"user":"zed"`), 200, `"allowed":false,"reason":"no such user`},
		{"an assertion that fails", "POST /check " + view(`"user":"dana","assert":true`), 200, "Ask your instructor."},
		{"no person", "POST /check " + view(`"scope":"A"`), 400, "user is missing"},
		{"no privilege", `POST /check {"application":"media"}`, 400, "required"},
		{"an undeclared privilege", `POST /check {"application":"media","privilege":"fly","user":"bob"}`, 400, "fly"},
		{"another application", `POST /check {"application":"wiki","privilege":"manage","user":"bob"}`, 403, "reach only"},

		{"a batch", batch(view(`"user":"dana"`), view(`"user":"bob"`)), 200, `},{"allowed":true`},
		{"a batch with a fault", batch(view(`"user":"bob"`), view(`"user":""`)), 400, "checks[1]: user is missing"},
		{"a batch without a list", "POST /check/batch {}", 400, "must be a list"},

		{"a person's scopes", "POST /scopes " + view(`"user":"bob"`), 200, `"scopes":["2026F/CS1"]`},
		{"an unknown person's scopes", "POST /scopes " + view(`"user":"zed"`), 200, `"scopes":[]`},

		{"an open URL", `POST /urls {"user":"bob","urls":["media.example.org/2026F/CS1/a#b"]}`, 200, `a#b","allowed":true`},
		{"a closed URL", `POST /urls {"user":"bob","urls":["media.example.org/2026F/MA2/a"]}`, 200, `"allowed":false`},
		{"another application's URL", `POST /urls {"user":"bob","urls":["wiki.example.org/"]}`, 403, "do not reach"},
		{"a URL without a host", `POST /urls {"user":"bob","urls":["/a"]}`, 400, "names no host"},
		{"no URLs", `POST /urls {"user":"bob"}`, 400, "must be a list"},
	})
}

func TestAPersonAsks(t *testing.T) {
	b := newBed(t)
	b.run(t, as("bob"), []exchange{
		{"about themselves", "POST /check " + view(`"scope":"2026F/CS1"`), 200, `"allowed":true`},
		{"by their own name", "POST /check " + view(`"user":"BOB"`), 200, `"allowed":true`},
		{"about another", "POST /check " + view(`"user":"carol"`), 403, "only about yourself"},
		{"about another's URLs", `POST /urls {"user":"carol","urls":[]}`, 403, "only about yourself"},
		{"about a URL", `POST /urls {"urls":["wiki.example.org/"]}`, 200, `"allowed":true`},
		{"about no application", `POST /check {"application":"shop","privilege":"view"}`, 404, "shop"},
	})

	t.Run("on an unknown site", func(t *testing.T) {
		options := []option{as("bob"), at("other.example.org"), header("X-Forwarded-For", "192.0.2.7")}
		b.send(t, "POST /check "+view(`"user":"bob"`), options...).want(t, 403, "reach no application")
	})
	t.Run("a superadmin, about another", func(t *testing.T) {
		b.send(t, "POST /check "+view(`"user":"dana"`), as("alice")).want(t, 200, `"allowed":false`)
	})
}

func TestACheckIsNeverGuessedWhileTheDirectoryIsDown(t *testing.T) {
	b := newBed(t)
	media := b.token(t, "", "media")
	b.Directory.Down.Store(true)

	b.send(t, "POST /check "+view(`"user":"bob"`), media).want(t, 503, "")
}

func TestOnlyAFailedAssertionIsLoggedAsAWarning(t *testing.T) {
	b := newBed(t)

	b.send(t, "POST /check "+view(`"user":"dana"`), as("dana")).want(t, 200, authntest.Reference)
	if b.log.Len() > 0 {
		t.Errorf("a plain check was logged: %s", b.log)
	}

	b.send(t, "POST /check "+view(`"assert":true`), as("dana")).want(t, 200, authntest.Reference)
	if !strings.Contains(b.log.String(), `level=WARN msg="assert failed"`) {
		t.Errorf("the log is %q", b.log)
	}
}
