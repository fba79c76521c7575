package signin

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/lru"
	"github.com/postern/postern/pkg/internal/seal"
)

// suspense counts, before any I/O, the passwords that were typed for a name and
// are not known to be right. The throttle counts only what the directory has
// judged. Without this, guesses sent at once or during an outage would be
// tested against the cached password at the speed of memory.
type suspense struct {
	config Config
	byName *lru.Cache[lru.Digest, []guess]
	alert  atomic.Int64 // until when, in Unix nanoseconds, any name may have too many
}

type guess struct {
	key     seal.Digest
	address string
	at      time.Time
}

func newSuspense(config Config) *suspense {
	return &suspense{config: config, byName: lru.ByDigest(lru.Options[[]guess]{Capacity: 50_000, Lifetime: config.Window})}
}

func (s *suspense) add(name seal.Digest, next guess) {
	var guesses []guess
	s.byName.Update(name, func(old []guess, _ bool) ([]guess, lru.Action) {
		guesses = old
		if slices.ContainsFunc(old, func(g guess) bool { return g.key == next.key && g.address == next.address }) {
			return old, lru.Keep
		}
		guesses = append(slices.Clone(old[max(0, len(old)-4*s.config.Failures):]), next)
		return guesses, lru.Write
	})
	if len(guesses) >= s.config.Failures {
		s.alert.Store(next.at.Add(s.config.Window).UnixNano())
	}
}

func (s *suspense) isAlert(now time.Time) bool { return now.UnixNano() < s.alert.Load() }

// isFull counts the other guesses at a name: those from one address, or all if that is empty.
func (s *suspense) isFull(name, own seal.Digest, address string, now time.Time) bool {
	guesses, _ := s.byName.Get(name)
	count := 0
	for _, g := range guesses {
		if g.key != own && (address == "" || g.address == address) && now.Sub(g.at) < s.config.Window {
			count++
		}
	}
	return count >= s.config.Failures
}
