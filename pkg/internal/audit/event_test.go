package audit

import (
	"fmt"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/policy"
)

func TestSafeURL(t *testing.T) {
	cases := []struct{ name, url, want string }{
		{"a plain path", "/a/b", "/a/b"},
		{"a query", "/a?key=hunter2", "/a"},
		{"a fragment", "/a#hunter2", "/a"},
		{"a path parameter", "/a;jsessionid=hunter2/b", "/a;jsessionid=…/b"},
		{"a whole URL", "https://H.test:8443/a?key=hunter2", "h.test/a"},
		{"neither path nor URL", "bob:hunter2@h.test/a", ""},
		{"bytes that are not text", "/é\n\xff", "/é%0A%FF"},
		{"a long path", "/" + strings.Repeat("p", 2000), "/" + strings.Repeat("p", 999)},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := SafeURL(c.url); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestATraceLosesItsCredentialsAlone(t *testing.T) {
	trace := &policy.Trace{Readings: []*policy.ReadingTrace{{Path: "/why?/a;id=hunter2"}}}
	TraceAttr(trace)

	const want = "/why%3F/a;id=…"
	if got := trace.Readings[0].Path; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOutcomeOf(t *testing.T) {
	cases := []struct {
		name    string
		outcome policy.Outcome
		want    string
	}{
		{"allowed", policy.Allowed, Allowed},
		{"denied", policy.Denied, Denied},
		{"refused", policy.Refused, Denied},
		{"unavailable", policy.Unavailable, Unavailable},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			if got := OutcomeOf(policy.Decision{Outcome: c.outcome}); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

var fullEvent = Event{
	Kind:      Check,
	Outcome:   Allowed,
	User:      "bob",
	Client:    netip.MustParseAddr("192.0.2.7"),
	Method:    "GET",
	Host:      "H.test:1",
	Path:      "/a?key=hunter2",
	Privilege: "view",
	Scope:     "7",
	Decision: policy.Decision{
		Reason:      "why",
		Application: &policy.Application{Name: "wiki"},
		Rule:        &policy.Rule{Path: "/a", Effect: "allow", Principal: "anyone"},
	},
}

func TestAttrsNameEachField(t *testing.T) {
	const want = "[reference=R kind=check outcome=allowed user=bob application=wiki client=192.0.2.7 method=GET " +
		"host=h.test path=/a privilege=view scope=7 reason=why rule=/a allow anyone]"

	if got := fmt.Sprint(fullEvent.Attrs("R")); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

// During an upgrade, instances of two versions add to the same rows.
func TestASharedReferenceNeverChanges(t *testing.T) {
	record := fullEvent.record(time.Date(2030, time.January, 1, 12, 0, 59, 0, time.UTC))

	const want = "0Y32NG-ZPXX7SJE1AVQWFET"
	if got := sharedReference(&record); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
