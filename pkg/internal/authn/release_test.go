package authn_test

import (
	"encoding/json"
	"os"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/broadcast"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/session"
)

// A snapshot is all that Postern 0.1.0 had in Redis after this, with an hour for every lifetime:
// bob signed in from home, and five wrong passwords for him came from elsewhere; alice
// tried "yesterday"; dana signed in twice, and signed out of the second session.
//
// Every later version must read it. Never edit the file.
type snapshot struct {
	At           time.Time
	Secret       string
	Directory    string // its fingerprint
	Values       map[string][]byte
	Feed         [][]byte
	Cookie       string
	EndedCookie  string `json:"ended_cookie"`
	EndedSession string `json:"ended_session"`
}

// upgrade starts an instance on the snapshot. It has not read the feed yet.
func upgrade(t *testing.T) (*authntest.Bed, *authn.Service, snapshot) {
	data, err := os.ReadFile("testdata/redis-0.1.0.json")
	testbed.Must(t, err)
	var old snapshot
	testbed.Must(t, json.Unmarshal(data, &old))

	bed := authntest.New()
	bed.Clock.Set(old.At)
	bed.Config.Secret = old.Secret
	bed.Config.Fingerprint = old.Directory
	bed.Config.Throttle.Window = time.Hour

	for key, value := range old.Values {
		testbed.Must(t, bed.Redis.Set(t.Context(), key, value, time.Hour))
	}
	for _, message := range old.Feed {
		testbed.Must(t, bed.Redis.Append(t.Context(), message, time.Time{}))
	}
	return bed, bed.Instance(), old
}

func TestWhatTheFirstReleaseLeftInRedis(t *testing.T) {
	t.Run("cookies and sessions", func(t *testing.T) {
		bed, s, old := upgrade(t)
		dana, err := s.People.ByName(t.Context(), "dana")
		testbed.Must(t, err)
		bed.Directory.Change("dana", func(p *directorytest.Person) { p.ID = dana.ID })

		cookie := session.Cookie{Name: "postern", Host: "wiki.test", Value: old.Cookie}
		caller := expect(t, s, authn.Credentials{Cookies: []session.Cookie{cookie}}, "dana")
		if len(caller.Methods) > 0 {
			t.Errorf("nobody knows how she signed in, yet it was by %v", caller.Methods)
		}

		cookie.Value = old.EndedCookie
		expectCookie(t, s, cookie, anonymous)
	})

	t.Run("cached passwords", func(t *testing.T) {
		bed, s, _ := upgrade(t)
		bed.Directory.Down.Store(true)
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
	})

	t.Run("the throttle's records", func(t *testing.T) {
		_, s, _ := upgrade(t)
		expectPassword(t, s, "BOB", "bob-pw", further, throttled)
		expectPassword(t, s, "BOB", "bob-pw", home, "bob staff")
	})

	t.Run("notices", func(t *testing.T) {
		bed, s, old := upgrade(t)
		s.Notices.Exchange(t.Context())

		expectPassword(t, s, "bob", "bob-pw", further, throttled) // although it is cached
		if !s.Notices.Find(broadcast.Topic{Kind: broadcast.SignedOut, Session: old.EndedSession}, bed.Clock.Now()).Exists() {
			t.Error("the sign-out is unknown")
		}
	})
}
