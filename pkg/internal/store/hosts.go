package store

import (
	"cmp"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"github.com/lib/pq"
)

var (
	// urlParts matches what comes before a URL's hosts, the hosts, the path, and the parameters.
	urlParts = regexp.MustCompile(`^([a-z]+://(?:[^/?#]*@)?)([^/?#]*)([^?#]*)\??([^#]*)`)
	// hostAndPort matches an IPv6 address in brackets or else a name, and then perhaps a port.
	hostAndPort = regexp.MustCompile(`^(?:\[([^\]]+)\]|([^:\[\]]+))(?::(\d+))?$`)
	// beyondDriver matches a list of hosts with an IPv6 address, or with a port before its end.
	beyondDriver = regexp.MustCompile(`:.*,|,\[`)
)

// spellOutHosts turns libpq's "host1:port1,host2:port2" into the parameters host and port, which is how the
// driver takes several servers. It returns any other URL as it is. That includes "host1,host2:port",
// for which the driver uses the one port on all hosts.
func spellOutHosts(address string) string {
	parts := urlParts.FindStringSubmatch(address)
	if parts == nil || !beyondDriver.MatchString(parts[2]) {
		return address
	}

	var hosts, ports []string
	for server := range strings.SplitSeq(parts[2], ",") {
		found := hostAndPort.FindStringSubmatch(server)
		if found == nil {
			return address
		}

		hosts = append(hosts, strings.ReplaceAll(found[1]+found[2], "&", "%26"))
		ports = append(ports, cmp.Or(found[3], "5432"))
	}

	// The driver takes the first of two parameters, so those that were given still win, as in libpq.
	parameters := parts[4] + "&host=" + strings.Join(hosts, ",") + "&port=" + strings.Join(ports, ",")
	fragment := address[len(parts[0]):]
	return parts[1] + cmp.Or(parts[3], "/") + "?" + strings.TrimPrefix(parameters, "&") + fragment
}

// withHost returns a valid URL with one server in the place of those that it names.
func withHost(address string, host pq.ConfigMultihost) string {
	parts := urlParts.FindStringSubmatch(address)

	parameters, _ := url.ParseQuery(parts[4]) // the driver, too, skips what is malformed
	parameters.Set("host", host.Host)
	parameters.Set("port", strconv.Itoa(int(host.Port)))
	if host.Hostaddr.IsValid() {
		parameters.Set("hostaddr", host.Hostaddr.String())
	} else {
		parameters.Del("hostaddr")
	}

	return parts[1] + cmp.Or(parts[3], "/") + "?" + parameters.Encode()
}

// hostsOf lists the servers in the driver's settings.
func hostsOf(settings pq.Config) []pq.ConfigMultihost {
	first := pq.ConfigMultihost{Host: settings.Host, Hostaddr: settings.Hostaddr, Port: settings.Port}
	return append([]pq.ConfigMultihost{first}, settings.Multi...)
}
