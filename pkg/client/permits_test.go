package client

import (
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
)

// A call uses one method of Permits. It returns "yes", "no" or "error"; for an assert, the last two
// mean that the visitor got 403 or 503.
type call func(*Permits) string

func has(privilege, scope string) call {
	return func(p *Permits) string { return describeHas(p.Has(privilege, scope)) }
}

func mayAddAnywhere() call {
	return func(p *Permits) string { return describeHas(p.HasAny("add")) }
}

func assertAdd(scope string) call {
	return func(p *Permits) string {
		w := httptest.NewRecorder()
		return describeAssert(p.Assert(w, "add", scope), w)
	}
}

func assertAny(privilege string) call {
	return func(p *Permits) string {
		w := httptest.NewRecorder()
		return describeAssert(p.AssertAny(w, privilege), w)
	}
}

func describeHas(allowed bool, err error) string {
	switch {
	case allowed && err != nil:
		return "yes with an error"
	case allowed:
		return "yes"
	case err != nil:
		return "error"
	}
	return "no"
}

func describeAssert(passed bool, w *httptest.ResponseRecorder) string {
	switch {
	case passed && w.Body.Len() == 0:
		return "yes"
	case !passed && w.Code == http.StatusForbidden:
		return "no"
	case !passed && w.Code == http.StatusServiceUnavailable:
		return "error"
	}
	return "a result that contradicts the response"
}

func TestEachMethodSendsItsCheckAndFollowsTheAnswer(t *testing.T) {
	const start = `{"application":"calendar","user":"bob","privilege":"add"`

	for _, c := range []struct {
		name string
		call call
		body string
	}{
		{"Has", has("add", "17"), start + `,"scope":"17"}`},
		{"HasAny", mayAddAnywhere(), start + `}`},
		{"Assert", assertAdd("17"), start + `,"scope":"17","assert":true}`},
		{"AssertAny", assertAny("add"), start + `,"assert":true}`},
	} {
		for want, response := range map[string]http.HandlerFunc{"yes": yes, "no": no, "error": outage} {
			t.Run(c.name+"/"+want, func(t *testing.T) {
				postern := startPostern(t, response)

				if got := c.call(postern.client().For(requestFrom("bob"))); got != want {
					t.Errorf("got %s", got)
				}
				if got := postern.wantRequests(t, 1)[0].body; got != c.body {
					t.Errorf("Postern got %s, want %s", got, c.body)
				}
			})
		}
	}
}

func TestWhatARequestRemembers(t *testing.T) {
	for _, c := range []struct {
		name    string
		replies []http.HandlerFunc // one for each check that must be sent
		calls   []call
		want    []string
	}{
		{
			name:    "a yes, for asserts too",
			replies: []http.HandlerFunc{yes},
			calls:   []call{has("add", "17"), has("add", "17"), assertAdd("17")},
			want:    []string{"yes", "yes", "yes"},
		},
		{
			name:    "a no",
			replies: []http.HandlerFunc{no},
			calls:   []call{has("add", "17"), has("add", "17")},
			want:    []string{"no", "no"},
		},
		{
			name:    "a failed assert",
			replies: []http.HandlerFunc{no},
			calls:   []call{assertAdd("17"), assertAdd("17"), has("add", "17")},
			want:    []string{"no", "no", "no"},
		},
		{
			name:    "each privilege and scope apart",
			replies: []http.HandlerFunc{yes, no, yes, no, no},
			calls:   []call{mayAddAnywhere(), has("add", "18"), has("add", "17"), has("delete", "17"), has("add1", "7")},
			want:    []string{"yes", "no", "yes", "no", "no"},
		},
		{
			name:    "not an error",
			replies: []http.HandlerFunc{outage, yes},
			calls:   []call{has("add", "17"), has("add", "17")},
			want:    []string{"error", "yes"},
		},
		{
			name:    "an assert after a no is reported once",
			replies: []http.HandlerFunc{no, no},
			calls:   []call{has("add", "17"), assertAdd("17"), assertAdd("17")},
			want:    []string{"no", "no", "no"},
		},
		{
			name:    "a no outlasts a yes",
			replies: []http.HandlerFunc{no, yes},
			calls:   []call{has("add", "17"), assertAdd("17"), has("add", "17")},
			want:    []string{"no", "no", "no"},
		},
		{
			name:    "a no outlasts an outage",
			replies: []http.HandlerFunc{no, outage},
			calls:   []call{has("add", "17"), assertAdd("17"), assertAdd("17")},
			want:    []string{"no", "no", "no"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			postern := startPostern(t, c.replies...)
			permits := postern.client().For(requestFrom("bob"))

			var got []string
			for _, call := range c.calls {
				got = append(got, call(permits))
			}

			if !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
			postern.wantRequests(t, len(c.replies))
		})
	}
}

func TestConcurrentCallsShareOneCheck(t *testing.T) {
	postern := startPostern(t, yes)
	permits := postern.client().For(requestFrom("bob"))

	var calls sync.WaitGroup
	for range 10 {
		calls.Go(func() {
			if got := has("add", "17")(permits); got != "yes" {
				t.Errorf("got %s", got)
			}
		})
	}
	calls.Wait()

	postern.wantRequests(t, 1)
}

func TestRememberLastsForOneRequest(t *testing.T) {
	postern := startPostern(t, yes, no)
	client := postern.client()

	var got []string
	handler := client.Remember(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		for range 2 {
			got = append(got, has("add", "17")(client.For(r)))
		}
	}))
	for range 2 {
		handler.ServeHTTP(httptest.NewRecorder(), requestFrom("bob"))
	}

	if want := []string{"yes", "yes", "no", "no"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	postern.wantRequests(t, 2)
}

func TestClientsDoNotShareAnswers(t *testing.T) {
	first := startPostern(t, yes).client()
	second := startPostern(t, no).client()

	var got []string
	handler := first.Remember(second.Remember(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		got = []string{mayAddAnywhere()(first.For(r)), mayAddAnywhere()(second.For(r))}
	})))
	handler.ServeHTTP(httptest.NewRecorder(), requestFrom("bob"))

	if want := []string{"yes", "no"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestABadScopeNeverWidensToAny(t *testing.T) {
	for name, scope := range map[string]string{"empty": "", "not UTF-8": "17\xff"} {
		t.Run(name, func(t *testing.T) {
			postern := startPostern(t, yes)
			permits := postern.client().For(requestFrom("bob"))
			if got := mayAddAnywhere()(permits); got != "yes" {
				t.Fatalf("HasAny gave %s", got)
			}

			allowed, err := permits.Has("add", scope)
			wantError(t, err, http.StatusBadRequest)
			if allowed {
				t.Error("Has returned true")
			}

			if got := assertAdd(scope)(permits); got != "error" {
				t.Errorf("Assert gave %s", got)
			}
			postern.wantRequests(t, 1)
		})
	}
}

func TestUser(t *testing.T) {
	for _, c := range []struct{ name, header, want string }{
		{"an encoded name", "zo%C3%AB", "zoë"},
		{"raw UTF-8", "zoë", "zoë"},
		{"a plus is no space", "a+b%25c", "a+b%c"},
		{"a broken escape is nobody", "a+b%c", ""},
		{"broken UTF-8 is nobody", "bob%FF", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := New(Config{}).For(requestFrom(c.header)).User(); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAnAnonymousVisitorHasNothing(t *testing.T) {
	for name, call := range map[string]call{
		"Has":       has("add", "17"),
		"HasAny":    mayAddAnywhere(),
		"Assert":    assertAdd("17"),
		"AssertAny": assertAny("add"),
	} {
		t.Run(name, func(t *testing.T) {
			postern := startPostern(t, yes)
			if got := call(postern.client().For(requestFrom(""))); got != "no" {
				t.Errorf("got %s", got)
			}
			postern.wantRequests(t, 0)
		})
	}
}

func TestRefuseGetsTheDenial(t *testing.T) {
	for _, c := range []struct {
		name    string
		replies []http.HandlerFunc // to a Has, and to the Assert after it
	}{
		{"from the assert's answer", []http.HandlerFunc{no, loggedNo}},
		{"from the earlier answer, in an outage", []http.HandlerFunc{loggedNo, outage}},
	} {
		t.Run(c.name, func(t *testing.T) {
			var got Denial
			config := startPostern(t, c.replies...).config()
			config.Refuse = func(w http.ResponseWriter, _ *http.Request, denial *Denial) {
				got = *denial
				w.WriteHeader(http.StatusNotFound)
			}

			permits := New(config).For(requestFrom("bob"))
			has("add", "17")(permits)
			w := httptest.NewRecorder()
			if permits.Assert(w, "add", "17") || w.Code != http.StatusNotFound {
				t.Errorf("Assert passed, or answered %d", w.Code)
			}

			if want := (Denial{User: "bob", Message: "Staff only.", Contact: "Ann", Reference: "R1"}); got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func TestFailGetsTheError(t *testing.T) {
	var got error
	config := startPostern(t, outage).config()
	config.Fail = func(_ http.ResponseWriter, _ *http.Request, err error) { got = err }

	if New(config).For(requestFrom("bob")).AssertAny(httptest.NewRecorder(), "add") {
		t.Error("AssertAny passed")
	}
	wantError(t, got, http.StatusServiceUnavailable)
}
