package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/coder/websocket"
)

// An echo is what the application behind the proxy received.
type echo struct {
	Method, Target string
	Header         http.Header
	BodyLength     int64
}

// startUpstream starts an application that echoes each request, and returns its address.
func startUpstream(t *testing.T) string {
	return startApplication(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Upgrade") == "websocket" {
			echoWebSocket(w, r)
			return
		}

		length, _ := io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "text/plain")
		_ = json.NewEncoder(w).Encode(echo{Method: r.Method, Target: r.RequestURI, Header: r.Header, BodyLength: length})
	}))
}

// startApplication serves a handler until the test ends, and returns its address.
func startApplication(t *testing.T, handler http.Handler) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

// echoWebSocket sends one message back, with the user's name added.
func echoWebSocket(w http.ResponseWriter, r *http.Request) {
	socket, err := websocket.Accept(w, r, &websocket.AcceptOptions{InsecureSkipVerify: true})
	if err != nil {
		return
	}

	kind, message, _ := socket.Read(r.Context())
	_ = socket.Write(r.Context(), kind, append(message, " "+r.Header.Get("Remote-User")...))
	_ = socket.Close(websocket.StatusNormalClosure, "")
}

// upstream turns a reply into the headers that the application saw.
func (r reply) upstream() reply {
	r.t.Helper()
	var seen echo
	if err := json.Unmarshal([]byte(r.is(http.StatusOK).body), &seen); err != nil {
		r.t.Errorf("not the application's answer: %v", err)
	}
	r.header = seen.Header
	return r
}
