package fastlane

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"
)

const (
	headTimeout = 2 * time.Second
	idleTimeout = time.Hour
)

func isFastTarget(target string) bool { return strings.HasPrefix(target, "/fast") }

// A testServer is a running Server, and the way to connect to it.
type testServer struct {
	*Server
	connect func() (net.Conn, error)
}

func serve(t *testing.T, listener net.Listener, isFast func(string) bool, handler http.HandlerFunc) *Server {
	fallback := &http.Server{
		Handler:           handler,
		MaxHeaderBytes:    64 << 10,
		ReadHeaderTimeout: headTimeout,
		IdleTimeout:       idleTimeout,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	s := New(fallback, listener, isFast)

	go s.Serve()
	t.Cleanup(func() { s.Shutdown(context.Background()) })
	return s
}

func serveOnLoopback(t *testing.T, isFast func(string) bool, handler http.HandlerFunc) testServer {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}

	connect := func() (net.Conn, error) { return net.Dial("tcp", listener.Addr().String()) }
	return testServer{Server: serve(t, listener, isFast, handler), connect: connect}
}

func serveInMemory(t *testing.T, isFast func(string) bool, handler http.HandlerFunc) testServer {
	listener, connect := listenInMemory()
	return testServer{Server: serve(t, listener, isFast, handler), connect: connect}
}

// listenInMemory makes its connections of pipes, which keep to the clock of a synctest bubble.
func listenInMemory() (net.Listener, func() (net.Conn, error)) {
	listener := newHandoverListener(&net.TCPAddr{})
	connect := func() (net.Conn, error) {
		near, far := net.Pipe()
		if !listener.offer(far) {
			return nil, net.ErrClosed
		}
		return near, nil
	}
	return listener, connect
}

// A client is one connection to a testServer.
type client struct {
	net.Conn
	answers *bufio.Reader
}

func (s testServer) dial(t *testing.T) client {
	t.Helper()
	socket, err := s.connect()
	if err != nil {
		t.Fatal(err)
	}

	t.Cleanup(func() { _ = socket.Close() })
	_ = socket.SetDeadline(time.Now().Add(time.Minute))
	return client{Conn: socket, answers: bufio.NewReader(socket)}
}

// send ignores errors, since the server may rightly have closed. The answer shows whether it has.
func (c client) send(text string) { _, _ = io.WriteString(c, text) }

func (c client) get(target string) { c.send("GET " + target + " HTTP/1.1\r\nHost: h\r\n\r\n") }

// expect reads an answer for each of wants. It spells one as its status, its Echo headers and its
// body; the connection's end is "closed", and the client's timeout is "silent".
func (c client) expect(t *testing.T, wants ...string) {
	t.Helper()
	for _, want := range wants {
		if got := c.nextAnswer(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func (c client) nextAnswer() string {
	_, err := c.answers.Peek(1)
	if errors.Is(err, os.ErrDeadlineExceeded) {
		return "silent"
	}

	response, err := http.ReadResponse(c.answers, nil)
	if err != nil {
		return "closed"
	}
	defer response.Body.Close()

	body, _ := io.ReadAll(response.Body)
	return strings.TrimSpace(fmt.Sprint(response.StatusCode, " ", response.Header["Echo"], " ", string(body)))
}

// echo answers 202, and says who has parsed the request. Some headers make it misbehave.
func echo(w http.ResponseWriter, r *http.Request) {
	if r.Header["Silent"] != nil {
		return
	}
	if r.Header["Panic"] != nil {
		panic("a bug")
	}
	if name := r.Header.Get("Name"); name != "" {
		w.Header().Set("Echo", name[:1]+"\r\nEcho: injected")
	}

	parsedBy := "net/http"
	if r.URL == nil {
		parsedBy = "fast"
	}
	body, _ := io.ReadAll(r.Body)
	w.WriteHeader(http.StatusAccepted)
	fmt.Fprintf(w, "%s %s", parsedBy, body)
}

// These are echo's answers to a plain request.
const (
	byFastParser = "202 [] fast"
	byNetHTTP    = "202 [] net/http"
)

// fill takes all but some of a semaphore's slots.
func fill(slots chan struct{}, leave int) {
	for range cap(slots) - leave {
		slots <- struct{}{}
	}
}
