package kv

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/postern/postern/integrations/testbed"
)

func openClient(t *testing.T, url string) *redisClient {
	t.Helper()
	connect, err := parseRedisURL(url)
	testbed.Must(t, err)

	client := &redisClient{client: connect()}
	t.Cleanup(func() { _ = client.Close() })
	return client
}

// grant adds ACL rules to the user "postern", whose password is "pw".
func grant(t *testing.T, server *testbed.Redis, rules string) {
	t.Helper()
	if answer := server.Do(t, strings.Fields("acl setuser postern on >pw "+rules)...); answer != "OK" {
		t.Fatal(answer)
	}
}

// useEverything calls each method in each way that needs another command.
func useEverything(t *testing.T, client *redisClient) error {
	ctx := t.Context()
	const key = "postern:test"

	_, getErr := client.Get(ctx, key)
	_, swapErr := client.Swap(ctx, key, nil, []byte("a"), time.Hour)
	_, readErr := client.ReadAfter(ctx, "", 1)

	return errors.Join(getErr, swapErr, readErr,
		client.Set(ctx, key, []byte("b"), time.Hour),
		client.Set(ctx, key, nil, 0),
		client.Append(ctx, []byte("m"), time.Unix(0, 0)),
		client.Ping(ctx))
}

func awaitWorking(t *testing.T, client *redisClient) {
	t.Helper()
	testbed.Eventually(t, "every command works", func() bool { return useEverything(t, client) == nil })
}

func TestTheManualListsTheRights(t *testing.T) {
	manual := testbed.Shipped(t, "docs/operations.md", `\|`, "|")
	for _, rules := range []string{serverRights, clusterRights, sentinelRights} {
		if !strings.Contains(manual, "`"+rules+"`") {
			t.Errorf("it lacks %s", rules)
		}
	}
}

func TestPingSeesEachMissingRight(t *testing.T) {
	server := testbed.StartRedis(t)
	url := "redis://postern:pw@" + server.Address + "/1"
	grant(t, server, serverRights)
	awaitWorking(t, openClient(t, url))

	for _, rule := range []string{"-get", "-set", "-del", "-eval", "-evalsha", "-xadd", "-xrange", "-select", "resetkeys"} {
		t.Run(rule, func(t *testing.T) {
			grant(t, server, rule)
			client := openClient(t, url)

			err := client.Ping(t.Context())
			if !errors.Is(err, ErrRefused) {
				t.Fatalf("got %v", err)
			}

			_, cure, _ := strings.Cut(err.Error(), "ACL SETUSER: ")
			grant(t, server, cure)
			awaitWorking(t, client)
		})
	}
}

func TestPingSeesAFullRedis(t *testing.T) {
	server := testbed.StartRedis(t, "--maxmemory", "1")
	client := openClient(t, server.URL)
	if err := client.Ping(t.Context()); err == nil || !strings.Contains(err.Error(), "raise its maxmemory") {
		t.Errorf("got %v", err)
	}

	server.Do(t, "config", "set", "maxmemory", "100mb")
	awaitWorking(t, client)
}

func TestPingReportsARefusalThatItsProbeMisses(t *testing.T) {
	server := testbed.StartRedis(t)
	grant(t, server, "+@all ~postern:probe:* ~postern:feed")
	client := openClient(t, "redis://postern:pw@"+server.Address)

	testbed.Eventually(t, "Ping fails", func() bool {
		_, _ = client.Get(t.Context(), "postern:sessions:x")
		return errors.Is(client.Ping(t.Context()), ErrRefused)
	})
}

func TestPingReadsAgainOnlyAfterARefusal(t *testing.T) {
	server := testbed.StartRedis(t)
	client := openClient(t, server.URL)
	testbed.Must(t, client.Ping(t.Context()))

	server.Do(t, "acl", "setuser", "default", "-get")
	testbed.Must(t, client.Ping(t.Context()))

	_, _ = client.Get(t.Context(), "k")
	client.refusal.Store(nil) // as if it were long ago
	if err := client.Ping(t.Context()); !errors.Is(err, ErrRefused) {
		t.Errorf("got %v", err)
	}
}

func TestPingLeavesNothingBehind(t *testing.T) {
	server := testbed.StartRedis(t)
	client := openClient(t, server.URL)
	testbed.Must(t, client.Ping(t.Context()))
	if keys := server.Do(t, "keys", "*"); keys != "" {
		t.Errorf("it left %s", keys)
	}

	testbed.Must(t, client.Append(t.Context(), []byte("m"), time.Unix(0, 0)))
	testbed.Must(t, client.Ping(t.Context()))
	if length := server.Do(t, "xlen", feedKey); length != "1" {
		t.Errorf("the feed has %s entries", length)
	}
}
