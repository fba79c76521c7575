package authn_test

import (
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/authn/authntest"
	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/token"
)

func bobsToken(bed *authntest.Bed) authn.Credentials {
	return header("Bearer " + bed.Database.AddToken(token.Token{User: "bob", UserID: "id-bob"}))
}

func TestAnUnreadableStateGetsNoGrace(t *testing.T) {
	bed := authntest.New()
	bed.Config.Cache.Grace = time.Hour
	s := bed.Instance()
	bobs := bobsToken(bed)
	expect(t, s, bobs, "bob staff")
	expectPassword(t, s, "dana", "dana-pw", home, "dana")

	bed.Directory.Change("bob", func(p *directorytest.Person) { p.Unreadable = true })
	bed.Directory.Change("dana", disable)
	bed.Clock.Advance(time.Minute)
	expect(t, s, bobs, outage)
	expect(t, bed.Instance(), bobs, outage)

	expectPassword(t, s, "dana", "dana-pw", home, rejected) // nor does it give anyone else theirs
	expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
}

func TestALockThatOnlyABindShows(t *testing.T) {
	for name, lift := range map[string]func(*testing.T, *authntest.Bed, *authn.Service){
		"ends by itself": func(_ *testing.T, bed *authntest.Bed, _ *authn.Service) { bed.Clock.Advance(4 * time.Minute) },
		"ends with a sign-in": func(t *testing.T, _ *authntest.Bed, s *authn.Service) {
			expectPassword(t, s, "bob", "bob-pw", home, "bob staff")
		},
	} {
		t.Run(name, func(t *testing.T) {
			bed, s := newBed()
			other := bed.Instance()
			bobs := bobsToken(bed)
			expect(t, other, bobs, "bob staff")

			bed.Clock.Advance(time.Second)
			bed.Directory.Change("bob", func(p *directorytest.Person) { p.LockedOut = true })
			expectPassword(t, s, "bob", "bob-pw", home, rejected)
			other.Notices.Exchange(t.Context())
			expect(t, other, bobs, rejected)

			bed.Directory.Change("bob", func(p *directorytest.Person) { p.LockedOut = false })
			lift(t, bed, s)
			other.Notices.Exchange(t.Context())
			bed.Clock.Advance(time.Minute)
			expect(t, other, bobs, "bob staff")
		})
	}
}

func TestOneGraceLoginServesForHours(t *testing.T) {
	change := func(change func(*directorytest.Person)) func(*authntest.Bed) {
		return func(bed *authntest.Bed) { bed.Directory.Change("bob", change) }
	}

	for name, end := range map[string]func(*authntest.Bed){
		"but not for ever":      func(bed *authntest.Bed) { bed.Clock.Advance(time.Hour) },
		"until a revocation":    func(bed *authntest.Bed) { bed.Revoke("bob") },
		"until a new password":  change(func(p *directorytest.Person) { p.Password = "new" }),
		"until it is disabled":  change(disable),
		"while that is visible": change(func(p *directorytest.Person) { p.Unreadable = true }),
		"and not a namesake":    change(func(p *directorytest.Person) { p.ID = "another" }),
	} {
		t.Run(name, func(t *testing.T) {
			bed, s := newBed()
			bed.Directory.Change("bob", func(p *directorytest.Person) {
				p.Expired = true
				p.GraceLogins = 1
			})

			for range 7 {
				expectPassword(t, s, "bob", "bob-pw", unnamed, "bob staff")
				expectPassword(t, bed.Instance(), "BOB", "bob-pw", unnamed, "bob staff")
				expectPassword(t, s, "bob", "guess", unnamed, rejected)
				bed.Clock.Advance(time.Hour)
			}

			end(bed)
			expectPassword(t, s, "bob", "bob-pw", unnamed, rejected)
		})
	}
}

func TestThePreviousPasswordIsRefusedForAnHour(t *testing.T) {
	bed, s := newBed()
	set := func(password string) {
		bed.Clock.Advance(time.Minute)
		bed.Directory.Change("bob", func(p *directorytest.Person) {
			p.Previous = p.Password
			p.Password = password
			p.PasswordSetAt = bed.Clock.Now()
		})
	}

	set("old")
	expectPassword(t, s, "bob", "old", home, "bob staff")

	set("new")
	expectPassword(t, bed.Instance(), "bob", "old", home, rejected)
	expectPassword(t, s, "bob", "new", home, "bob staff")

	bed.Clock.Advance(time.Second)
	bed.Revoke("bob")
	bed.Clock.Advance(time.Second)
	expectPassword(t, s, "bob", "old", home, rejected)

	set("new") // the same again
	bed.Clock.Advance(59 * time.Minute)
	expectPassword(t, s, "bob", "new", home, rejected)
	bed.Clock.Advance(time.Minute)
	expectPassword(t, s, "bob", "new", home, "bob staff")
}
