package store

import (
	"cmp"
	"net"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/lib/pq"
)

// Name says which database this is, for messages and logs: SQLite's absolute
// path, or PostgreSQL's server and database. It never holds a password.
func (s *Store) Name() string { return s.engine.location }

// postgresName names the servers and the database. It is built from the driver's settings rather
// than cut out of the URL: parameters and PG variables can choose the server too.
func postgresName(settings pq.Config) string {
	database := plainPart(cmp.Or(settings.Database, settings.User))

	var servers []string
	for _, host := range hostsOf(settings) {
		servers = append(servers, serverName(host))
	}

	return "postgres://" + strings.Join(servers, ",") + "/" + database
}

func serverName(server pq.ConfigMultihost) string {
	port := strconv.Itoa(int(server.Port))
	if server.Hostaddr.IsValid() {
		return net.JoinHostPort(server.Hostaddr.String(), port)
	}

	if address, err := netip.ParseAddr(strings.Trim(server.Host, "[]")); err == nil {
		return net.JoinHostPort(address.String(), port)
	}

	return url.PathEscape(plainPart(server.Host)) + ":" + port // the host may be a socket's folder
}

var plainPrefix = regexp.MustCompile(`^[\pL\pN._/-]*`)

// plainPart cuts a name at the first unusual character. In a mistyped URL, a password may follow it.
func plainPart(name string) string {
	plain := plainPrefix.FindString(name)
	if plain != name {
		return plain + "..."
	}

	return name
}

// hasMisplacedPassword reports whether a wrong separator has made "password=..."
// part of another value, which the driver's or the server's errors would quote.
func hasMisplacedPassword(address *url.URL) bool {
	values := []string{address.User.Username(), address.Host, address.Path}
	for key, given := range address.Query() {
		if key != "password" {
			values = append(values, given...)
		}
	}

	return strings.Contains(strings.ToLower(strings.Join(values, " ")), "password=")
}
