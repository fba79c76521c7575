package network

import (
	"net/http"
	"net/netip"
	"slices"
	"testing"
)

func TestSource(t *testing.T) {
	const (
		proxy    = "127.0.0.1:4711"
		balancer = "10.0.0.5"
		unknown  = ""
	)
	proxies := Proxies{
		Trusted:       Set{netip.MustParsePrefix("127.0.0.0/8")},
		LoadBalancers: Set{netip.MustParsePrefix("10.0.0.0/24")},
	}

	for _, c := range []struct {
		name, peer   string
		forwardedFor []string
		client       string
		viaBalancer  bool
	}{
		{"an untrusted peer's word is not taken", "192.0.2.7:1", []string{"10.9.9.9"}, "192.0.2.7", false},
		{"a proxy's is", proxy, []string{"10.9.9.9, 192.0.2.7"}, "192.0.2.7", false},
		{"a call from the proxy's machine", proxy, nil, "127.0.0.1", false},
		{"behind two balancers", proxy, []string{"10.9.9.9, 192.0.2.7, 10.0.0.6," + balancer}, "192.0.2.7", true},
		{"a line for each hop", proxy, []string{"10.9.9.9", "192.0.2.7:4711", balancer}, "192.0.2.7", true},
		{"a balancer straight before Postern", balancer + ":1", []string{"192.0.2.7"}, "192.0.2.7", true},
		{"nothing behind the balancer", proxy, []string{balancer}, unknown, true},
		{"an empty entry behind it", proxy, []string{", " + balancer}, unknown, true},
		{"no address behind it", proxy, []string{"10.9.9.9, unknown, " + balancer}, unknown, true},
		{"no address from the proxy", proxy, []string{"10.9.9.9, unix:"}, unknown, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			client, _ := netip.ParseAddr(c.client)
			want := Source{Client: client, ViaBalancer: c.viaBalancer}
			got := proxies.Source(&http.Request{RemoteAddr: c.peer, Header: http.Header{"X-Forwarded-For": c.forwardedFor}})
			if got != want {
				t.Errorf("got %+v, want %+v", got, want)
			}
		})
	}
}

func TestWithLoopbackAliases(t *testing.T) {
	t.Run("a set without localhost stays as it is", func(t *testing.T) {
		set := Set{netip.MustParsePrefix("192.0.2.0/24")}
		if got, err := set.WithLoopbackAliases(); err != nil || !slices.Equal(got, set) {
			t.Errorf("got %v, %v", got, err)
		}
	})

	t.Run("a set with localhost gains this machine's addresses, and no networks", func(t *testing.T) {
		got, err := Set{netip.MustParsePrefix("::1/128")}.WithLoopbackAliases()
		if err != nil || !got.Contains(netip.MustParseAddr("127.0.0.1")) {
			t.Fatalf("got %v, %v", got, err)
		}
		for _, prefix := range got {
			if !prefix.IsSingleIP() {
				t.Errorf("it holds the network %v", prefix)
			}
		}
	})
}
