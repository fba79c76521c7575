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

	era   atomic.Int64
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
		r.mutex.Lock()
		defer r.mutex.Unlock()
		for _, conn := range r.conns {
			_ = conn.Close()
		}
	})
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			go r.relay(client, target)
		}
	}()
	return r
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
	era := r.era.Load()
	go func() {
		_, _ = io.Copy(client, server)
		_ = client.Close()
	}()
	for buf := make([]byte, 32<<10); ; {
		n, err := client.Read(buf)
		if err != nil {
			return
		}
		if intercept := r.Intercept.Load(); era == r.era.Load() && (intercept == nil || (*intercept)(buf[:n])) {
			_, _ = server.Write(buf[:n])
		}
	}
}

// Forget drops, in silence, all that the connections now open will send.
func (r *Relay) Forget() { r.era.Add(1) }

// Connections counts those ever made.
func (r *Relay) Connections() int {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return len(r.conns)
}
