package browser

import (
	"context"
	"net/http"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
	"github.com/postern/postern/pkg/internal/seal"
)

const loopWindow = 10 * time.Second

// loops notices a browser that is sent to sign in again as soon as it has arrived.
// Tabs that open one URL together arrive often too, but each was sent before
// the first arrived. Its stores are resilient, so their errors are ignored.
type loops struct {
	// bounces has the URLs that a browser has just arrived at, and whether one was challenged there since.
	bounces *kv.SealedMap[bool]
	rounds  *kv.SealedMap[int] // by session and URL
}

func newLoops(backend kv.Backend, keys *seal.Keys) loops {
	store := backend.Resilient(4 << 20)
	return loops{kv.NewSealedMap[bool](store, keys, "bounce"), kv.NewSealedMap[int](store, keys, "round")}
}

// bounceKey cannot name the session, as a proxy that withholds cookies is the usual cause.
func bounceKey(url string, header http.Header) string { return url + " " + header.Get("User-Agent") }

func (l loops) challenged(ctx context.Context, url string, header http.Header) {
	_ = l.bounces.Update(ctx, bounceKey(url, header), func(bounced *bool, found bool) (time.Duration, bool) {
		*bounced = true
		return loopWindow, found
	})
}

func (l loops) noteArrival(r *http.Request, session, url string) {
	var again bool
	_ = l.bounces.Update(r.Context(), bounceKey(url, r.Header), func(bounced *bool, _ bool) (time.Duration, bool) {
		again = *bounced
		*bounced = false
		return loopWindow, true
	})
	_ = l.rounds.Update(r.Context(), session+url, func(rounds *int, found bool) (time.Duration, bool) {
		*rounds++
		return loopWindow, again || !found
	})
}

// detect is true of a browser that is back after two whole rounds, which is before it would give up.
func (l loops) detect(r *http.Request, session, url string) (looping bool) {
	bounced, _ := l.bounces.Get(r.Context(), bounceKey(url, r.Header))
	if bounced == nil || !*bounced {
		return false
	}
	_ = l.rounds.Update(r.Context(), session+url, func(rounds *int, _ bool) (time.Duration, bool) {
		looping = *rounds >= 2
		return 0, looping // a reload tries afresh
	})
	return looping
}
