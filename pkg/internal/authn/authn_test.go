package authn_test

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
	"github.com/postern/postern/pkg/internal/session"
	"github.com/postern/postern/pkg/internal/token"
)

// These tests need Go alone. Those in campus_*_test.go use slapd and Redis.

func newBed() (*authntest.Bed, *authn.Service) {
	bed := authntest.New()
	bed.Config.Kerberos = authntest.Kerberos{}
	return bed, bed.Instance()
}

func header(values ...string) authn.Credentials {
	return authn.Credentials{Authorization: values, From: from(home)}
}

func form(name, password string) authn.Credentials {
	return authn.Credentials{Form: &authn.Form{Name: name, Password: password}, From: from(home)}
}

func cookieOf(t *testing.T, s *authn.Service, user string) []session.Cookie {
	return []session.Cookie{s.Sessions.CookieFor(authntest.SignIn(t, s, user), "postern", "wiki.test")}
}

func expect(t *testing.T, s *authn.Service, credentials authn.Credentials, want string) authn.Caller {
	t.Helper()
	caller, err := s.Authenticate(t.Context(), credentials)
	if got := describe(caller.Identity, err); got != want {
		t.Errorf("got %s (%v), want %s", got, err, want)
	}
	if err != nil && (!caller.IsAnonymous() || caller.Session != nil) {
		t.Errorf("%+v comes with the error %v", caller, err)
	}
	return caller
}

func disable(p *directorytest.Person) { p.Disabled = true }

func TestWhoCredentialsStandFor(t *testing.T) {
	bed, s := newBed()
	bed.Directory.Change("erin", disable)
	bobs := bed.Database.AddToken(token.Token{User: "bob", UserID: "id-bob"})
	bearer := func(t token.Token) authn.Credentials { return header("Bearer " + bed.Database.AddToken(t)) }

	for _, c := range []struct {
		name        string
		credentials authn.Credentials
		want        string
	}{
		{"none", header(), anonymous},
		{"the application's own token", header("Bearer its-own"), anonymous},
		{"an unknown scheme", header("Digest x"), anonymous},
		{"two headers", header(authntest.Basic("bob", "bob-pw"), authntest.Basic("bob", "bob-pw")), rejected},

		{"a password", header(authntest.Basic("bob", "bob-pw")), "bob staff"},
		{"a name as it is typed", header(authntest.Basic(" BOB", "bob-pw")), "bob staff"},
		{"a wrong password", header(authntest.Basic("bob", "alice-pw")), rejected},
		{"an empty password", header(authntest.Basic("bob", "")), rejected},
		{"an unknown name", header(authntest.Basic("nemo", "nemo-pw")), rejected},
		{"a disabled account", header(authntest.Basic("erin", "erin-pw")), rejected},
		{"malformed Basic", header("Basic !"), rejected},
		{"the form", form("bob", "bob-pw"), "bob staff"},

		{"a token", header("Bearer " + bobs), "bob staff"},
		{"a token as the password, whatever the name", header(authntest.Basic("alice", bobs)), "bob staff"},
		{"a token in the form, where it would start a session", form("bob", bobs), rejected},
		{"a mangled token", header("Bearer " + bobs + "x"), rejected},
		{"an expired token", bearer(token.Token{User: "bob", Expires: bed.Clock.Now()}), rejected},
		{"a disabled person's token", bearer(token.Token{User: "erin"}), rejected},
		{"an earlier namesake's token", bearer(token.Token{User: "bob", UserID: "id-other"}), rejected},

		{"a ticket", header("Negotiate bob.1"), "bob staff"},
		{"a bad ticket", header("Negotiate NTLM"), rejected},
		{"a disabled person's ticket", header("Negotiate erin.1"), rejected},
	} {
		t.Run(c.name, func(t *testing.T) { expect(t, s, c.credentials, c.want) })
	}
}

func TestACallerSaysHowAndSinceWhen(t *testing.T) {
	bed, s := newBed()
	earlier := bed.Clock.Now()
	cookies := cookieOf(t, s, "bob")
	secret := bed.Database.AddToken(token.Token{User: "bob", Created: earlier})

	byTicket, err := s.StartSession(t.Context(), expect(t, s, header("Negotiate bob.0"), "bob staff"), from(home).Client, "")
	if err != nil {
		t.Fatal(err)
	}
	ticketCookies := []session.Cookie{s.Sessions.CookieFor(byTicket, "postern", "wiki.test")}
	bed.Clock.Advance(time.Hour)

	for _, c := range []struct {
		name        string
		credentials authn.Credentials
		method      identity.Method
		age         time.Duration
	}{
		{"Basic", header(authntest.Basic("bob", "bob-pw")), identity.ByPassword, 0},
		{"a ticket", header("Negotiate bob.1"), identity.ByKerberos, 0},
		{"a token", header("Bearer " + secret), identity.ByToken, time.Hour},
		{"a cookie from the form", authn.Credentials{Cookies: cookies}, identity.ByPassword, time.Hour},
		{"a cookie from a ticket", authn.Credentials{Cookies: ticketCookies}, identity.ByKerberos, time.Hour},
	} {
		t.Run(c.name, func(t *testing.T) {
			caller := expect(t, bed.Instance(), c.credentials, "bob staff")

			age := bed.Clock.Now().Sub(caller.Since).Round(time.Second)
			if !slices.Equal(caller.Methods, []identity.Method{c.method}) || age != c.age {
				t.Errorf("by %v, %v ago", caller.Methods, age)
			}
		})
	}
}

func TestAnApplicationsTokenIsNobodysButNotAnonymous(t *testing.T) {
	bed, s := newBed()
	secret := bed.Database.AddToken(token.Token{Applications: []string{"wiki"}})

	caller, err := s.Authenticate(t.Context(), header("Bearer "+secret))
	if err != nil || caller.Identity != nil || caller.IsAnonymous() || caller.Token.Applications[0] != "wiki" {
		t.Errorf("got %+v, %v", caller, err)
	}
}

func TestACookieBesideAHeader(t *testing.T) {
	alices := []string{authntest.Basic("alice", "alice-pw")}
	guess := []string{authntest.Basic("alice", "guess")}
	isGood := func(*authntest.Bed) {}
	hasEnded := func(bed *authntest.Bed) { bed.Revoke("bob") }
	isRejected := func(bed *authntest.Bed) { bed.Directory.Change("bob", disable) }
	cannotBeChecked := func(bed *authntest.Bed) { bed.Redis.Down.Store(true) }

	for _, c := range []struct {
		name          string
		cookie        func(*authntest.Bed)
		authorization []string
		want          string
	}{
		{"a good cookie wins", isGood, alices, "bob staff"},
		{"also over a bad header", isGood, guess, "bob staff"},
		{"an ended session is no credential", hasEnded, nil, anonymous},
		{"and leaves it to the header", hasEnded, alices, "alice admins staff"},
		{"a rejected cookie alone", isRejected, nil, rejected},
		{"a rejected cookie leaves it to the header", isRejected, alices, "alice admins staff"},
		{"an unchecked cookie alone", cannotBeChecked, nil, outage},
		{"an unchecked cookie beside a good header", cannotBeChecked, alices, "alice admins staff"},
		{"an unchecked cookie outranks a bad header", cannotBeChecked, guess, outage},
	} {
		t.Run(c.name, func(t *testing.T) {
			bed, s := newBed()
			cookies := cookieOf(t, s, "bob")
			c.cookie(bed)

			expect(t, s, authn.Credentials{Cookies: cookies, Authorization: c.authorization, From: from(home)}, c.want)
		})
	}
}

func TestAPasswordIsCheckedOncePerTTL(t *testing.T) {
	bed, s := newBed()
	other := bed.Instance()
	for _, at := range []*authn.Service{s, s, other} {
		expectPassword(t, at, "bob", "bob-pw", home, "bob staff")
	}
	if binds := bed.Directory.Binds.Load(); binds != 1 {
		t.Errorf("%d binds", binds)
	}

	bed.Directory.Change("bob", disable)
	bed.Clock.Advance(bed.Config.Cache.TTL)
	expectPassword(t, s, "bob", "bob-pw", home, rejected)
}

func TestANewPasswordEvictsTheOldEverywhere(t *testing.T) {
	bed, s := newBed()
	other := bed.Instance()
	expectPassword(t, other, "bob", "bob-pw", home, "bob staff")

	bed.Directory.Change("bob", func(p *directorytest.Person) { p.Password = "new" })
	expectPassword(t, s, "bob", "new", home, "bob staff")
	other.Notices.Exchange(t.Context())
	expectPassword(t, other, "bob", "bob-pw", home, rejected)
}

func guessFiveTimes(t *testing.T, s *authn.Service, name, want string) {
	t.Helper()
	for i := range 5 {
		expectPassword(t, s, name, fmt.Sprint("guess", i), elsewhere, want)
	}
}

func TestTheCacheIsNoOracle(t *testing.T) {
	t.Run("for a throttled guesser", func(t *testing.T) {
		_, s := newBed()
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
		guessFiveTimes(t, s, "BOB", rejected)

		expectPassword(t, s, "bob", "bob-pw", elsewhere, throttled)
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
	})

	t.Run("while the directory is down", func(t *testing.T) {
		bed, s := newBed()
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
		bed.Directory.Down.Store(true)
		guessFiveTimes(t, s, "bob", outage)

		expectPassword(t, s, "bob", "bob-pw", elsewhere, outage)
		expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
	})
}

func TestAnUnknownNameIsThrottledWithoutABind(t *testing.T) {
	bed, s := newBed()
	guessFiveTimes(t, s, "nemo", rejected)

	expectPassword(t, s, " Nemo", "another", further, throttled)
	if binds := bed.Directory.Binds.Load(); binds != 0 {
		t.Errorf("%d binds", binds)
	}
}

func TestATicketMakesItsAddressFamiliar(t *testing.T) {
	_, s := newBed()
	expect(t, s, header("Negotiate bob.1"), "bob staff")

	guessFiveTimes(t, s, "bob", rejected)
	expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
}

func TestATicketServesOneRequest(t *testing.T) {
	for _, c := range []struct {
		name, address, target string
		after                 time.Duration
		want                  string
	}{
		{"which nginx may ask about again", home, "/", 9 * time.Second, "bob staff"},
		{"not later", home, "/", 11 * time.Second, rejected},
		{"not for another URL", home, "/other", 0, rejected},
		{"not from another address", elsewhere, "/", 0, rejected},
	} {
		t.Run(c.name, func(t *testing.T) {
			bed, s := newBed()
			expect(t, s, header("Negotiate bob.1"), "bob staff")

			again := header("Negotiate bob.1")
			again.From = from(c.address)
			again.From.Target = c.target
			bed.Clock.Advance(c.after)
			expect(t, bed.Instance(), again, c.want)
		})
	}
}

func TestKerberosIsOffUntilConfigured(t *testing.T) {
	_, on := newBed()
	off := authntest.New().Instance()

	expect(t, off, header("Negotiate bob.1"), anonymous)
	if !slices.Equal(off.Challenges(), []string{authn.BasicChallenge}) || !slices.Contains(on.Challenges(), "Negotiate") {
		t.Errorf("the challenges are %q without it, and %q with it", off.Challenges(), on.Challenges())
	}
}

func TestWhatIsRecorded(t *testing.T) {
	bed, s := newBed()
	basic := header(authntest.Basic("BOB", "bob-pw"))
	for _, credentials := range []authn.Credentials{basic, basic, form("BOB", "bob-pw"), header("Negotiate bob.1"), form("BOB", "guess")} {
		if _, err := s.Authenticate(t.Context(), credentials); err != nil {
			s.RecordFailure(credentials.From, err)
		}
	}
	s.RecordFailure(from(home), directorytest.ErrDown)

	var got []string
	for _, event := range bed.Audit.Events() {
		got = append(got, fmt.Sprintf("%s %q: %s", event.Outcome, event.User, event.Decision.Reason))
	}

	want := []string{
		`allowed "bob": with a password`, // once, for two requests
		`allowed "bob": with a password, on the sign-in page`,
		`allowed "bob": with a Kerberos ticket`,
		`denied "bob": wrong password`,
		`unavailable "": connection refused`,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}
