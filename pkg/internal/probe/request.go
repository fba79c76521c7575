package probe

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/echo"
	"github.com/postern/postern/pkg/internal/urlpath"
)

// inspectRequest compares what Postern was told with what was sent.
func (p *prober) inspectRequest(asked []*probedPath) {
	const subject = "request"

	var hosts, paths, methods []string
	for _, probed := range asked {
		report := probed.get.report
		line := fmt.Sprintf("GET %s: Postern was told %s", probed.path, describe(report))
		switch {
		case hostOf(report) != p.site.host:
			hosts = append(hosts, line)
		case !hasPath(report, probed.path):
			paths = append(paths, line)
		case report.Method != http.MethodGet:
			methods = append(methods, line)
		case probed.head.report != nil && probed.head.report.Method == http.MethodGet:
			methods = append(methods, fmt.Sprintf("HEAD %s: Postern was told GET", probed.path))
		}
	}

	if len(hosts) > 0 {
		p.fail(subject, "Postern judges another host than the one requested", hosts, changedHost)
	}
	if len(paths) > 0 {
		p.fail(subject, "Postern judges another path than the one requested", paths, strippedPrefix(p.result.Proxy))
	}
	if len(methods) > 0 {
		p.fail(subject, "Postern judges another method than the one requested", methods, changedMethod)
	}
	if len(hosts)+len(paths)+len(methods) == 0 {
		p.pass(subject, "Postern was told the method, host and path that were sent")
	}
}

func describe(report *echo.Report) string {
	return report.Method + " " + report.Host + urlpath.WithoutQuery(report.Target)
}

func hostOf(report *echo.Report) string {
	host, _ := urlpath.Host(report.Host) // an invalid one equals no other
	return host
}

// hasPath reports whether Postern was told the path that was sent. A proxy may spell escapes in
// its own way.
func hasPath(report *echo.Report, sent string) bool {
	told, _, hasQuery := strings.Cut(report.Target, "?")
	if report.Truncated && !hasQuery {
		return strings.HasPrefix(sent, told)
	}

	decodedSent, _ := url.PathUnescape(sent) // it is well formed
	decodedTold, err := url.PathUnescape(told)
	return err == nil && decodedTold == decodedSent
}

const hostSubject = "host"

// inspectHostChoice finds out whether a client can choose the host, and so whose
// rules apply. The other names go in the Host header, to the site's own address.
func (p *prober) inspectHostChoice(ctx context.Context, probed *probedPath) {
	if slices.Contains(p.Policy.ApplicationsAt(forgedHost), p.plan.application) {
		p.inspectWildcardSite()
		return
	}

	servedUnguarded := false
	// isBelieved sends a request, and reports whether Postern was told its made-up host.
	isBelieved := func(r request) bool {
		a := p.client.send(ctx, r)
		if a.status == http.StatusOK && a.body != "" {
			servedUnguarded = true
		}
		return a.report != nil && hostOf(a.report) == r.host
	}
	evidence := func(r request) []string {
		return []string{fmt.Sprintf("GET %s with Host: %s", r.target, r.host)}
	}

	unknown := reportRequest(probed.path)
	unknown.host = forgedHost

	absolute := unknown
	absolute.absolute = true

	_, domain, _ := strings.Cut(p.site.host, ".")
	sameDomain := reportRequest(probed.path)
	sameDomain.host = placeholder + "." + domain

	switch {
	case isBelieved(unknown):
		p.fail(hostSubject, "the proxy guards a host that it does not know, so a client chooses whose rules apply",
			evidence(unknown), catchAll(p.result.Proxy))
	case isBelieved(absolute):
		p.fail(hostSubject, "the proxy routes by the URL in the request line, but tells Postern the Host header",
			evidence(absolute), hostHeader)
	case domain != "" && !p.Policy.NamesHost(sameDomain.host) && isBelieved(sameDomain):
		p.warn(hostSubject,
			"the proxy guards every name in "+domain+"; if they lead to one application, a client chooses whose rules apply",
			evidence(sameDomain), catchAll(p.result.Proxy))
	case servedUnguarded:
		p.warn(hostSubject, "a made-up host name gets a page, and Postern is not asked; check that it is not one of this site's",
			evidence(unknown))
	default:
		p.pass(hostSubject, "a made-up host name does not reach Postern")
	}
}

// inspectWildcardSite is inspectHostChoice for an application that has every host, so that no name
// is made up.
func (p *prober) inspectWildcardSite() {
	if len(p.Policy.Applications()) == 1 {
		p.pass(hostSubject, "the only application has the site *, so the host chooses nothing")
		return
	}
	p.warn(hostSubject, "the application has the site *; "+
		"unless the proxy routes every other application's host elsewhere, a client chooses whose rules apply", nil)
}

// inspectScheme compares the scheme that Postern was told with the URL's.
func (p *prober) inspectScheme(probed *probedPath) {
	const subject = "scheme"

	told := strings.ToLower(probed.get.report.Scheme)
	viaBalancer := probed.get.report.ViaBalancer
	switch {
	case told == p.site.scheme:
		p.pass(subject, "Postern was told %s", told)
	case told == "":
		p.pass(subject, "the proxy names none, so Postern takes that of public_url")
	case viaBalancer && told == "http" && !p.HasPublicURL:
		p.pass(subject, "Postern was told http, as the load balancer ends TLS; without public_url nothing depends on it")
	case viaBalancer && told == "https":
		p.warn(subject, "behind a load balancer Postern takes the site to have https; probe that URL", nil)
	default:
		p.fail(subject, fmt.Sprintf("the request was sent by %s, but Postern was told %q", p.site.scheme, told), nil, wrongScheme)
	}
}
