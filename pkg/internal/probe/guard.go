package probe

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// inspectGuard finds the paths about which the proxy did not ask Postern.
func (p *prober) inspectGuard(ctx context.Context, asked []*probedPath, pagesPass bool) {
	const subject = "guard"

	unasked := p.pathsWhere(func(probed *probedPath) bool { return !probed.wasAsked() })
	if len(asked) == 0 {
		detail := fmt.Sprintf("Postern reported on none of the %d paths", len(p.paths))
		p.fail(subject, detail, firstAnswers(unasked), p.whyUnasked(ctx, unasked, pagesPass)...)
		return
	}

	var byProxy, unguarded []*probedPath
	for _, probed := range unasked {
		if p.isProxysOwnAnswer(probed) {
			byProxy = append(byProxy, probed)
		} else {
			unguarded = append(unguarded, probed)
		}
	}

	proxy := asked[0].get.report.Proxy
	if len(unguarded) > 0 {
		detail := fmt.Sprintf("Postern was not asked about %d of %d paths", len(unguarded), len(p.paths))
		p.fail(subject, detail, firstAnswers(unguarded), p.whySomeUnasked(ctx, unguarded, proxy)...)
	} else {
		p.pass(subject, "%s asked Postern about %d paths", proxy, len(asked))
	}

	if len(byProxy) > 0 {
		p.warn(subject, "these were refused or redirected without asking Postern; check that the proxy is meant to do so",
			firstAnswers(byProxy))
	}
	if len(p.plan.omitted) > 0 {
		detail := fmt.Sprintf(
			"a probe tries %d paths, from each top folder in turn, so it left out %d patterns; name one in the URL to try it",
			maxPaths, len(p.plan.omitted))
		p.warn(subject, detail, p.plan.omitted)
	}
	p.inspectSecondPassword(asked)
}

// inspectSecondPassword finds paths on which nginx's own auth_basic can overrule Postern.
//
// It relies on nginx's order: it reaches auth_request after a failed auth_basic only under satisfy
// any, and then sends both challenges.
func (p *prober) inspectSecondPassword(asked []*probedPath) {
	isBasic := func(challenge string) bool { return strings.HasPrefix(challenge, "Basic ") }

	var found []*probedPath
	for _, probed := range asked {
		if isNginx(probed.get.report.Proxy) && slices.ContainsFunc(challenges(probed.get.header), isBasic) {
			found = append(found, probed)
		}
	}

	if len(found) > 0 {
		p.fail("guard", "nginx takes an auth_basic password in place of Postern's answer", firstAnswers(found), satisfyAny)
	}
}

// isProxysOwnAnswer recognises an error or redirect that no application is
// behind. A 404 is none: an unguarded location gives it for a made-up name too.
func (p *prober) isProxysOwnAnswer(probed *probedPath) bool {
	a := probed.get
	isBarePrefix := slices.Contains(p.plan.roots, probed.path)
	isNginxPage := strings.Contains(a.body, "<hr><center>nginx")

	// Proxies redirect single paths. Where a made-up one is redirected, an application may be doing it.
	if a.location() != nil {
		return isNginxPage || !strings.Contains(probed.path, placeholder)
	}

	switch a.status {
	case http.StatusForbidden:
		return probed.expected == http.StatusForbidden || isNginxPage
	case http.StatusBadRequest: // some proxies refuse certain escapes
		return strings.Contains(probed.path, "%")
	case http.StatusRequestURITooLong:
		return true
	case http.StatusNotFound: // only /prefix/ has a route, or the front controller is an internal location
		return isBarePrefix || (isNginxPage && strings.HasSuffix(probed.path, "/index.php"))
	case http.StatusOK: // which Caddy answers like this
		return isBarePrefix && a.body == "" && a.header.Get("Content-Type") == ""
	}
	return false
}

// whyUnasked explains a site on which no path brought a report.
func (p *prober) whyUnasked(ctx context.Context, unasked []*probedPath, pagesPass bool) []Cause {
	some := func(holds func(answer) bool) bool {
		return slices.ContainsFunc(unasked, func(probed *probedPath) bool { return holds(probed.get) })
	}
	all := func(holds func(answer) bool) bool {
		return !some(func(a answer) bool { return !holds(a) })
	}
	proxy := guessProxy(unasked[0].get)

	switch {
	case some(namesServerFile):
		return []Cause{noServerFile}
	case some(answer.isPosternChallenge), some(answer.isPosternRefusal):
		return []Cause{noReports}
	case all(p.leadsElsewhere):
		return []Cause{redirected, noGuard(proxy)}
	case p.dependsOnAddress(ctx, unasked[0]):
		return []Cause{addressExempt(proxy)}
	case all(func(a answer) bool { return a.status >= 500 }):
		return whyFailing(unasked[0].get, proxy, pagesPass)
	case all(func(a answer) bool { return a.status == http.StatusForbidden }):
		return []Cause{untrustedProxy, refusedByProxy, noGuard(proxy)}
	case all(func(a answer) bool { return a.status == http.StatusBadRequest }):
		return []Cause{incompleteQuestion, wrongSite}
	case all(func(a answer) bool { return a.status == http.StatusMisdirectedRequest }):
		return []Cause{wrongSite}
	}

	causes := []Cause{noGuard(proxy)}
	if isNginx(proxy) {
		if !pagesPass {
			causes = append(causes, noServerFile, serverRewrite)
		}
		causes = append(causes, rewriteLast, satisfyAny)
	}
	if proxy == envoy && !pagesPass {
		causes = append(causes, failsOpen)
	}
	if all(func(a answer) bool { return a.status == http.StatusNotFound }) {
		causes = append(causes, wrongSite)
	}
	return causes
}

// whyFailing explains a site that answers everything with a server error.
func whyFailing(first answer, proxy string, pagesPass bool) []Cause {
	if pagesPass {
		return []Cause{incompleteQuestion, posternDown, noGuard(proxy)}
	}
	if isNginx(proxy) && first.status == http.StatusInternalServerError {
		return []Cause{noServerFile, serverRewrite, posternDown}
	}
	return []Cause{posternDown}
}

// whySomeUnasked explains paths that brought no report where others did.
func (p *prober) whySomeUnasked(ctx context.Context, unguarded []*probedPath, proxy string) []Cause {
	if !slices.ContainsFunc(unguarded, func(probed *probedPath) bool { return probed.get.err == nil }) {
		return []Cause{dropped}
	}
	if slices.ContainsFunc(unguarded, func(probed *probedPath) bool { return namesServerFile(probed.get) }) {
		return []Cause{noServerFile}
	}
	if p.dependsOnAddress(ctx, unguarded[0]) {
		return []Cause{addressExempt(proxy)}
	}

	causes := []Cause{unguardedSibling(proxy)}
	if isNginx(proxy) {
		causes = append(causes, rewriteLast, satisfyAny)
	}
	isUnavailable := func(probed *probedPath) bool { return probed.get.status == http.StatusServiceUnavailable }
	if slices.ContainsFunc(unguarded, isUnavailable) {
		causes = append(causes, intermittent)
	}
	return causes
}

// dependsOnAddress reports whether Postern is asked once the request comes from
// another address. Only on loopback does a probe have one.
func (p *prober) dependsOnAddress(ctx context.Context, probed *probedPath) bool {
	if !hasSecondSource(probed.get) {
		return false
	}

	r := reportRequest(probed.path)
	r.fromSecondSource = true
	return p.client.send(ctx, r).report != nil
}

// hasSecondSource reports whether the proxy that gave an answer can be reached from secondSource.
func hasSecondSource(a answer) bool { return a.peer.Is4() && a.peer.IsLoopback() }

// leadsElsewhere recognises a redirect to another scheme or host.
func (p *prober) leadsElsewhere(a answer) bool {
	location := a.location()
	if location == nil || location.Host == "" {
		return false
	}
	return location.Scheme != p.site.scheme || !strings.EqualFold(location.Hostname(), p.site.host)
}

// namesServerFile recognises the answer of postern-location.conf where the server block lacks its file.
func namesServerFile(a answer) bool {
	return a.status == http.StatusInternalServerError && strings.Contains(a.body, "postern-server.conf")
}

// guessProxy names the proxy by the headers of its answer, for when there is no report.
// Traefik does not name itself.
func guessProxy(a answer) string {
	names := strings.ToLower(strings.Join(slices.Concat(a.header["Server"], a.header["Via"]), " "))
	for _, proxy := range []string{caddy, envoy, nginx} {
		if strings.Contains(names, proxy) {
			return proxy
		}
	}
	return unknownProxy
}
