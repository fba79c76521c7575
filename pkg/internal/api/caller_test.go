package api_test

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/browser"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/policy"
)

func TestWithoutGoodCredentials(t *testing.T) {
	b := newBed(t)

	t.Run("a program is asked for a password", func(t *testing.T) {
		got := b.send(t, "GET /me").want(t, 401, "sign in").Header().Get("Www-Authenticate")
		if !strings.HasPrefix(got, "Basic") {
			t.Errorf("the challenge is %q", got)
		}
	})
	t.Run("a script in a browser gets no prompt", func(t *testing.T) {
		got := b.send(t, "GET /me", header("X-Requested-With", "fetch")).want(t, 401, "").Header().Get("Www-Authenticate")
		if got != browser.SilentChallenge {
			t.Errorf("the challenge is %q", got)
		}
	})
	t.Run("a throttled guess is told when to retry", func(t *testing.T) {
		var last response
		for i := range b.Authn.Config.Throttle.Failures + 1 {
			last = b.send(t, "GET /me", header("Authorization", authntest.Basic("dana", strconv.Itoa(i)))).want(t, 401, "")
		}
		if last.Header().Get("Retry-After") == "" {
			t.Error("there is no Retry-After")
		}
	})
	t.Run("another site's page is refused", func(t *testing.T) {
		b.send(t, "PUT /groups/a", as("alice"), header("Sec-Fetch-Site", "cross-site")).want(t, 403, "other sites")
	})
}

func TestAnOutageIs503(t *testing.T) {
	wrongPassword := header("Authorization", authntest.Basic("bob", "wrong"))

	t.Run("Redis, for a cookie that is not cached", func(t *testing.T) {
		b := newBed(t)
		cookie := b.bobsCookie(t)

		b.Authn.Redis.Down.Store(true)
		b.send(t, "GET /me", cookie).want(t, 503, "")
	})
	t.Run("Redis, for such a cookie beside a bad Authorization header", func(t *testing.T) {
		b := newBed(t)
		cookie := b.bobsCookie(t)

		b.Authn.Redis.Down.Store(true)
		b.send(t, "GET /me", wrongPassword).want(t, 401, "")
		b.send(t, "GET /me", cookie, wrongPassword).want(t, 503, "")

		b.Authn.Redis.Down.Store(false)
		b.send(t, "GET /me", cookie, wrongPassword).want(t, 200, `"user":"bob"`)
	})
	t.Run("the directory, whose error is only for the log", func(t *testing.T) {
		b := newBed(t)
		b.Directory.Down.Store(true)

		body := b.send(t, "GET /me", as("bob")).want(t, 503, "its log has the cause").Body.String()
		cause := directorytest.ErrDown.Error()
		if strings.Contains(body, cause) || !strings.Contains(b.log.String(), cause) {
			t.Errorf("the body is %s, and the log %s", body, b.log)
		}
	})
	t.Run("no policy yet", func(t *testing.T) {
		b := newBed(t)
		b.config.Policy = func() *policy.Policy { return nil }
		b.mount()

		b.send(t, "GET /me", as("bob")).want(t, 503, "")
	})
}

func TestMeSaysWhatCredentialsReach(t *testing.T) {
	const absent = ""

	b := newBed(t)
	bob := as("bob")
	proxied := header("X-Forwarded-For", "192.0.2.7")

	for name, c := range map[string]struct {
		options []option
		want    string
	}{
		"the public host":                 {[]option{bob, proxied}, absent},
		"Postern's own address":           {[]option{bob, at("127.0.0.1:9180")}, absent},
		"Postern's own name":              {[]option{bob, at("postern:9180")}, absent},
		"an application's host":           {[]option{bob, at("wiki.example.org")}, `["wiki"]`},
		"a token":                         {[]option{b.token(t, "bob", "wiki", "media")}, `["media","wiki"]`},
		"a token on one of its hosts":     {[]option{b.token(t, "bob", "wiki", "media"), at("wiki.example.org")}, `["wiki"]`},
		"a token on another's host":       {[]option{b.token(t, "bob", "media"), at("wiki.example.org")}, `[]`},
		"a token on an unknown site":      {[]option{b.token(t, "bob", "media"), at("other.example.org"), proxied}, `["media"]`},
		"an application's token anywhere": {[]option{b.token(t, "", "media"), at("wiki.example.org")}, `["media"]`},
	} {
		t.Run(name, func(t *testing.T) {
			if got := b.send(t, "GET /me", c.options...).want(t, 200, "").field(t, "applications"); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestMeIsRefusedOnAnUnnamedHostBehindAProxy(t *testing.T) {
	b := newBed(t)
	for _, host := range []string{"other.example.org", "127.0.0.1"} {
		b.send(t, "GET /me", as("bob"), at(host), header("X-Forwarded-For", "192.0.2.7")).want(t, 403, "use public_url")
	}
}

func TestMeListsLocalAndDirectoryGroups(t *testing.T) {
	b := newBed(t)
	b.send(t, "PUT /groups/contractors/members/alice", as("alice")).want(t, 200, "")

	const want = `{"user":"alice","email":"alice@example.test","groups":["admins","contractors","staff"],"superadmin":true}`
	b.send(t, "GET /me", as("alice")).want(t, 200, want)
}

func TestSignInsShowNeitherMethodsNorUserID(t *testing.T) {
	b := newBed(t)
	cookie := b.bobsCookie(t)

	var items []map[string]any
	list := b.send(t, "GET /signins", cookie).want(t, 200, `"current":true`)
	if err := json.Unmarshal([]byte(list.field(t, "items")), &items); err != nil {
		t.Fatal(err)
	}

	want := []string{"browser", "client", "created", "current", "id", "last_seen", "user"}
	if got := slices.Sorted(maps.Keys(items[0])); !slices.Equal(got, want) {
		t.Errorf("got the fields %q, want %q", got, want)
	}
}

func TestAnEndedSignInNoLongerCounts(t *testing.T) {
	b := newBed(t)
	cookie := b.bobsCookie(t)
	sessions, err := b.config.Credentials.SignIns(t.Context(), admintest.Operator, "bob")
	if err != nil {
		t.Fatal(err)
	}

	b.send(t, "GET /signins", as("bob")).want(t, 200, `"current":false`)
	b.send(t, "DELETE /signins/"+sessions[0].ID, cookie).want(t, 204, "")
	b.send(t, "GET /me", cookie).want(t, 401, "")
}

func TestTheLifeOfAToken(t *testing.T) {
	const create = `POST /tokens {"applications":["wiki"],"label":"backup","days":7}`

	b := newBed(t)
	created := b.send(t, create, as("bob")).want(t, 200, `"user":"bob"`)
	secret := created.field(t, "token")
	bearer := header("Authorization", "Bearer "+secret)

	b.send(t, "GET /me", bearer).want(t, 200, `"user":"bob"`)
	b.send(t, create, bearer).want(t, 403, "reach only permits")
	if list := b.send(t, "GET /tokens", as("bob")).want(t, 200, "backup"); strings.Contains(list.Body.String(), secret) {
		t.Error("the list shows the secret")
	}

	b.send(t, "DELETE /tokens/"+created.field(t, "id"), as("bob")).want(t, 204, "")
	b.send(t, "GET /me", bearer).want(t, 401, "")
}
