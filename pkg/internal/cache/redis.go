package cache

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
)

const (
	redisTimeout = 400 * time.Millisecond
	// After a failure, commands fail at once for this long or until a Ping
	// succeeds, so that a hung Redis delays one request and not all.
	redisRest = 2 * time.Second
)

// Redis is a Store that instances share.
type Redis struct {
	client  redis.UniversalClient
	failure atomic.Pointer[failure]
}

type failure struct {
	err error
	at  time.Time
}

func init() { logging.Disable() } // its own lines are not structured, and callers log the errors

// OpenRedis takes a redis:// or rediss:// URL, with "+sentinel" or "+cluster"
// after the scheme for those. It connects to nothing yet, and its errors never
// quote the password.
func OpenRedis(address string) (*Redis, error) {
	parsed, err := url.Parse(address)
	if err != nil || strings.Contains(parsed.Opaque+parsed.EscapedPath()+parsed.RawQuery+parsed.Fragment, "@") { // a password that was cut short
		return nil, errors.New("the Redis URL is malformed; percent-encode any / ? # @ or % in its password")
	}
	scheme, topology, _ := strings.Cut(parsed.Scheme, "+")
	parsed.Scheme = scheme
	client, err := newClient(topology, parsed.String())
	if err != nil {
		return nil, fmt.Errorf("%w; write it like redis://:PASSWORD@HOST:6379/0", err)
	}
	return &Redis{client: client}, nil
}

// newClient turns retries off: with them, one command to a dead server takes seconds.
func newClient(topology, address string) (redis.UniversalClient, error) {
	switch topology {
	case "":
		o, err := redis.ParseURL(address)
		if err != nil {
			return nil, err
		}
		o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, redisTimeout
		return redis.NewClient(o), nil
	case "sentinel":
		o, err := redis.ParseFailoverURL(address)
		if err != nil {
			return nil, err
		} else if o.MasterName == "" {
			return nil, errors.New("a Sentinel URL needs ?master_name=NAME")
		}
		o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, redisTimeout
		return redis.NewFailoverClient(o), nil
	case "cluster":
		o, err := redis.ParseClusterURL(address)
		if err != nil {
			return nil, err
		}
		o.ContextTimeoutEnabled, o.MaxRetries, o.DialerRetries, o.DialTimeout = true, -1, 1, redisTimeout
		return redis.NewClusterClient(o), nil
	}
	return nil, fmt.Errorf("%q is neither sentinel nor cluster", topology)
}

// Close releases the connections.
func (r *Redis) Close() error { return r.client.Close() }

// Ping asks Redis even while other commands are spared it.
func (r *Redis) Ping(ctx context.Context) error {
	return r.ask(ctx, func(ctx context.Context) error { return r.client.Ping(ctx).Err() })
}

func (r *Redis) do(ctx context.Context, command func(context.Context) error) error {
	if last := r.failure.Load(); last != nil && time.Since(last.at) < redisRest {
		return last.err
	}
	return r.ask(ctx, command)
}

func (r *Redis) ask(ctx context.Context, command func(context.Context) error) error {
	// A caller that gives up says nothing about Redis.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), redisTimeout)
	defer cancel()
	err := command(ctx)
	if err == nil || errors.Is(err, redis.Nil) {
		r.failure.Store(nil)
		return nil
	}
	err = fmt.Errorf("redis: %w", err)
	if answer := redis.Error(nil); !errors.As(err, &answer) {
		r.failure.Store(&failure{err, time.Now()})
	}
	return err
}

// Get implements Store.
func (r *Redis) Get(ctx context.Context, key string) (value []byte, err error) {
	err = r.do(ctx, func(ctx context.Context) (err error) {
		value, err = r.client.Get(ctx, key).Bytes()
		return err
	})
	if len(value) == 0 {
		value = nil
	}
	return value, err
}

// Set implements Store.
func (r *Redis) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	return r.do(ctx, func(ctx context.Context) error {
		if lifetime < time.Millisecond { // SET would keep it for ever
			return r.client.Del(ctx, key).Err()
		}
		return r.client.Set(ctx, key, value, lifetime).Err()
	})
}

var swapScript = redis.NewScript(`
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return 0 end
if tonumber(ARGV[3]) > 0 then redis.call('SET', KEYS[1], ARGV[2], 'PX', ARGV[3]) else redis.call('DEL', KEYS[1]) end
return 1`)

// Swap implements Store.
func (r *Redis) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (swapped bool, err error) {
	err = r.do(ctx, func(ctx context.Context) (err error) {
		swapped, err = swapScript.Run(ctx, r.client, []string{key}, old, value, lifetime.Milliseconds()).Bool()
		return err
	})
	return swapped, err
}
