package network

import (
	"net/netip"
	"slices"
	"strings"
	"testing"
)

func TestParse(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"a network", "10.0.0.0/8", "10.0.0.0/8"},
		{"host bits are dropped", "10.1.2.3/8", "10.0.0.0/8"},
		{"an address", "192.0.2.7", "192.0.2.7/32"},
		{"an IPv6 address", "2001:db8::1", "2001:db8::1/128"},
		{"an IPv4 address in IPv6", "::ffff:192.0.2.7", "192.0.2.7/32"},
		{"an IPv4 network in IPv6", "::ffff:10.0.0.0/104", "10.0.0.0/8"},
	} {
		t.Run(c.name, func(t *testing.T) {
			got, err := Parse([]string{c.text})
			if err != nil || !slices.Equal(got, Set{netip.MustParsePrefix(c.want)}) {
				t.Errorf("got %v, %v; want %s", got, err, c.want)
			}
		})
	}
}

func TestParseNamesWhatIsNoNetwork(t *testing.T) {
	for name, text := range map[string]string{
		"a host name":       "example.org",
		"too long a prefix": "10.0.0.0/33",
		"a port":            "192.0.2.7:80",
	} {
		t.Run(name, func(t *testing.T) {
			got, err := Parse([]string{"10.0.0.0/8", text})
			if got != nil || err == nil || !strings.Contains(err.Error(), text) {
				t.Errorf("got %v, %v", got, err)
			}
		})
	}
}

func TestAddress(t *testing.T) {
	for _, c := range []struct{ name, text, want string }{
		{"IPv4", "192.0.2.7", "192.0.2.7"},
		{"IPv4 with a port", "192.0.2.7:4711", "192.0.2.7"},
		{"IPv6", "2001:db8::1", "2001:db8::1"},
		{"IPv6 with a port", "[2001:db8::1]:4711", "2001:db8::1"},
		{"a zone", "fe80::1%eth0", "fe80::1"},
		{"IPv4 in IPv6", "[::ffff:192.0.2.7]:4711", "192.0.2.7"},
		{"a host name", "example.org:80", ""},
		{"nothing", "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			want, _ := netip.ParseAddr(c.want)
			if got, ok := Address(c.text); got != want || ok != want.IsValid() {
				t.Errorf("got %v, %v; want %q", got, ok, c.want)
			}
		})
	}
}
