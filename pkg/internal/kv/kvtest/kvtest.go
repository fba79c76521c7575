// Package kvtest stands in for Redis in tests that need Go alone. The tests of
// package kv hold it to the same contract as the real server.
package kvtest

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/postern/postern/pkg/internal/kv"
)

// ErrDown is the error of every command while a Redis is down.
var ErrDown = errors.New("redis: connection refused")

// A Redis is a kv.Redis in memory, which several instances can share.
type Redis struct {
	// Down makes every command fail while it is set.
	Down atomic.Bool

	store  kv.Store
	mutex  sync.Mutex
	stream []kv.Entry
}

// NewRedis returns a Redis that keeps its values in a store. That may be nil, for a test of the stream alone.
func NewRedis(store kv.Store) *Redis {
	return &Redis{store: store}
}

// Ping implements kv.Redis.
func (r *Redis) Ping(context.Context) error {
	if r.Down.Load() {
		return ErrDown
	}
	return nil
}

// Close implements kv.Redis.
func (r *Redis) Close() error { return nil }

// Get implements kv.Store.
func (r *Redis) Get(ctx context.Context, key string) ([]byte, error) {
	if r.Down.Load() {
		return nil, ErrDown
	}
	return r.store.Get(ctx, key)
}

// Set implements kv.Store.
func (r *Redis) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	if r.Down.Load() {
		return ErrDown
	}
	return r.store.Set(ctx, key, value, lifetime)
}

// Swap implements kv.Store.
func (r *Redis) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (bool, error) {
	if r.Down.Load() {
		return false, ErrDown
	}
	return r.store.Swap(ctx, key, old, value, lifetime)
}

// Append implements kv.Stream. It drops nothing, and an entry's id is its number.
func (r *Redis) Append(_ context.Context, message []byte, _ time.Time) error {
	if r.Down.Load() {
		return ErrDown
	}

	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.stream = append(r.stream, kv.Entry{ID: strconv.Itoa(len(r.stream) + 1), Message: message})
	return nil
}

// ReadAfter implements kv.Stream.
func (r *Redis) ReadAfter(_ context.Context, id string, limit int) ([]kv.Entry, error) {
	if r.Down.Load() {
		return nil, ErrDown
	}

	r.mutex.Lock()
	defer r.mutex.Unlock()
	start, _ := strconv.Atoi(id) // zero for the empty id
	return r.stream[start:min(len(r.stream), start+limit)], nil
}
