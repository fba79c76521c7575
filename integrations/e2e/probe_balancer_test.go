package e2e

import (
	"maps"
	"slices"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

// probeThroughBalancer puts HAProxy, which ends TLS and connects from source, before a proxy.
func (fixture probeFixture) probeThroughBalancer(t *testing.T, proxy, source string, w wiring) probeResult {
	w.plain = true
	w.edit = trustBalancer(source)
	b := startBalancer(t, testbed.FreeAddress(t), source, startFront(t, proxy, w).Address, probedHost)
	return fixture.probe(t, wiring{listen: b.address, certificate: b.certificate}, probedURL)
}

func TestProbeNamesAnUndeclaredBalancer(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	fixture := startProbeFixture(t)
	eachProxy(t, func(t *testing.T, name string) {
		fixture.probeThroughBalancer(t, name, balancerAddress, fixture.wiring(t)).
			fails("undeclared-balancer", balancerAddress+" in load_balancers")

		// Envoy names this one by another of the machine's addresses.
		fixture.probeThroughBalancer(t, name, "127.0.0.1", fixture.wiring(t)).fails("undeclared-balancer", "in load_balancers")
	})
}

func TestProbePassesADeclaredBalancer(t *testing.T) {
	testbed.Slow(t, "it probes many sites behind each proxy")
	t.Parallel()

	type setUp struct{ source, publicURL string }
	cases := map[string]setUp{
		"Basic only":             {balancerAddress, ""},
		"with public_url":        {balancerAddress, "https://" + authHost},
		"on the probe's address": {"127.0.0.1", "https://" + authHost},
	}
	testbed.Each(t, cases, func(t *testing.T, c setUp) {
		fixture := startProbeFixture(t, "POSTERN_LOAD_BALANCERS="+c.source, "POSTERN_PUBLIC_URL="+c.publicURL)
		eachProxy(t, func(t *testing.T, name string) {
			fixture.probeThroughBalancer(t, name, c.source, fixture.wiring(t)).passes().hasNoWarning()
		})
	})
}

// The files of 0.1.0 for these proxies drop the balancer's X-Forwarded-For.
func TestProbeSaysThatNobodyIsBehindABalancer(t *testing.T) {
	t.Parallel()

	fixture := startProbeFixture(t, "POSTERN_LOAD_BALANCERS="+balancerAddress)
	cures := map[string]string{"traefik": "forwardedHeaders.trustedIPs", "caddy": "postern.caddy"}
	eachOf(t, slices.Collect(maps.Keys(cures)), func(t *testing.T, name string) {
		w := fixture.wiring(t)
		w.release = "0.1.0"
		fixture.probeThroughBalancer(t, name, balancerAddress, w).fails("silent-balancer", cures[name])
	})
}
