package network

import (
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
)

// Proxies says whose word to take about a client's address.
type Proxies struct{ Trusted, LoadBalancers Set }

// A Source is where a request came from.
type Source struct {
	// Client is invalid if a load balancer did not say whom it serves.
	Client      netip.Addr
	ViaBalancer bool
}

// Behind finds the source of a request that a proxy got from peer. A load
// balancer is never the client: X-Forwarded-For is read backwards, up to the
// first entry that is not one. The entries before that are the client's to invent.
func (p Proxies) Behind(peer netip.Addr, forwardedFor []string) Source {
	if !p.LoadBalancers.Contains(peer) {
		return Source{Client: peer}
	}

	for _, line := range slices.Backward(forwardedFor) {
		for line != "" {
			var address netip.Addr
			line, address = CutLastHop(line)
			if !p.LoadBalancers.Contains(address) {
				return Source{Client: address, ViaBalancer: true}
			}
		}
	}
	return Source{ViaBalancer: true}
}

// CutLastHop takes the last entry off an X-Forwarded-For list. It is invalid if it is no address.
func CutLastHop(list string) (rest string, last netip.Addr) {
	comma := strings.LastIndexByte(list, ',')
	last, _ = Address(strings.TrimSpace(list[comma+1:]))
	return list[:max(comma, 0)], last
}

// Source finds the source of a request to Postern's own pages, which a proxy may have passed on.
func (p Proxies) Source(r *http.Request) Source {
	peer, _ := Address(r.RemoteAddr)
	forwardedFor := r.Header["X-Forwarded-For"]
	if !p.Trusted.Contains(peer) || len(forwardedFor) == 0 {
		return p.Behind(peer, forwardedFor)
	}

	_, proxysPeer := CutLastHop(forwardedFor[len(forwardedFor)-1])
	return p.Behind(proxysPeer, forwardedFor)
}

// Client is the Client of a request's Source.
func (p Proxies) Client(r *http.Request) netip.Addr { return p.Source(r).Client }

// WithLoopbackAliases adds this machine's addresses to a set that holds
// localhost, since Envoy reports a peer on localhost by one of those.
func (s Set) WithLoopbackAliases() (Set, error) {
	if !s.Contains(netip.AddrFrom4([4]byte{127, 0, 0, 1})) && !s.Contains(netip.IPv6Loopback()) {
		return s, nil
	}

	interfaces, err := net.InterfaceAddrs()
	if err != nil {
		return nil, err
	}
	for _, own := range interfaces {
		text, _, _ := strings.Cut(own.String(), "/")
		if address, ok := Address(text); ok {
			s = append(s, netip.PrefixFrom(address, address.BitLen()))
		}
	}
	return s, nil
}
