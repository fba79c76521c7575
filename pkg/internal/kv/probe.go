package kv

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/redis/go-redis/v9"
)

// The ACL rules that Postern's Redis user needs. A cluster needs clusterRights as well.
const (
	serverRights  = "~postern:* +get +set +del +eval +evalsha +xadd +xrange +select"
	clusterRights = "+cluster|slots +command +asking"
)

const (
	probePrefix = "postern:probe:"
	// probeCandidates is how many keys are tried to find one for each master of a cluster.
	probeCandidates = 1000
	// refusalTime is how long Ping repeats that Redis was full or denied a command. At the edge
	// of its memory it refuses only now and then, and a probe could miss that.
	refusalTime = 5 * time.Second
)

var probeScript = redis.NewScript("return 1")

// Ping tries each command that Postern uses, since a Redis that is full or denies one still answers PING.
func (r *redisClient) Ping(ctx context.Context) error {
	if err := r.send(ctx, r.probe); err != nil {
		return err
	}
	r.mayGet.Store(true)

	if last := r.refusal.Load(); last != nil && time.Since(last.at) < refusalTime {
		return last.err
	}
	return nil
}

// probe takes one round trip, and leaves nothing behind.
func (r *redisClient) probe(ctx context.Context) error {
	keys, err := r.probeKeys(ctx)
	if err != nil {
		return err
	}

	pipe := r.client.Pipeline()
	for _, key := range keys {
		pipe.Set(ctx, key, "", time.Second)
		pipe.Del(ctx, key)
		probeScript.Eval(ctx, pipe, []string{key})
		probeScript.EvalSha(ctx, pipe, []string{key})
		if !r.mayGet.Load() {
			pipe.Get(ctx, key)
		}
	}

	pipe.XRangeN(ctx, feedKey, "-", "+", 1)
	// Redis checks its memory and the rights first. Then it finds this id too small, and appends nothing.
	pipe.XAdd(ctx, &redis.XAddArgs{Stream: feedKey, NoMkStream: true, ID: "0-1", Values: []any{messageField, ""}})

	return firstHarm(ctx, pipe)
}

// firstHarm runs a probe's commands, and returns the first error that is not harmless.
func firstHarm(ctx context.Context, pipe redis.Pipeliner) error {
	commands, err := pipe.Exec(ctx)
	if !isHarmless(err) {
		return err
	}

	for _, command := range commands { // Exec returns only the first error
		if !isHarmless(command.Err()) {
			return command.Err()
		}
	}
	return nil
}

// isHarmless reports whether a probe may get this answer from a Redis that works.
func isHarmless(err error) bool {
	return err == nil || errors.Is(err, redis.Nil) || redis.HasErrorPrefix(err, "The ID specified in XADD")
}

// probeKeys returns a key for each server that holds keys.
func (r *redisClient) probeKeys(ctx context.Context) ([]string, error) {
	cluster, isCluster := r.client.(*redis.ClusterClient)
	if !isCluster {
		return []string{probePrefix + "0"}, nil
	}

	var keys []string
	covered := map[*redis.Client]bool{}
	for i := range probeCandidates {
		key := probePrefix + strconv.Itoa(i)
		master, err := cluster.MasterForKey(ctx, key)
		if err != nil {
			return nil, err
		}

		if !covered[master] {
			covered[master] = true
			keys = append(keys, key)
		}
	}
	return keys, nil
}

// ErrRefused marks the errors of a Redis that is full or denies a command. Their text has the cure.
var ErrRefused = errors.New("redis refuses a command")

// explain names Redis in an error, and adds the cure for a refusal.
func (r *redisClient) explain(err error) error {
	switch {
	case redis.IsOOMError(err):
		return fmt.Errorf("%w: %w; it is full, so raise its maxmemory", ErrRefused, err)
	case redis.IsPermissionError(err):
		return fmt.Errorf("%w: %w; add these rules to Postern's user with ACL SETUSER: %s", ErrRefused, err, r.rights())
	}
	return fmt.Errorf("redis: %w", err)
}

func (r *redisClient) rights() string {
	if _, isCluster := r.client.(*redis.ClusterClient); isCluster {
		return serverRights + " " + clusterRights
	}
	return serverRights
}
