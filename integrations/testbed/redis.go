package testbed

import (
	"strings"
	"testing"
)

// A Redis is a running server.
type Redis struct {
	*Process
	URL string
}

// StartRedis starts a server that saves nothing.
func StartRedis(t testing.TB, options ...string) *Redis {
	t.Helper()
	address := FreeAddress(t)
	command := append([]string{"redis-server", "--bind", "127.0.0.1", "--port", Port(address), "--save", ""}, options...)
	server := &Process{Command: command, Address: address}
	return &Redis{Process: server.Start(t), URL: "redis://" + address}
}

// Do runs a command, and returns its answer.
func (r *Redis) Do(t testing.TB, command ...string) string {
	t.Helper()
	args := append([]string{"-h", "127.0.0.1", "-p", Port(r.Address)}, command...)
	return strings.TrimSpace(Run(t, "", "redis-cli", args...))
}
