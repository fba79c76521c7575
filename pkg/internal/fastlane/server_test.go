package fastlane

import (
	"context"
	"net"
	"net/http"
	"sync"
	"syscall"
	"testing"
	"testing/synctest"
	"time"
)

// A mode is a way to run a Server.
type mode struct {
	name       string
	isFast     func(target string) bool
	fastAnswer string // echo's to a request for /fast
}

var modes = []mode{
	{name: "parser on", isFast: isFastTarget, fastAnswer: byFastParser},
	{name: "parser off", isFast: nil, fastAnswer: byNetHTTP},
}

// inEachMode runs a test in a synctest bubble for each mode.
func inEachMode(t *testing.T, test func(*testing.T, mode)) {
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { test(t, m) })
		})
	}
}

func TestShutdownFinishesWhatIsUnderWay(t *testing.T) {
	inEachMode(t, func(t *testing.T, m mode) {
		release := make(chan struct{})
		server := serveInMemory(t, m.isFast, func(w http.ResponseWriter, r *http.Request) {
			<-release
			echo(w, r)
		})
		silent := server.dial(t)
		fast := server.dial(t)
		fast.get("/fast")
		other := server.dial(t)
		other.get("/other")
		synctest.Wait()

		var stopping sync.WaitGroup
		stopping.Go(func() { server.Shutdown(t.Context()) })
		silent.expect(t, "closed")
		if _, err := server.connect(); err == nil {
			t.Error("it still accepts connections")
		}

		close(release)
		fast.expect(t, m.fastAnswer, "closed")
		other.expect(t, byNetHTTP, "closed")
		stopping.Wait()
	})
}

func TestShutdownWaitsForARequestOnItsWay(t *testing.T) {
	inEachMode(t, func(t *testing.T, m mode) {
		server := serveInMemory(t, m.isFast, echo)
		late := server.dial(t)
		idle := server.dial(t)
		for _, client := range []client{late, idle} {
			client.get("/fast")
			client.expect(t, m.fastAnswer)
		}
		synctest.Wait()

		started := time.Now()
		var stopping sync.WaitGroup
		stopping.Go(func() { server.Shutdown(t.Context()) })

		time.Sleep(drainGrace - time.Millisecond)
		late.get("/fast")
		late.expect(t, m.fastAnswer, "closed")
		if took := time.Since(started); took >= drainGrace {
			t.Errorf("the connection outlasted its last answer, until %v", took)
		}

		idle.expect(t, "closed")
		if took := time.Since(started); took != drainGrace {
			t.Errorf("the idle connection was closed after %v", took)
		}
		stopping.Wait()
	})
}

func TestShutdownGivesUpWithItsContext(t *testing.T) {
	inEachMode(t, func(t *testing.T, m mode) {
		server := serveInMemory(t, m.isFast, func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
		server.dial(t).get("/fast")
		other := server.dial(t)
		other.get("/other")
		synctest.Wait()

		const patience = drainGrace / 2
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		started := time.Now()
		server.Shutdown(ctx)

		if took := time.Since(started); took != patience {
			t.Errorf("it took %v", took)
		}
		other.expect(t, "closed")
	})
}

// A failingListener is out of file descriptors at its first Accept.
type failingListener struct {
	net.Listener
	hasFailed bool
}

func (l *failingListener) Accept() (net.Conn, error) {
	if !l.hasFailed {
		l.hasFailed = true
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestServeOutlastsAFailedAccept(t *testing.T) {
	inEachMode(t, func(t *testing.T, m mode) {
		listener, connect := listenInMemory()
		server := testServer{Server: serve(t, &failingListener{Listener: listener}, m.isFast, echo), connect: connect}

		client := server.dial(t)
		client.get("/fast")
		client.expect(t, m.fastAnswer)
	})
}

func TestFallbackConnectionsAreBounded(t *testing.T) {
	for _, m := range modes {
		t.Run(m.name, func(t *testing.T) {
			server := serveOnLoopback(t, m.isFast, echo)
			fill(server.fallbackSlots, 1)
			ask := func(target, want string) client {
				t.Helper()
				client := server.dial(t)
				client.get(target)
				client.expect(t, want)
				return client
			}

			last := ask("/other", byNetHTTP)
			ask("/other", "503 []")
			if m.isFast != nil {
				ask("/fast", byFastParser)
			} else {
				ask("/fast", "503 []")
			}

			_ = last.Close()
			waitForSlot(t, server.fallbackSlots)
			ask("/other", byNetHTTP)
		})
	}
}

func waitForSlot(t *testing.T, slots chan struct{}) {
	t.Helper()
	select {
	case slots <- struct{}{}:
		<-slots
	case <-time.After(time.Minute):
		t.Fatal("no slot has been freed")
	}
}
