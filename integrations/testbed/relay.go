package testbed

import (
	"io"
	"net"
	"sync"
	"sync/atomic"
	"testing"
)

// A Relay stands between a client and a server as a firewall does, for the
// faults that no server can be made to have.
type Relay struct {
	Address string
	// Intercept, if set, sees what a client sends, and says whether to pass it on. It may block.
	Intercept atomic.Pointer[func(data []byte) bool]

	generation atomic.Int64 // how often Forget was called

	mutex sync.Mutex
	conns []net.Conn
}

// StartRelay passes connections on to an address.
func StartRelay(t testing.TB, target string) *Relay {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)

	r := &Relay{Address: listener.Addr().String()}
	t.Cleanup(func() {
		_ = listener.Close()
		r.closeConnections()
	})

	go r.accept(listener, target)
	return r
}

func (r *Relay) accept(listener net.Listener, target string) {
	for {
		client, err := listener.Accept()
		if err != nil {
			return
		}
		go r.relay(client, target)
	}
}

func (r *Relay) closeConnections() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	for _, conn := range r.conns {
		_ = conn.Close()
	}
}

func (r *Relay) relay(client net.Conn, target string) {
	defer client.Close()
	r.mutex.Lock()
	r.conns = append(r.conns, client)
	r.mutex.Unlock()

	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	defer server.Close()

	generation := r.generation.Load()
	go func() {
		_, _ = io.Copy(client, server)
		_ = client.Close()
	}()

	buf := make([]byte, 32<<10)
	for {
		n, err := client.Read(buf)
		if err != nil {
			return
		}

		forgotten := generation != r.generation.Load()
		if !forgotten && r.passes(buf[:n]) {
			_, _ = server.Write(buf[:n])
		}
	}
}

func (r *Relay) passes(data []byte) bool {
	intercept := r.Intercept.Load()
	return intercept == nil || (*intercept)(data)
}

// Forget drops, in silence, all that the connections now open will send.
func (r *Relay) Forget() { r.generation.Add(1) }

// Connections counts the connections ever made.
func (r *Relay) Connections() int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return len(r.conns)
}
