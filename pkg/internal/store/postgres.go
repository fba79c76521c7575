package store

import (
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"time"

	"github.com/jmoiron/sqlx"
	"github.com/lib/pq"
)

// How long the server may stay silent. lib/pq does not interrupt a blocked
// read when a context ends, so these are set on the connections themselves.
const (
	dialTimeout  = 5 * time.Second
	readSilence  = 15 * time.Second
	writeSilence = 5 * time.Minute // a writer may queue behind a large import
)

// parsePostgresURL returns the settings that the driver finds in a URL. Its errors never quote the password.
func parsePostgresURL(address string) (pq.Config, error) {
	address = spellOutHosts(address)

	// An @ beyond the host means that the password was cut short, and errors would quote the rest.
	parsed, err := url.Parse(address)
	if err != nil || strings.Contains(parsed.EscapedPath()+parsed.RawQuery+parsed.Fragment, "@") {
		return pq.Config{}, errors.New("the PostgreSQL URL is malformed; percent-encode any / ? # @ or % in its password")
	}

	if hasMisplacedPassword(parsed) {
		return pq.Config{}, errors.New("the PostgreSQL URL is malformed; " +
			"put ? before its first parameter, and & before each other one")
	}

	settings, err := pq.NewConfig(address)
	if err != nil {
		return pq.Config{}, fmt.Errorf("the PostgreSQL URL is not usable: %w", err)
	}
	return settings, nil
}

func openPostgres(address string) (*Store, error) {
	settings, err := parsePostgresURL(address)
	if err != nil {
		return nil, err
	}

	servers := newCluster(spellOutHosts(address), settings)
	audits := postgresPool(servers, forReading)
	audits.SetMaxOpenConns(maxAuditQueries)

	return &Store{
		reads:   postgresPool(servers, forReading),
		writes:  postgresPool(servers, forWriting),
		follows: postgresPool(servers, forReading),
		audits:  audits,
		engine:  postgresEngine(servers, settings),
	}, nil
}

// postgresPool returns a pool of connections to the primary, which fail when it stays silent for too long.
func postgresPool(servers *cluster, use purpose) *sqlx.DB {
	pool := sqlx.NewDb(sql.OpenDB(primaryConnector{cluster: servers, use: use}), "postgres")
	pool.SetMaxOpenConns(maxConnections)
	pool.SetConnMaxIdleTime(time.Minute)
	return pool
}

func postgresEngine(servers *cluster, settings pq.Config) engine {
	return engine{ //nolint:gosec // lockCredentials is a statement
		name:     "postgres",
		location: postgresName(settings),

		lockWriters: "SELECT pg_advisory_xact_lock(hashtext('postern write'))",
		setActor:    "SELECT set_config('postern.actor', ?, true)",
		hasSchema:   "SELECT to_regclass('schema_versions') IS NOT NULL",
		unixSeconds: "CAST(floor(extract(epoch FROM at)) AS bigint)",
		tokenOwner:  `lower(user_name COLLATE "C")`,

		catalog:      postgresCatalog,
		lockTables:   postgresLockTables,
		hasInexact:   postgresHasInexact,
		settingsJSON: "settings",
		recordChange: "INSERT INTO changes (revision_id, table_name, before, after) " +
			"SELECT id, ?, ?, ? FROM revisions WHERE number IS NULL",
		forEachScope: postgresForEachScope,

		lockCredentials: "SELECT pg_advisory_xact_lock(hashtext('postern credentials'))",
		lockOwner:       "SELECT 1 FROM %s WHERE name = ? FOR UPDATE",
		rowLock:         " FOR NO KEY UPDATE",
		limitLockWaits:  "SELECT set_config('lock_timeout', ?, true)",
		latest:          sql.LevelReadCommitted,

		rowsPerInsert: 500,
		snapshot:      sql.LevelRepeatableRead,

		listen:    servers.listen,
		isMissing: func() bool { return false },
		isReplica: servers.isReplica,
	}
}

// A dialer makes connections that fail after a silence, unless that is zero.
type dialer struct{ silence time.Duration }

func (d dialer) Dial(network, address string) (net.Conn, error) {
	return d.DialTimeout(network, address, dialTimeout)
}

func (d dialer) DialTimeout(network, address string, timeout time.Duration) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: timeout}).Dial(network, address)
	if err != nil {
		return nil, err
	}

	if d.silence == 0 {
		return conn, nil
	}
	return &deadlineConn{Conn: conn, silence: d.silence, readTimeout: dialTimeout}, nil
}

// A deadlineConn sets a new deadline before each read and write.
type deadlineConn struct {
	net.Conn
	silence     time.Duration
	readTimeout time.Duration // shorter for the first answer, which a hung server never gives
}

func (c *deadlineConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.readTimeout))
	c.readTimeout = c.silence
	return c.Conn.Read(p)
}

func (c *deadlineConn) Write(p []byte) (int, error) {
	_ = c.SetWriteDeadline(time.Now().Add(c.silence))
	return c.Conn.Write(p)
}
