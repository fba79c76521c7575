package fastlane

import (
	"net"
	"runtime/debug"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// A spyListener counts the reads from its connections, by who makes them.
type spyListener struct {
	net.Listener
	netHTTPReads, otherReads atomic.Int32
}

func (l *spyListener) Accept() (net.Conn, error) {
	socket, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	return spyConn{Conn: socket, listener: l}, nil
}

type spyConn struct {
	net.Conn
	listener *spyListener
}

func (c spyConn) Read(p []byte) (int, error) {
	if strings.Contains(string(debug.Stack()), "\nnet/http.") {
		c.listener.netHTTPReads.Add(1)
	} else {
		c.listener.otherReads.Add(1)
	}
	return c.Conn.Read(p)
}

func serveWithSpy(t *testing.T, isFast func(string) bool) (testServer, *spyListener) {
	listener, connect := listenInMemory()
	spy := &spyListener{Listener: listener}
	return testServer{Server: serve(t, spy, isFast, echo), connect: connect}, spy
}

func TestWithTheParserOffOnlyNetHTTPReads(t *testing.T) {
	for _, c := range []struct {
		name, request string
		answers       []string
	}{
		{name: "requests that the parser would take", request: fastRequest + fastRequest, answers: []string{byNetHTTP, byNetHTTP}},
		{name: "a body", request: fastRequestWith("Content-Length: 3") + "abc", answers: []string{byNetHTTP + " abc"}},
		{name: "a malformed head", request: fastRequestWith("A"), answers: []string{"400 [] 400 Bad Request", "closed"}},
		{
			name:    "a head over the limit",
			request: fastRequestWith("Name: " + strings.Repeat("b", 100<<10)),
			answers: []string{"431 [] 431 Request Header Fields Too Large", "closed"},
		},
		{name: "a connection that sends nothing", answers: []string{"closed"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				server, spy := serveWithSpy(t, nil)
				client := server.dial(t)
				go client.send(c.request)
				client.expect(t, c.answers...)

				if spy.otherReads.Load() > 0 || spy.netHTTPReads.Load() == 0 {
					t.Errorf("net/http has read %d times, and others %d", spy.netHTTPReads.Load(), spy.otherReads.Load())
				}
			})
		})
	}
}

func TestWithTheParserOffNobodyReadsAConnectionOverTheBound(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, spy := serveWithSpy(t, nil)
		fill(server.fallbackSlots, 0)
		started := time.Now()

		client := server.dial(t)
		go client.send(fastRequest)
		client.expect(t, "503 []", "closed")

		if took := time.Since(started); took != lingerTime {
			t.Errorf("closed after %v", took)
		}
		if reads := spy.netHTTPReads.Load() + spy.otherReads.Load(); reads > 0 {
			t.Errorf("%d reads", reads)
		}
	})
}

func TestWithTheParserOnNetHTTPReadsNoFastRequest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server, spy := serveWithSpy(t, isFastTarget)
		client := server.dial(t)
		client.send(fastRequest)
		client.expect(t, byFastParser)

		if spy.otherReads.Load() == 0 || spy.netHTTPReads.Load() > 0 {
			t.Errorf("net/http has read %d times, and others %d", spy.netHTTPReads.Load(), spy.otherReads.Load())
		}
	})
}
