package explain_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/postern/postern/pkg/internal/admin/admintest"
	"github.com/postern/postern/pkg/internal/control"
	"github.com/postern/postern/pkg/internal/explain"
)

func newService(t *testing.T) (*explain.Service, *admintest.Bed) {
	t.Helper()

	b := admintest.New(t)
	return &explain.Service{DB: b.DB, Directory: b.Directory, Hooks: b.Admin.Hooks}, b
}

func TestAQuestionBecomesARequest(t *testing.T) {
	for name, c := range map[string]struct {
		question explain.Question
		want     string
	}{
		"a whole URL":          {explain.Question{Method: "PUT", URL: "http://wiki.test/a?b"}, "PUT wiki.test /a?b []"},
		"no scheme, no method": {explain.Question{URL: "wiki.test/a"}, "GET wiki.test /a []"},
		"a query and no path":  {explain.Question{URL: "https://wiki.test?a"}, "GET wiki.test /?a []"},
		"a destination":        {explain.Question{Method: "MOVE", URL: "wiki.test/a", Destination: "/b"}, "MOVE wiki.test /a [/b]"},
	} {
		t.Run(name, func(t *testing.T) {
			r, err := c.question.Request()
			if err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprintf("%s %s %s %v", r.Method, r.Host, r.Target, r.Destinations); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAFaultyQuestion(t *testing.T) {
	s, _ := newService(t)
	for want, question := range map[string]explain.Question{
		"names no host":        {URL: "/page"},
		"is not an IP address": {URL: "wiki.test/", From: "home"},
		"only COPY and MOVE":   {URL: "wiki.test/", Destination: "/b"},
	} {
		t.Run(want, func(t *testing.T) {
			_, err := s.Explain(t.Context(), admintest.Operator, question)
			admintest.WantError(t, err, control.Invalid, want)
		})
	}
}

func TestExplain(t *testing.T) {
	s, _ := newService(t)
	for name, c := range map[string]struct {
		question explain.Question
		want     int
	}{
		"allowed":        {explain.Question{User: "bob", URL: "wiki.example.org/"}, http.StatusOK},
		"denied":         {explain.Question{User: "bob", URL: "wiki.example.org/admin/"}, http.StatusForbidden},
		"anonymous":      {explain.Question{URL: "wiki.example.org/"}, http.StatusUnauthorized},
		"no application": {explain.Question{User: "bob", URL: "other.example.org/"}, http.StatusForbidden},
	} {
		t.Run(name, func(t *testing.T) {
			e, err := s.Explain(t.Context(), admintest.Operator, c.question)
			if err != nil || e.Status != c.want || e.Allowed != (c.want == http.StatusOK) {
				t.Errorf("got %+v, %v; want %d", e, err, c.want)
			}
		})
	}

	t.Run("it names the rule, the permit and the person", func(t *testing.T) {
		e, err := s.Explain(t.Context(), admintest.Operator, explain.Question{User: "BOB", URL: "media.example.org/2026F/CS1/a"})
		if err != nil || e.Rule == nil || e.Permit == nil || e.Person == nil {
			t.Fatalf("got %+v, %v", e, err)
		}
		if e.Application != "media" || e.Permit.Role != "student" || e.Person.User != "bob" || len(e.Readings) == 0 {
			t.Errorf("got %+v", e)
		}
	})
	t.Run("an unknown person is not taken as anonymous", func(t *testing.T) {
		_, err := s.Explain(t.Context(), admintest.Operator, explain.Question{User: "zed", URL: "wiki.example.org/"})
		admintest.WantError(t, err, control.NotFound, "cannot sign in")
	})
}

func TestAudience(t *testing.T) {
	s, _ := newService(t)

	audience, err := s.Audience(t.Context(), admintest.Operator, explain.Question{URL: "wiki.example.org/admin/users"})
	got, _ := json.Marshal(audience)
	if err != nil || !strings.Contains(string(got), "group:admins") || strings.Contains(string(got), "group:staff") {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestOnlyAnUnconfinedSuperadminAsksAboutOthers(t *testing.T) {
	s, b := newService(t)
	question := explain.Question{URL: "wiki.example.org/"}

	for name, actor := range map[string]control.Actor{
		"the zero actor":        {},
		"a manager":             b.Actor(t, "carol"),
		"a confined superadmin": b.Confined(t, "alice", "wiki"),
	} {
		t.Run(name, func(t *testing.T) {
			_, err := s.Explain(t.Context(), actor, question)
			admintest.WantError(t, err, control.Forbidden, "")

			_, err = s.Audience(t.Context(), actor, question)
			admintest.WantError(t, err, control.Forbidden, "")
		})
	}
}

func TestAccess(t *testing.T) {
	s, b := newService(t)
	for name, c := range map[string]struct{ user, want string }{
		"a superadmin sees all":     {"alice", "0 [{media [media.example.org]} {wiki [wiki.example.org]}]"},
		"a permit and a front page": {"bob", "1 [{media [media.example.org]} {wiki [wiki.example.org]}]"},
		"a permit alone":            {"erin", "1 [{media [media.example.org]}]"},
		"nothing":                   {"dana", "0 []"},
	} {
		t.Run(name, func(t *testing.T) {
			access, err := s.Access(t.Context(), b.Actor(t, c.user))
			if err != nil {
				t.Fatal(err)
			}
			if got := fmt.Sprint(len(access.Permits), access.Applications); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}

	for name, actor := range map[string]control.Actor{"the zero actor": {}, "a confined person": b.Confined(t, "bob", "media")} {
		t.Run(name, func(t *testing.T) {
			_, err := s.Access(t.Context(), actor)
			admintest.WantError(t, err, control.Forbidden, "")
		})
	}
}
