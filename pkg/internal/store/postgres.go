package store

import (
	"context"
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

	reads, err := postgresPool(address, readSilence)
	if err != nil {
		return nil, err
	}

	writes, err := postgresPool(address, writeSilence)
	if err != nil {
		return nil, err
	}

	return &Store{reads: reads, writes: writes, engine: postgresEngine(address, settings)}, nil
}

// postgresPool returns a pool whose connections fail when the server stays silent for too long.
func postgresPool(address string, silence time.Duration) (*sqlx.DB, error) {
	connector, err := pq.NewConnector(address)
	if err != nil {
		return nil, fmt.Errorf("the PostgreSQL URL is not usable: %w", err)
	}
	connector.Dialer(dialer{silence: silence})

	pool := sqlx.NewDb(sql.OpenDB(connector), "postgres")
	pool.SetMaxOpenConns(maxConnections)
	pool.SetConnMaxIdleTime(time.Minute)
	return pool, nil
}

func postgresEngine(address string, settings pq.Config) engine {
	return engine{
		name:     "postgres",
		location: postgresName(settings),

		lockWriters: "SELECT pg_advisory_xact_lock(hashtext('postern write'))",
		setActor:    "SELECT set_config('postern.actor', ?, true)",
		hasSchema:   "SELECT to_regclass('schema_versions') IS NOT NULL",
		unixSeconds: "CAST(floor(extract(epoch FROM at)) AS bigint)",

		rowsPerInsert: 500,
		snapshot:      sql.LevelRepeatableRead,

		listen:    func(ctx context.Context, wake func()) { listen(ctx, address, wake) },
		isMissing: func() bool { return false },
	}
}

// listen calls wake at each NOTIFY, until ctx ends. It only shortens the wait for the next poll:
// notifications get lost, and behind PgBouncer's transaction pooling they never come.
func listen(ctx context.Context, address string, wake func()) {
	listener := pq.NewDialListener(dialer{}, address, time.Second, 10*time.Second, nil)
	context.AfterFunc(ctx, func() { _ = listener.Close() })

	if err := listener.Listen("postern"); err != nil {
		return
	}

	for range listener.Notify {
		wake()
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
