package session

import "testing"

func TestASignOutCountsAgainstItsAccount(t *testing.T) {
	b := newBed(t)
	at := b.instance("secret")

	started, err := at.Start(t.Context(), Session{User: "Bob", Created: at.clock.Now()})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := at.End(t.Context(), "Bob", started.ID); err != nil {
		t.Fatal(err)
	}

	if notice := at.deps.Notices.Find(signOutOf(started.ID), at.clock.Now()); notice.Author != "bob" {
		t.Errorf("the notice is %+v", notice)
	}
}
