package fastlane

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

const fastRequest = fastStart + "\r\n"

// fastRequestWith returns a request that has one more line in its head.
func fastRequestWith(line string) string { return fastStart + line + "\r\n\r\n" }

func TestRequestsInTurnShareNothing(t *testing.T) {
	server := serveOnLoopback(t, isFastTarget, echo)

	for _, c := range []struct {
		name, requests string
		answers        []string
	}{
		{
			name:     "no header or status outlasts its request",
			requests: fastRequestWith("Name: a") + fastRequest + fastRequestWith("Silent:"),
			answers:  []string{"202 [a  Echo: injected] fast", byFastParser, "500 []"},
		},
		{
			name:     "a body hands the connection over for good",
			requests: fastRequest + fastRequestWith("Content-Length: 3") + "abc" + fastRequest,
			answers:  []string{byFastParser, byNetHTTP + " abc", byNetHTTP},
		},
		{
			name:     "another target is handed over",
			requests: "GET /other HTTP/1.1\r\nHost: h\r\n\r\n",
			answers:  []string{byNetHTTP},
		},
		{
			name:     "bare line feeds are handed over",
			requests: "GET /fast HTTP/1.1\nHost: h\n\n",
			answers:  []string{byNetHTTP},
		},
		{
			name:     "a large head is served",
			requests: fastRequestWith("Name: "+strings.Repeat("b", 40<<10)) + fastRequest,
			answers:  []string{"202 [b  Echo: injected] fast", byFastParser},
		},
		{
			name:     "a head over the limit ends the connection",
			requests: fastRequestWith("Name: " + strings.Repeat("b", 100<<10)),
			answers:  []string{"431 []", "closed"},
		},
		{
			name:     "a panic ends the connection",
			requests: fastRequestWith("Panic:"),
			answers:  []string{"closed"},
		},
	} {
		for name, size := range map[string]int{"at once": len(c.requests), "in pieces": 1 + len(c.requests)/50} {
			t.Run(c.name+"/"+name, func(t *testing.T) {
				client := server.dial(t)
				for piece := range slices.Chunk([]byte(c.requests), size) {
					client.send(string(piece))
				}
				client.expect(t, c.answers...)
			})
		}
	}
}

func TestAnswerOnTheWire(t *testing.T) {
	const head = "HTTP/1.1 202 Accepted\r\nDate: Sat, 01 Jan 2000 00:00:00 GMT\r\nContent-Length: 5\r\n\r\n"

	for method, want := range map[string]string{"GET": head + "fast ", "HEAD": head} {
		t.Run(method, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := serveInMemory(t, isFastTarget, echo).dial(t)
				client.send(method + " /fast HTTP/1.1\r\nHost: h\r\n\r\n")

				got, _ := io.ReadAll(client) // until the client's deadline
				if string(got) != want {
					t.Errorf("got %q", got)
				}
			})
		})
	}
}

func TestTimeouts(t *testing.T) {
	for _, c := range []struct {
		name    string
		act     func(*testing.T, client)
		timeout time.Duration
	}{
		{
			name:    "a new connection that sends nothing",
			act:     func(*testing.T, client) {},
			timeout: headTimeout,
		},
		{
			name: "an idle connection",
			act: func(t *testing.T, c client) {
				c.send(fastRequest)
				c.expect(t, byFastParser)
			},
			timeout: idleTimeout,
		},
		{
			name: "half a head that came with the request before",
			act: func(t *testing.T, c client) {
				c.send(fastRequest + fastStart + "Slow: ")
				c.expect(t, byFastParser)
			},
			timeout: headTimeout,
		},
		{
			name: "a later head that comes bit by bit",
			act: func(t *testing.T, c client) {
				c.send(fastRequest)
				c.expect(t, byFastParser)
				c.send(fastStart)
				time.Sleep(headTimeout / 2)
				c.send("Slow: ")
			},
			timeout: headTimeout,
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client := serveInMemory(t, isFastTarget, echo).dial(t)
				_ = client.SetDeadline(time.Now().Add(2 * idleTimeout))
				started := time.Now()

				c.act(t, client)
				client.expect(t, "closed")
				if took := time.Since(started); took != c.timeout {
					t.Errorf("closed after %v, want %v", took, c.timeout)
				}
			})
		})
	}
}

func TestLargeBuffersAreBounded(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		server := serveInMemory(t, isFastTarget, echo)
		fill(server.largeBufferSlots, 1)
		largeStart := fastStart + "Large: " + strings.Repeat("b", maxSmallBuffer)

		holder := server.dial(t)
		holder.send(largeStart)

		oneTooMany := server.dial(t)
		go oneTooMany.send(largeStart)
		oneTooMany.expect(t, "431 []")

		small := server.dial(t)
		small.send(fastRequest)
		small.expect(t, byFastParser)

		// The answer frees the slot, though the connection stays.
		holder.send("\r\n\r\n")
		holder.expect(t, byFastParser)
		next := server.dial(t)
		next.send(largeStart + "\r\n\r\n")
		next.expect(t, byFastParser)
	})
}
