package directory

import (
	"context"
	"errors"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"github.com/go-ldap/ldap/v3"
)

// The tests here hand failOver a function of their own, so no server is dialed.

func threeServers(t *testing.T) *Directory {
	return connect(t, Config{URLs: []string{"ldap://a", "ldap://b", "ldap://c"}, Timeout: 3 * time.Second})
}

// failAtA runs failOver with an error from the server a alone, and returns those tried, as in "ab".
func failAtA(t *testing.T, d *Directory, failure error) (tried string, err error) {
	err = d.failOver(t.Context(), func(_ context.Context, s *server) error {
		tried += s.tls.ServerName
		if s.tls.ServerName == "a" {
			return failure
		}
		return nil
	})
	return tried, err
}

func TestWhatFailsOver(t *testing.T) {
	afterBind := func(code uint16) error {
		return fmt.Errorf("%w: %w", errBindSent, ldap.NewError(code, errors.New("details")))
	}

	cases := []struct {
		name    string
		failure error
		tried   string
		avoided bool
		verdict string
	}{
		{name: "success", tried: "a", verdict: "usable"},
		{name: "a rejection", failure: ErrUnknown, tried: "a", verdict: "rejected: no such user"},
		{name: "a timeout", failure: errTimeout, tried: "ab", avoided: true, verdict: "usable"},
		{name: "a full pool", failure: errBusy, tried: "ab", verdict: "usable"},
		{name: "an incomplete list", failure: errIncomplete, tried: "ab", verdict: "usable"},
		{name: "a lost bind", failure: afterBind(ldap.ErrorNetwork), tried: "a", avoided: true, verdict: "outage: …"},
		{name: "a bind to a busy server", failure: afterBind(ldap.LDAPResultBusy), tried: "a", avoided: true, verdict: "outage: …"},
		{name: "an odd answer to a bind", failure: afterBind(ldap.LDAPResultOther), tried: "a", verdict: "outage: …"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := threeServers(t)
			tried, err := failAtA(t, d, c.failure)

			assertEqual(t, tried, c.tried)
			assertEqual(t, d.currentServers()[0].isAvoided(), c.avoided)
			if got := verdict(err); !matches(got, c.verdict) {
				t.Errorf("got %s, want %s", got, c.verdict)
			}
		})
	}
}

func TestAServerThatFailedIsAvoidedForHalfAMinute(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := threeServers(t)
		tried, _ := failAtA(t, d, errTimeout)
		assertEqual(t, tried, "ab")

		time.Sleep(29 * time.Second)
		tried, _ = failAtA(t, d, nil)
		assertEqual(t, tried, "b")

		time.Sleep(time.Second)
		tried, _ = failAtA(t, d, nil)
		assertEqual(t, tried, "a")
	})
}

func TestHungServersShareTheTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start := time.Now()
		var gaveUpAfter []time.Duration

		err := threeServers(t).failOver(t.Context(), func(ctx context.Context, _ *server) error {
			<-ctx.Done()
			gaveUpAfter = append(gaveUpAfter, time.Since(start))
			return errTimeout
		})

		assertEqual(t, gaveUpAfter, []time.Duration{time.Second, 2 * time.Second, 3 * time.Second})
		if !errors.Is(err, errTimeout) {
			t.Errorf("got %v", err)
		}
	})
}
