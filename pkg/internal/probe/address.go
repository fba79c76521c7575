package probe

import (
	"context"
	"fmt"
	"net/http"
	"net/netip"
)

// forgedClient is reserved for documentation (RFC 5737), and only ever appears in headers.
var forgedClient = netip.MustParseAddr("198.51.100.80")

// inspectClient compares the client address that Postern was told with the probe's own.
func (p *prober) inspectClient(ctx context.Context, probed *probedPath) {
	r := reportRequest(probed.path)
	unforged := probed.get
	if hasSecondSource(unforged) {
		r.fromSecondSource = true
		if second := p.client.send(ctx, r); second.report != nil {
			unforged = second
		} else {
			r.fromSecondSource = false // this system has only 127.0.0.1, or the proxy accepts no other
		}
	}

	r.header = http.Header{"X-Forwarded-For": {forgedClient.String()}, "X-Real-Ip": {forgedClient.String()}}
	forged := p.client.send(ctx, r)
	p.judgeClient(unforged, forged)
}

// judgeClient records what the answers to one request, without and with a forged address, show.
func (p *prober) judgeClient(unforged, forged answer) {
	const subject = "client"

	own := unforged.source
	told := unforged.report.Client
	mismatch := fmt.Sprintf("the request came from %s, but Postern was told %s", own, told)
	switch {
	case p.LoadBalancers.Contains(own):
		p.warn(subject, fmt.Sprintf("%s is in load_balancers; to check the client's address, probe from another", own), nil)
	case forged.report != nil && forged.report.Client == forgedClient:
		p.fail(subject, "a client can choose its address with X-Forwarded-For or X-Real-IP", nil, trustedAddress)
	case !told.IsValid():
		p.fail(subject, "Postern finds no client behind the load balancer", nil, silentBalancer(p.result.Proxy))
	case told == own:
		p.pass(subject, "Postern was told %s, the probe's own address", told)
	case own.IsLoopback() && own != secondSource && unforged.report.Proxy == envoy:
		p.pass(subject, "Postern was told %s: Envoy reports a client on loopback by the machine's address", told)
	case isPublic(told) && !isPublic(own) && !own.IsLoopback():
		p.warn(subject, mismatch+"; that is right only if it is your network's public address", nil, undeclaredBalancer(told))
	default:
		p.fail(subject, mismatch, nil, undeclaredBalancer(told), translatedAddress)
	}
}

var carrierNAT = netip.MustParsePrefix("100.64.0.0/10")

func isPublic(address netip.Addr) bool {
	return address.IsGlobalUnicast() && !address.IsPrivate() && !carrierNAT.Contains(address)
}
