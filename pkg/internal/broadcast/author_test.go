package broadcast

import (
	"strconv"
	"testing"
	"time"

	"github.com/postern/postern/pkg/internal/clock"
	"github.com/postern/postern/pkg/internal/kv"
)

func TestAFloodOfSignOutsPushesOutOnlyItsAuthorsOwn(t *testing.T) {
	var fake clock.Fake
	n := New(kv.Backend{Clock: fake.Now}, nil, time.Hour)
	signOut := func(author, session string) Topic {
		topic := Topic{Kind: SignedOut, Session: session}
		n.Announce(t.Context(), Notice{Topic: topic, At: fake.Now(), Until: fake.Now().Add(time.Hour), Author: author})
		return topic
	}

	carols := signOut("carol", "hers")
	var latest Topic
	for i := range 3000 {
		latest = signOut("bob", strconv.Itoa(i))
	}

	if len(n.byTopic) != 1001 || !n.Find(carols, fake.Now()).Exists() || !n.Find(latest, fake.Now()).Exists() {
		t.Errorf("%d notices are kept, which must include carol's and bob's latest", len(n.byTopic))
	}

	fake.Advance(2 * time.Hour)
	n.sweep()
	if len(n.byAuthor) != 0 {
		t.Errorf("%d authors are left", len(n.byAuthor))
	}
}
