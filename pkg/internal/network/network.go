// Package network holds sets of IP addresses, as rules and settings name them.
package network

import (
	"fmt"
	"net/netip"
	"strings"
)

// A Set is a list of networks.
type Set []netip.Prefix

// Parse reads networks in CIDR notation, and single addresses.
func Parse(texts []string) (Set, error) {
	var set Set
	for _, text := range texts {
		prefix, err := parsePrefix(text)
		if err != nil {
			return nil, fmt.Errorf("%q is not a network; write it like 10.0.0.0/8 or 192.0.2.7", text)
		}
		set = append(set, unmap(prefix).Masked())
	}
	return set, nil
}

// parsePrefix takes a single address for the network of that address alone.
func parsePrefix(text string) (netip.Prefix, error) {
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), nil
	}
	return netip.ParsePrefix(text)
}

// unmap turns ::ffff:10.0.0.0/104 into 10.0.0.0/8, since Address unwraps IPv4 from IPv6 too.
func unmap(prefix netip.Prefix) netip.Prefix {
	const mappedBits = 96
	if prefix.Addr().Is4In6() && prefix.Bits() >= mappedBits {
		return netip.PrefixFrom(prefix.Addr().Unmap(), prefix.Bits()-mappedBits)
	}
	return prefix
}

// Contains reports whether an address from Address is in one of the networks.
func (s Set) Contains(address netip.Addr) bool {
	for _, prefix := range s {
		if prefix.Contains(address) {
			return true
		}
	}
	return false
}

// Address reads an IP address, with or without a port. It drops the zone and
// unwraps IPv4 from IPv6, either of which would keep it out of its network.
func Address(text string) (netip.Addr, bool) {
	if strings.HasPrefix(text, "[") || strings.Count(text, ":") == 1 {
		withPort, err := netip.ParseAddrPort(text)
		return withPort.Addr().Unmap().WithZone(""), err == nil
	}
	address, err := netip.ParseAddr(text)
	return address.Unmap().WithZone(""), err == nil
}
