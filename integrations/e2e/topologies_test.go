package e2e

import (
	"fmt"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestBehindPgBouncersTransactionPooling(t *testing.T) {
	t.Parallel()

	db := testbed.Postgres(t)
	folder := testbed.Folder(t)
	address := testbed.FreeAddress(t)

	config := testbed.Write(t, folder, "pgbouncer.ini", fmt.Sprintf(`[databases]
postgres = host=127.0.0.1 port=%s user=postern
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %s
unix_socket_dir =
auth_type = any
pool_mode = transaction
server_round_robin = 1
default_pool_size = 4
ignore_startup_parameters = extra_float_digits
`, testbed.Port(db.Address), testbed.Port(address)))
	(&testbed.Process{Command: []string{"pgbouncer", config}, Address: address, Unprivileged: true}).Start(t)

	d := deploy(t, testbed.StartSlapd(t, ""), db, "POSTERN_DATABASE="+strings.Replace(db.URL, db.Address, address, 1))
	instances := []*instance{d.launch(), d.launch()} // both migrate
	d.apply(testbed.PolicyYAML)

	for i := range 5 {
		db.Exec(t, openToAnyone(fmt.Sprint("/p", i)))
		for _, postern := range instances {
			postern.await(200, "", wiki, fmt.Sprint("/p", i))
		}
	}

	for i := range 8 { // each meets a server connection that another has used
		d.run("grant", "media", fmt.Sprint("user:u", i), "--role", "student")
	}
	testbed.Eventually(t, "the audit trail is written", func() bool { return strings.Contains(d.run("audit"), "/p4") })
}

// verifySharing shows that two instances share sign-ins and sign-outs through a Redis. It calls
// afterSignIn between the two, which may disrupt or inspect that Redis.
func verifySharing(t *testing.T, url string, afterSignIn func()) {
	d := newDeployment(t, "POSTERN_REDIS="+url, withSignInPage).apply(testbed.PolicyYAML)
	a := d.serve()
	b := d.serve()
	var visitors []*visitor
	for _, user := range []string{"alice", "bob", "carol", "dana", "erin"} { // so that keys fall on every node
		visitors = append(visitors, a.visitor().signIn(user, wiki))
	}

	afterSignIn()
	for _, v := range visitors {
		cookie := v.cookie(wiki)
		testbed.Eventually(t, "the other instance reads the sign-in", func() bool {
			b.ask("bob", wiki, "/").is(200)
			return b.ask("", wiki, "/", cookie).status == 200
		})
		testbed.Eventually(t, "signing out works", func() bool {
			return v.send("POST", "https://"+wiki+"/postern/signout", "").status == 200
		})
		testbed.Eventually(t, "the other instance hears of it", func() bool { return b.ask("", wiki, "/", cookie).status == 401 })
	}
}

func TestRedisSentinelFailover(t *testing.T) {
	testbed.Slow(t, "it waits for a failover")
	t.Parallel()

	primary := testbed.StartRedis(t, "--repl-diskless-sync-delay", "0")
	address := testbed.FreeAddress(t)
	replica := testbed.StartRedis(t, "--replicaof", "127.0.0.1", testbed.Port(primary.Address))
	testbed.Eventually(t, "the replica is in step", func() bool {
		return strings.Contains(replica.Do(t, "info", "replication"), "link_status:up")
	})

	config := testbed.Write(t, testbed.Folder(t), "sentinel.conf", fmt.Sprintf(`bind 127.0.0.1
port %s
sentinel monitor main 127.0.0.1 %s 1
sentinel down-after-milliseconds main 2000
sentinel failover-timeout main 5000
`, testbed.Port(address), testbed.Port(primary.Address)))
	(&testbed.Process{Command: []string{"redis-sentinel", config}, Address: address}).Start(t)

	verifySharing(t, "redis+sentinel://"+address+"?master_name=main", func() {
		keys := primary.Do(t, "dbsize")
		testbed.Eventually(t, "the sign-ins are replicated", func() bool { return replica.Do(t, "dbsize") >= keys })
		primary.Kill()

		// Ask the sentinel: as it promotes the replica, it closes the connections of that one's clients.
		testbed.Eventually(t, "the replica takes over", func() bool {
			master := testbed.Run(t, "", "redis-cli", "-h", "127.0.0.1", "-p", testbed.Port(address),
				"sentinel", "get-master-addr-by-name", "main")
			return strings.Contains(master, testbed.Port(replica.Address))
		})
	})
}

func TestRedisCluster(t *testing.T) {
	t.Parallel()

	var nodes []*testbed.Redis
	create := []string{"--cluster-yes", "--cluster", "create"}
	for range 3 {
		node := testbed.StartRedis(t, "--cluster-enabled", "yes", "--cluster-port", testbed.Port(testbed.FreeAddress(t)))
		nodes = append(nodes, node)
		create = append(create, node.Address)
	}

	testbed.Run(t, "", "redis-cli", create...)
	for _, node := range nodes {
		testbed.Eventually(t, "the cluster is up", func() bool {
			return strings.Contains(node.Do(t, "cluster", "info"), "state:ok")
		})
	}

	verifySharing(t, "redis+cluster://"+nodes[0].Address+"?addr="+nodes[1].Address, func() {
		for _, node := range nodes {
			if node.Do(t, "dbsize") == "0" {
				t.Errorf("%s holds nothing", node.Address)
			}
		}
	})
}
