package store

import (
	"context"
	"database/sql/driver"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/lib/pq"
)

var (
	errStandby = errors.New("the server is a standby, which may lag and takes no changes; " +
		"name the primary in the database setting, or all servers, as in postgres://HOST1:5432,HOST2:5432/NAME")
	errReadOnly = errors.New("the server has default_transaction_read_only on, as a former primary may have")
)

// A cluster is the PostgreSQL servers that a URL names. All of a Store's connections go to one of them, the
// primary: a standby refuses writes, and reading one that lags would bring back what has been revoked.
type cluster struct {
	address string
	servers []pq.Config
	// takesStandby is set if the URL asks for that. The driver then chooses among the hosts, as one server.
	takesStandby bool
	// skipsReadOnly is set if a primary that is read-only by default does not count.
	skipsReadOnly bool

	// current is the index of the server that last was the primary. It is tried first, so that
	// a dead server delays one connection and not each.
	current atomic.Int64
	// hasMetPrimary and hasMetStandby are set once a server has answered as such.
	hasMetPrimary, hasMetStandby atomic.Bool
}

// isReplica reports whether the URL's one server has only ever been a standby. It may be read
// then, as nothing newer has been seen: some run an instance beside each replica.
func (c *cluster) isReplica() bool {
	return len(c.servers) == 1 && c.hasMetStandby.Load() && !c.hasMetPrimary.Load()
}

// A purpose is what the connections of a pool are for.
type purpose struct {
	silence time.Duration // after which a connection fails
	writes  bool
}

var (
	forReading = purpose{silence: readSilence}
	forWriting = purpose{silence: writeSilence, writes: true}
)

func newCluster(address string, settings pq.Config) *cluster {
	c := &cluster{address: address}

	switch settings.TargetSessionAttrs {
	case "":
		c.skipsReadOnly = len(settings.Multi) > 0
	case pq.TargetSessionAttrsReadWrite:
		c.skipsReadOnly = true
	case pq.TargetSessionAttrsPrimary:
	default:
		c.takesStandby = true
		c.servers = []pq.Config{settings}
		return c
	}

	for _, host := range hostsOf(settings) {
		server := settings.Clone()
		server.Host = host.Host
		server.Hostaddr = host.Hostaddr
		server.Port = host.Port
		server.Multi = nil
		server.TargetSessionAttrs = pq.TargetSessionAttrsAny // the driver goes by a greeting, which a pooler replays
		c.servers = append(c.servers, server)
	}
	return c
}

// connect returns a connection to the primary.
func (c *cluster) connect(ctx context.Context, use purpose) (driver.Conn, error) {
	first := c.current.Load()

	var failures []error
	for step := range int64(len(c.servers)) {
		index := (first + step) % int64(len(c.servers))

		conn, err := c.connectTo(ctx, index, use)
		if err == nil {
			c.current.CompareAndSwap(first, index)
			return conn, nil
		}
		if len(c.servers) == 1 {
			return nil, err
		}

		failures = append(failures, fmt.Errorf("%s: %w", serverName(hostsOf(c.servers[index])[0]), err))
	}

	return nil, fmt.Errorf("no server is known to be the primary: %w", errors.Join(failures...))
}

func (c *cluster) connectTo(ctx context.Context, index int64, use purpose) (driver.Conn, error) {
	connector, err := pq.NewConnectorConfig(c.servers[index])
	if err != nil {
		return nil, err
	}
	connector.Dialer(dialer{silence: use.silence})

	opened, err := connector.Connect(ctx)
	if errors.Is(err, pq.ErrSSLNotSupported) {
		return nil, fmt.Errorf("%w; turn it on there, or for a server on this machine add sslmode=disable to the URL", err)
	}
	if err != nil || c.takesStandby {
		return opened, err
	}

	full, isComplete := opened.(pqConn)
	if !isComplete {
		return nil, errors.Join(errors.New("the PostgreSQL driver lacks a method that Postern needs"), opened.Close())
	}

	conn := &primaryConn{pqConn: full, cluster: c, index: index, writes: use.writes}
	if err := conn.checkRole(ctx); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// A primaryConnector makes the connections of one pool.
type primaryConnector struct {
	cluster *cluster
	use     purpose
}

func (p primaryConnector) Connect(ctx context.Context) (driver.Conn, error) {
	return p.cluster.connect(ctx, p.use)
}

func (primaryConnector) Driver() driver.Driver { return &pq.Driver{} }

// A pqConn is what database/sql uses of lib/pq's connection.
type pqConn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ConnPrepareContext
	driver.ExecerContext
	driver.QueryerContext
	driver.NamedValueChecker
	driver.Pinger
	driver.Validator
}

// A primaryConn is a connection that leaves its pool once its server is no longer the primary.
type primaryConn struct {
	pqConn
	cluster *cluster
	index   int64 // of its server
	writes  bool
}

// ResetSession runs before each reuse. It asks the server again, because a connection outlasts
// a switchover if it ends at a pooler, or if the former primary was only made read-only.
func (c *primaryConn) ResetSession(ctx context.Context) error {
	if c.index != c.cluster.current.Load() || c.checkRole(ctx) != nil {
		return driver.ErrBadConn
	}
	return nil
}

// checkRole returns an error unless the server is the primary, or a replica that is only read.
func (c *primaryConn) checkRole(ctx context.Context) error {
	const query = "SELECT pg_catalog.pg_is_in_recovery(), pg_catalog.current_setting('transaction_read_only')"

	rows, err := c.QueryContext(ctx, query, nil)
	if err != nil {
		return err
	}
	defer rows.Close()

	row := make([]driver.Value, 2)
	if err := rows.Next(row); err != nil {
		return err
	}

	if inRecovery, _ := row[0].(bool); inRecovery {
		c.cluster.hasMetStandby.Store(true)
		if c.cluster.isReplica() && !c.writes && !c.cluster.skipsReadOnly {
			return nil
		}
		return errStandby
	}

	c.cluster.hasMetPrimary.Store(true)
	if c.cluster.skipsReadOnly && row[1] != "off" {
		return errReadOnly
	}
	return nil
}

// listen calls wake at each NOTIFY, until ctx ends. It only shortens the wait for the next poll:
// notifications get lost, and behind PgBouncer's transaction pooling they never come.
func (c *cluster) listen(ctx context.Context, wake func()) {
	for ctx.Err() == nil {
		c.listenAt(ctx, c.current.Load(), wake)
	}
}

// listenAt listens at one server until another is the primary. If it refuses, as a standby does, listenAt ends a while later.
func (c *cluster) listenAt(ctx context.Context, index int64, wake func()) {
	const longestPause = 10 * time.Second

	ctx, stop := context.WithCancel(ctx)
	defer stop()

	listener := pq.NewDialListener(dialer{}, c.addressOf(index), time.Second, longestPause, nil)
	defer listener.Close()

	go func() {
		if err := listener.Listen("postern"); err != nil {
			time.AfterFunc(longestPause, stop)
		}

		for range listener.Notify {
			wake()
		}
	}()

	for c.current.Load() == index {
		select {
		case <-ctx.Done():
			return
		case <-time.After(time.Second):
		}
	}
}

// addressOf returns the URL of one server, since the driver's listener takes no settings.
func (c *cluster) addressOf(index int64) string {
	if len(c.servers) == 1 {
		return c.address
	}
	return withHost(c.address, hostsOf(c.servers[index])[0])
}
