package browser

import (
	"context"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/seal"
)

const (
	// loopWindow is how long an arrival is remembered.
	loopWindow = 10 * time.Second
	// maxArrivals stops a loop before the browser would give up on its redirects.
	maxArrivals = 2
)

// A loopDetector notices a browser that is sent to sign in again as soon as it has arrived, as
// happens if a proxy does not pass cookies on:
//
//	noteArrival     the browser has its cookie, and goes to the URL
//	noteChallenge   the gate sees no cookie there, and sends it to sign in
//	detect          it is back at public_url; after two such arrivals, that is a loop
//
// Tabs that open one URL together arrive often too, but each was challenged before the first
// arrived. So a further arrival counts only if there was a challenge since the last.
//
// Its stores are resilient, so their errors are ignored.
type loopDetector struct {
	// challenged has the URLs that a browser has just arrived at, and whether one was challenged there since.
	challenged *kv.SealedMap[bool]
	arrivals   *kv.SealedMap[int] // by session and URL
}

func newLoopDetector(backend kv.Backend, keys *seal.Keys) loopDetector {
	store := backend.Resilient(4 << 20)

	// The names are part of the keys in Redis.
	return loopDetector{
		challenged: kv.NewSealedMap[bool](store, keys, "bounce"),
		arrivals:   kv.NewSealedMap[int](store, keys, "round"),
	}
}

// challengeKey tells browsers apart by their User-Agent. It cannot name the session, as a proxy
// that withholds cookies is the usual cause of a loop.
func challengeKey(url string, header http.Header) string { return url + " " + header.Get("User-Agent") }

// noteArrival records that a browser with a session is sent to the URL that it wanted.
func (l loopDetector) noteArrival(r *http.Request, sessionID, url string) {
	var wasChallenged bool
	_ = l.challenged.Update(r.Context(), challengeKey(url, r.Header), func(challenged *bool, _ bool) (time.Duration, bool) {
		wasChallenged = *challenged
		*challenged = false
		return loopWindow, true
	})

	_ = l.arrivals.Update(r.Context(), sessionID+url, func(arrivals *int, found bool) (time.Duration, bool) {
		*arrivals++
		counts := !found || wasChallenged
		return loopWindow, counts
	})
}

// noteChallenge records that a browser is sent from a URL to sign in, if one has just arrived there.
func (l loopDetector) noteChallenge(ctx context.Context, url string, header http.Header) {
	_ = l.challenged.Update(ctx, challengeKey(url, header), func(challenged *bool, found bool) (time.Duration, bool) {
		*challenged = true
		return loopWindow, found
	})
}

// detect reports whether a browser is in a loop. If so it forgets the arrivals, so that a reload tries afresh.
func (l loopDetector) detect(r *http.Request, sessionID, url string) bool {
	challenged, _ := l.challenged.Get(r.Context(), challengeKey(url, r.Header))
	if challenged == nil || !*challenged {
		return false
	}

	isLoop := false
	_ = l.arrivals.Update(r.Context(), sessionID+url, func(arrivals *int, _ bool) (time.Duration, bool) {
		isLoop = *arrivals >= maxArrivals
		return 0, isLoop // writing with no lifetime deletes
	})
	return isLoop
}
