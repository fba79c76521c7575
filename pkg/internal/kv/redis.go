package kv

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/redis/go-redis/v9"
	"github.com/redis/go-redis/v9/logging"
)

const (
	redisTimeout = 400 * time.Millisecond
	// After a failure, commands fail at once for this long or until Redis answers
	// a Ping or a ReadAfter, so that a hung Redis delays one request and not all.
	backoffTime = 2 * time.Second
	// messageField names the one field of a stream's entry.
	messageField = "m"
	// maxFeedLength bounds the feed, however fast people sign out. Running instances have read what is cut off.
	maxFeedLength = 100_000
	// cutFeedEvery says which appends trim the feed by length instead of by age. XADD cannot do both.
	cutFeedEvery = 100
)

// A redisClient is Redis, over the network.
type redisClient struct {
	client  redis.UniversalClient
	failure atomic.Pointer[failure] // nil if the last command was answered
	refusal atomic.Pointer[failure] // the last time that Redis was full or denied a command
	// mayGet is set from a good probe until the next refusal. Probes then leave GET out, so that Redis's
	// counts of reads, hits and misses remain those of people's requests.
	mayGet  atomic.Bool
	appends atomic.Int64
}

type failure struct {
	err error
	at  time.Time
}

func init() { logging.Disable() } // its own lines are not structured, and callers log the errors

// OpenRedis takes a URL as ValidateRedisURL does, and connects to nothing yet.
func OpenRedis(address string) (Redis, error) {
	connect, err := parseRedisURL(address)
	if err != nil {
		return nil, err
	}
	return &redisClient{client: connect()}, nil
}

// runUnlessFailing is run, except that it repeats a recent failure at once.
func (r *redisClient) runUnlessFailing(ctx context.Context, command func(context.Context) error) error {
	if last := r.failure.Load(); last != nil && time.Since(last.at) < backoffTime {
		return last.err
	}
	return r.run(ctx, command)
}

// run is send, and keeps a refusal for Ping to report.
func (r *redisClient) run(ctx context.Context, command func(context.Context) error) error {
	err := r.send(ctx, command)
	if errors.Is(err, ErrRefused) {
		r.refusal.Store(&failure{err, time.Now()})
		r.mayGet.Store(false)
	}
	return err
}

// send gives a command its deadline, and notes whether Redis answered. An absent key is no error.
func (r *redisClient) send(ctx context.Context, command func(context.Context) error) error {
	// A caller that gives up says nothing about Redis.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), redisTimeout)
	defer cancel()

	err := command(ctx)
	if err == nil || errors.Is(err, redis.Nil) {
		r.failure.Store(nil)
		return nil
	}

	// A replica may have taken over, and go-redis would ask only once a minute. This does not wait.
	if cluster, isCluster := r.client.(*redis.ClusterClient); isCluster {
		cluster.ReloadState(ctx)
	}

	err = r.explain(err)
	if _, isAnswer := errors.AsType[redis.Error](err); !isAnswer {
		r.failure.Store(&failure{err, time.Now()})
	}
	return err
}

func (r *redisClient) Close() error { return r.client.Close() }

func (r *redisClient) Get(ctx context.Context, key string) ([]byte, error) {
	var value []byte
	err := r.runUnlessFailing(ctx, func(ctx context.Context) (err error) {
		value, err = r.client.Get(ctx, key).Bytes()
		return err
	})
	if len(value) == 0 {
		return nil, err
	}
	return value, err
}

func (r *redisClient) Set(ctx context.Context, key string, value []byte, lifetime time.Duration) error {
	return r.runUnlessFailing(ctx, func(ctx context.Context) error {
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

func (r *redisClient) Swap(ctx context.Context, key string, old, value []byte, lifetime time.Duration) (bool, error) {
	swapped := false
	err := r.runUnlessFailing(ctx, func(ctx context.Context) (err error) {
		swapped, err = swapScript.Run(ctx, r.client, []string{key}, old, value, lifetime.Milliseconds()).Bool()
		return err
	})
	return swapped, err
}

func (r *redisClient) Append(ctx context.Context, message []byte, dropBefore time.Time) error {
	entry := &redis.XAddArgs{Stream: feedKey, Values: []any{messageField, message}}
	if r.appends.Add(1)%cutFeedEvery == 0 {
		entry.MaxLen = maxFeedLength
	} else {
		entry.MinID = strconv.FormatInt(dropBefore.UnixMilli(), 10)
	}

	return r.runUnlessFailing(ctx, func(ctx context.Context) error { return r.client.XAdd(ctx, entry).Err() })
}

func (r *redisClient) ReadAfter(ctx context.Context, id string, limit int) ([]Entry, error) {
	start := "(" + id
	if id == "" {
		start = "-"
	}

	var page []redis.XMessage
	err := r.run(ctx, func(ctx context.Context) (err error) {
		page, err = r.client.XRangeN(ctx, feedKey, start, "+", int64(limit)).Result()
		return err
	})

	entries := make([]Entry, len(page))
	for i, entry := range page {
		message, _ := entry.Values[messageField].(string)
		entries[i] = Entry{entry.ID, []byte(message)}
	}
	return entries, err
}
