package api_test

import (
	"testing"

	"github.com/postern/postern/pkg/internal/api"
	"github.com/postern/postern/pkg/internal/audit"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
)

func (b *bed) lastEvent() audit.Event {
	events := b.Authn.Audit.Events()
	return events[len(events)-1]
}

func TestARefusalIsRecordedWithKnownNamesAlone(t *testing.T) {
	b := newBed(t)

	for call, want := range map[string]string{
		"DELETE /applications/media/permits/7":     "/applications/media/permits/7",
		"DELETE /applications/media/roles/student": "/applications/media/roles/student",
		"GET /applications/hunter2":                "/applications/…",
		"POST /users/123456/revoke":                "/users/…/revoke",
		"POST /imports/rules":                      "/imports/rules",
	} {
		t.Run(call, func(t *testing.T) {
			b.send(t, call, as("bob")).want(t, 403, "")
			if got := b.lastEvent().Path; got != api.Prefix+want {
				t.Errorf("got %s, want %s", got, want)
			}
		})
	}
}

func TestACheckIsRecordedUnderAnAccountsNameAlone(t *testing.T) {
	b := newBed(t)
	b.Directory.Change("erin", func(p *directorytest.Person) { p.Disabled = true })

	for typed, want := range map[string]string{"BOB": "bob", "ERIN": "erin", "hunter2": ""} {
		t.Run(typed, func(t *testing.T) {
			b.send(t, "POST /check "+view(`"user":"`+typed+`"`), as("alice")).want(t, 200, "")
			if got := b.lastEvent().User; got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}
