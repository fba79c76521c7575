package people

import (
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/directory/directorytest"
	"github.com/postern/postern/pkg/internal/identity"
)

// owner returns bob as a credential that is given now records him.
func (b *bed) owner(id string) Owner {
	return Owner{User: "bob", ID: id, Key: b.OwnerKey("bob"), Since: b.clock.Now()}
}

// replaceBob puts another account, called Robert, in bob's place.
func (b *bed) replaceBob(change func(*identity.Profile)) {
	b.directory.Change("bob", func(p *directorytest.Person) {
		p.Name = "Robert"
		change(&p.Profile)
	})
}

func (b *bed) expectOwner(at *Cache, owner Owner, want string) {
	b.t.Helper()
	if got := describe(at.ByOwner(b.t.Context(), owner)); !strings.Contains(got, want) {
		b.t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheCachedAccountDoesNotAnswerForItsSuccessor(t *testing.T) {
	for name, ids := range map[string]struct{ old, next string }{"with ids": {"id-bob", "id-new"}, "without": {}} {
		t.Run(name, func(t *testing.T) {
			b := newBed(t)
			b.directory.Change("bob", func(p *directorytest.Person) { p.ID = ids.old })
			old := b.owner(ids.old)
			b.clock.Advance(2 * time.Second)
			b.expectOwner(b.Cache, old, "Bob")

			b.replaceBob(func(p *identity.Profile) {
				p.ID = ids.next
				p.Created = b.clock.Now()
			})
			b.expectOwner(b.Cache, b.owner(ids.next), "Robert")
			b.expectOwner(b.Cache, old, reasonNamesake)
		})
	}
}

func TestAnOldCredentialCannotMakeTheDirectoryWork(t *testing.T) {
	b := newBed(t)
	old := b.owner("id-other")
	b.clock.Advance(ttl)

	b.expectOwner(b.Cache, old, reasonNamesake)
	b.expectOwner(b.Cache, old, reasonNamesake)
	b.expectSearches(1)
}

func TestAHiddenIDIsAnOutage(t *testing.T) {
	b := newBed(t)
	b.replaceBob(func(p *identity.Profile) { p.ID = "" })

	if _, err := b.ByOwner(t.Context(), b.owner("id-bob")); err == nil || identity.IsRejection(err) {
		t.Errorf("got %v", err)
	}
}

func TestAProfileThatTheFirstReleaseCachedIsNotUsedForAnOwner(t *testing.T) {
	b := newBed(t)
	old := b.owner("")
	b.clock.Advance(time.Hour)

	b.replaceBob(func(p *identity.Profile) { p.Created = b.clock.Now() })
	b.keep(t.Context(), b.keys.Digest("spelled", "bob"), identity.Profile{User: "bob", Name: "Robert"}, b.clock.Now())
	b.expectOwner(b.instance(), old, reasonNamesake)
}

func TestANameIsSeenToPassOn(t *testing.T) {
	b := newBed(t)
	old := b.owner("")
	b.expectOwner(b.Cache, old, "Bob")

	b.replaceBob(func(p *identity.Profile) { p.ID = "id-new" })
	for range 2 {
		b.clock.Advance(30 * 24 * time.Hour)
		b.expectOwner(b.instance(), old, reasonNamesake)
		b.expectOwner(b.instance(), b.owner(""), "Robert")
	}
}

func TestARevocationByIDVoidsWhatIsCached(t *testing.T) {
	b := newBed(t)
	old := b.owner("id-bob")
	b.expect(b.Cache, "Bob")
	b.rename("Robert")

	b.revocations.Revoke(identity.AccountOfID("id-bob"), b.clock.Now())
	b.expect(b.Cache, "Robert")
	b.expectOwner(b.Cache, old, "revoked")
	b.expectOwner(b.Cache, b.owner("id-bob"), "Robert")
}

func TestAWarmOwnerCostsNoAllocation(t *testing.T) {
	b := newBed(t)
	for _, id := range []string{"id-bob", ""} {
		owner := b.owner(id)
		b.clock.Advance(2 * time.Second)
		b.expectOwner(b.Cache, owner, "Bob")

		if count := testing.AllocsPerRun(100, func() { _, _ = b.ByOwner(t.Context(), owner) }); count > 0 {
			t.Errorf("%v allocations with the id %q", count, id)
		}
	}
}

func TestWhichTicketsAreGood(t *testing.T) {
	const (
		own     = "S-1-5-21-1-2-3-1001"
		earlier = "S-1-5-21-1-2-3-100"
		foreign = "S-1-5-21-1-2-33-1001"
	)

	for _, c := range []struct {
		name, sid string
		// Both count from the entry's creation. Zero is no revocation.
		issued, revoked time.Duration
		want            string
	}{
		{"the account's SID, whatever the clocks", own, -time.Second, 0, "Robert"},
		{"an earlier account's", earlier, time.Second, 0, reasonNamesake},
		{"a second realm's", foreign, time.Second, 0, "Robert"},
		{"a second realm's, older than the entry", foreign, -time.Second, 0, "older than the account"},
		{"no SID, from the entry's first second", "", 0, 0, "Robert"},
		{"no SID, and older than the entry", "", -time.Second, 0, "older than the account"},
		{"from the second of a revocation", own, time.Second, 1500 * time.Millisecond, "kinit again"},
		{"from the second after", own, 2 * time.Second, 1500 * time.Millisecond, "Robert"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := newBed(t)
			created := b.clock.Now().Truncate(time.Second)
			b.replaceBob(func(p *identity.Profile) {
				p.SID = own
				p.Created = created
			})
			if c.revoked != 0 {
				b.revocations.Revoke("bob", created.Add(c.revoked))
			}
			b.clock.Advance(time.Minute)

			ticket := identity.Ticket{User: "bob", SID: c.sid, AuthTime: created.Add(c.issued)}
			if got := describe(b.ByTicket(t.Context(), ticket)); !strings.Contains(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestANewTicketDoesNotGetTheCachedAccount(t *testing.T) {
	b := newBed(t)
	ticket := identity.Ticket{User: "bob", AuthTime: b.clock.Now().Truncate(time.Second)}
	_, _ = b.ByTicket(t.Context(), ticket)

	b.replaceBob(func(p *identity.Profile) {
		p.ID = "id-new"
		p.Created = ticket.AuthTime
		p.OtherIDs = []string{identity.CreationID(p.Created)}
	})
	if got := describe(b.ByTicket(t.Context(), ticket)); got != "Robert" {
		t.Errorf("got %q", got)
	}
}

func TestATokenWorksOnceALockIsForgotten(t *testing.T) {
	b := newBed(t)
	owner := b.owner("id-bob")

	b.clock.Advance(5 * time.Second)
	b.NoteLock(t.Context(), "bob")
	b.expectOwner(b.Cache, owner, "locked")

	b.clock.Advance(5 * time.Second)
	b.ForgetLock(t.Context(), "bob")
	b.expectOwner(b.Cache, owner, "Bob")
}

// A stock 389 shows no time of creation, and a ticket there has no SID.
func TestATicketFromBeforeANameWasSeenToPassOn(t *testing.T) {
	b := newBed(t)
	b.replaceBob(func(p *identity.Profile) { p.ID = "nsUniqueId:old" })
	ticket := identity.Ticket{User: "bob", AuthTime: b.clock.Now()}
	if _, err := b.ByTicket(t.Context(), ticket); err != nil {
		t.Fatal(err)
	}

	b.clock.Advance(2 * ttl)
	b.replaceBob(func(p *identity.Profile) { p.ID = "nsUniqueId:new" })
	if _, err := b.ByTicket(t.Context(), ticket); !identity.IsRejection(err) {
		t.Errorf("the old ticket gives %v", err)
	}

	b.clock.Advance(time.Second)
	ticket.AuthTime = b.clock.Now()
	if _, err := b.ByTicket(t.Context(), ticket); err != nil {
		t.Errorf("a new ticket gives %v", err)
	}
}
