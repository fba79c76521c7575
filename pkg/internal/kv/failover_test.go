package kv

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"github.com/postern/postern/integrations/testbed"
)

// sentinelRights are the ACL rules for Postern's user on a sentinel.
const sentinelRights = "&* +sentinel|get-master-addr-by-name +sentinel|sentinels +subscribe +ping"

// expectRecovery counts failures rather than time, which a busy machine would stretch. Each takes a
// command's deadline at most, so the minute after which go-redis reloads by itself holds many more.
func expectRecovery(t *testing.T, client *redisClient) {
	t.Helper()
	var err error
	for range 40 {
		err = useEverythingPromptly(t, client)
		if err == nil {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
	t.Fatalf("it has not recovered: %v", err)
}

// useEverythingPromptly waits for a hung server once, and not for each command.
func useEverythingPromptly(t *testing.T, client *redisClient) error {
	if _, err := client.ReadAfter(t.Context(), "", 1); err != nil {
		return err
	}
	return useEverything(t, client)
}

// startCluster starts three masters, on which Postern has the rights that the manual lists.
func startCluster(t *testing.T) []*testbed.Redis {
	testbed.Slow(t, "it forms a cluster")
	t.Parallel()

	masters := []*testbed.Redis{startNode(t), startNode(t), startNode(t)}
	testbed.Run(t, "", "redis-cli", "--cluster-yes", "--cluster", "create",
		masters[0].Address, masters[1].Address, masters[2].Address)
	return masters
}

func startNode(t *testing.T) *testbed.Redis {
	node := testbed.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", testbed.Port(testbed.FreeAddress(t)),
		"--repl-diskless-sync-delay", "0")
	grant(t, node, serverRights+" "+clusterRights)
	return node
}

func TestPingSeesEachMasterOfACluster(t *testing.T) {
	masters := startCluster(t)
	client := openClient(t, "redis+cluster://postern:pw@"+masters[0].Address)

	for _, master := range masters {
		awaitWorking(t, client)

		master.Do(t, "config", "set", "maxmemory", "1")
		testbed.Eventually(t, "Ping fails", func() bool { return errors.Is(client.Ping(t.Context()), ErrRefused) })
		master.Do(t, "config", "set", "maxmemory", "0")
	}
}

// addReplica gives a master a replica, and returns it once all masters know it.
func addReplica(t *testing.T, master *testbed.Redis, masters []*testbed.Redis) *testbed.Redis {
	replica := startNode(t)
	id := master.Do(t, "cluster", "myid")
	busPort := strings.Fields(master.Do(t, "config", "get", "cluster-port"))[1]
	replica.Do(t, "cluster", "meet", "127.0.0.1", testbed.Port(master.Address), busPort)

	testbed.Eventually(t, "the replica joins", func() bool { return replica.Do(t, "cluster", "replicate", id) == "OK" })
	for _, other := range masters {
		testbed.Eventually(t, "it is known", func() bool {
			return strings.Contains(other.Do(t, "cluster", "nodes"), replica.Address) &&
				strings.Contains(replica.Do(t, "cluster", "nodes"), other.Address)
		})
	}
	return replica
}

func TestAClusterFailover(t *testing.T) {
	for name, signal := range map[string]syscall.Signal{"dead": syscall.SIGKILL, "hung": syscall.SIGSTOP} {
		t.Run(name, func(t *testing.T) {
			masters := startCluster(t)
			client := openClient(t, "redis+cluster://postern:pw@"+masters[0].Address)
			awaitWorking(t, client)

			var failing *testbed.Redis
			for _, master := range masters {
				if master.Do(t, "exists", feedKey) == "1" {
					failing = master
				}
			}
			replica := addReplica(t, failing, masters)

			failing.Signal(signal)
			replica.Do(t, "cluster", "failover", "takeover")
			for _, master := range masters {
				testbed.Eventually(t, "the replica takes over", func() bool {
					return master == failing || strings.Contains(master.Do(t, "exists", feedKey), replica.Address)
				})
			}

			expectRecovery(t, client)
		})
	}
}

// startSentinel starts a sentinel with a config, in which it fills in its own port.
func startSentinel(t *testing.T, config string) *testbed.Redis {
	address := testbed.FreeAddress(t)
	config = "bind 127.0.0.1\n" + strings.ReplaceAll(config, "PORT", testbed.Port(address))
	file := testbed.Write(t, testbed.Folder(t), "sentinel.conf", config)

	sentinel := &testbed.Process{Command: []string{"redis-sentinel", file}, Address: address}
	return &testbed.Redis{Process: sentinel.Start(t)}
}

func TestAHungSentinelIsLeft(t *testing.T) {
	testbed.Slow(t, "it waits for a hung server")
	t.Parallel()

	master := testbed.StartRedis(t)
	config := "port PORT\nsentinel monitor main 127.0.0.1 " + testbed.Port(master.Address) + " 1\n"
	first := startSentinel(t, config)
	second := startSentinel(t, config)
	grant(t, first, sentinelRights)

	client := openClient(t, "redis+sentinel://postern:pw@"+first.Address+"?master_name=main&addr="+second.Address)
	awaitWorking(t, client) // by the first, since only that knows the user
	grant(t, second, sentinelRights)

	first.Signal(syscall.SIGSTOP)
	master.Do(t, "client", "kill", "type", "normal")
	expectRecovery(t, client)
}

func TestTheMastersCertificate(t *testing.T) {
	authority := testbed.NewCertificate(t, "authority.test")
	sentinels := authority.Issue(t, "localhost", nil)

	for _, c := range []struct {
		name        string
		certificate testbed.Certificate
		accepted    bool
	}{
		{"for its own address", authority.Issue(t, "127.0.0.1", nil), true},
		{"shared with the sentinel", sentinels, true},
		{"for another host", authority.Issue(t, "other.test", nil), false},
		{"from another authority", testbed.NewCertificate(t, "127.0.0.1"), false},
	} {
		t.Run(c.name, func(t *testing.T) {
			port := testbed.Port(testbed.FreeAddress(t))
			testbed.StartRedis(t, "--tls-port", port, "--tls-auth-clients", "no",
				"--tls-cert-file", c.certificate.File, "--tls-key-file", c.certificate.KeyFile)
			sentinel := startSentinel(t, fmt.Sprintf("port 0\ntls-port PORT\ntls-auth-clients no\ntls-replication yes\n"+
				"tls-cert-file %s\ntls-key-file %s\ntls-ca-cert-file %s\nsentinel monitor main 127.0.0.1 %s 1\n",
				sentinels.File, sentinels.KeyFile, authority.File, port))

			client := openClient(t, "rediss+sentinel://localhost:"+testbed.Port(sentinel.Address)+"?master_name=main")
			client.client.(*redis.Client).Options().TLSConfig.RootCAs = authority.Pool

			var err error
			testbed.Eventually(t, "the handshake ends", func() bool {
				err = client.Ping(t.Context())
				return err == nil || strings.Contains(err.Error(), "x509")
			})
			if (err == nil) != c.accepted {
				t.Errorf("got %v", err)
			}
		})
	}
}
