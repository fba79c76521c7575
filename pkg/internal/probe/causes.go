package probe

import (
	"fmt"
	"net/netip"
	"strings"
)

// The proxies, as the names of their dialects contain them.
const (
	nginx        = "nginx"
	traefik      = "traefik"
	caddy        = "caddy"
	envoy        = "envoy"
	unknownProxy = ""
)

func isNginx(proxy string) bool { return strings.Contains(proxy, nginx) }

// cures holds one cure in each proxy's terms.
type cures struct{ nginx, traefik, caddy, envoy string }

// of returns a proxy's cure, or all of them if the proxy is unknown.
func (c cures) of(proxy string) string {
	switch {
	case isNginx(proxy):
		return c.nginx
	case proxy == traefik:
		return c.traefik
	case proxy == caddy:
		return c.caddy
	case strings.HasPrefix(proxy, envoy):
		return c.envoy
	}
	return fmt.Sprintf("Traefik: %s nginx: %s Caddy: %s Envoy: %s", c.traefik, c.nginx, c.caddy, c.envoy)
}

const (
	locationFile = "snippets/postern-location.conf"
	gatewayFiles = " For FastCGI, use postern-fastcgi.conf instead, and remove fastcgi_params; likewise for uwsgi and SCGI."
	caddyImport  = `Install this version's postern.caddy, and put "import postern" on the site's first line, ` +
		`outside any route or handle block.`
	balancerDocs = `docs/proxies.md, "Behind a load balancer"`
	shippedFiles = "Use the files in integrations/ as they are shipped."
)

// Why Postern is not asked.
var (
	rewriteLast = Cause{
		Name: "rewrite-last",
		Text: `A "rewrite ... last" leaves a guarded location before Postern is asked, for one that has no guard.`,
		Cure: "Include the location snippet in the location that the rewrite leads to, too.",
	}
	satisfyAny = Cause{
		Name: "satisfy-any",
		Text: `With "satisfy any", perhaps inherited from the server or http block, an allow line or auth_basic overrules Postern.`,
		Cure: `Write "satisfy all;" in each guarded location. ` +
			`If signing in should be enough, also move allow, deny and auth_basic into only those locations that need them.`,
	}
	noServerFile = Cause{
		Name: "no-server-file",
		Text: "The server block does not include postern-server.conf, or does so below a rewrite.",
		Cure: `Install this version's file, and write "include snippets/postern-server.conf;" above any rewrite or if.`,
	}
	serverRewrite = Cause{
		Name: "server-rewrite",
		Text: `A "rewrite ... last" in the server block sends nginx's question to the application.`,
		Cure: "Install this version's postern-server.conf, and include it above any rewrite or if.",
	}
	posternDown = Cause{
		Name: "postern-down",
		Text: "Postern is down, or the proxy cannot reach it.",
		Cure: `Run "postern health". Start Postern, or correct its address in the proxy's files.`,
	}
	failsOpen = Cause{
		Name: "fails-open",
		Text: "Postern is down, and Envoy lets requests pass meanwhile.",
		Cure: `Set "failure_mode_allow: false", and run "postern health".`,
	}
	intermittent = Cause{
		Name: "intermittent",
		Text: "Postern fails at times, or the proxy limits the rate of requests.",
		Cure: "Read the logs of both, and probe again.",
	}
	dropped = Cause{
		Name: "no-answer",
		Text: "The proxy closed the connection or hung, so nothing shows that these paths are guarded.",
		Cure: "Read the proxy's log. If it is meant to refuse these paths, have it answer 403.",
	}
	noReports = Cause{
		Name: "no-reports",
		Text: "Postern answers, but sends no report: the server is older than this command, or the header Postern-Probe does not reach it.",
		Cure: "Upgrade and restart the server. " + shippedFiles,
	}
	redirected = Cause{
		Name: "redirected",
		Text: "Every request is redirected elsewhere, and a probe follows no redirect.",
		Cure: "Probe the URL at which the site is served.",
	}
	untrustedProxy = Cause{
		Name: "untrusted-proxy",
		Text: "The proxy's address is not in trusted_proxies. Postern's log then says so.",
		Cure: "Add the proxy's own address, and no wider network, to trusted_proxies.",
	}
	refusedByProxy = Cause{
		Name: "refused-by-proxy",
		Text: "The proxy refuses the probe's address, or it answers 403 while Postern is down.",
		Cure: `Run "postern health", and probe from an address that may open the site.`,
	}
	incompleteQuestion = Cause{
		Name: "incomplete-question",
		Text: "The proxy leaves out a header that Postern needs. Postern's log then names it.",
		Cure: shippedFiles,
	}
	wrongSite = Cause{
		Name: "wrong-site",
		Text: "The proxy at this address does not serve this URL.",
		Cure: "Check the URL's scheme, host and port, and --connect.",
	}
)

func noGuard(proxy string) Cause {
	return Cause{
		Name: "no-guard",
		Text: "The site has no guard: the proxy is not set to ask Postern.",
		Cure: cures{
			nginx: "Include snippets/postern-server.conf in the server block, and " + locationFile + " in each location." +
				gatewayFiles,
			traefik: "Put postern@file first in the router's middlewares.",
			caddy:   caddyImport,
			envoy:   "Put the ext_authz filter of integrations/envoy/ before the router.",
		}.of(proxy),
	}
}

func unguardedSibling(proxy string) Cause {
	return Cause{
		Name: "unguarded-sibling",
		Text: "Another location or route serves these paths, and has no guard.",
		Cure: cures{
			nginx: "Include " + locationFile + ` in that location too. If it only refuses, write "deny all;" there.` +
				gatewayFiles,
			traefik: "Put postern@file first in the middlewares of every router for this host, except Postern's own.",
			caddy:   caddyImport,
			envoy:   "Remove the ExtAuthzPerRoute that disables the filter from every route except /postern/.",
		}.of(proxy),
	}
}

func addressExempt(proxy string) Cause {
	if isNginx(proxy) {
		return satisfyAny
	}
	return Cause{
		Name: "address-exempt",
		Text: `The proxy skips Postern for the probe's address, as nginx does under "satisfy any".`,
		Cure: `Guard the site for every address. To let a network in, give a rule "from".`,
	}
}

var pagesRestricted = Cause{
	Name: "pages-restricted",
	Text: "The proxy's own access rules, such as an inherited deny or auth_basic, cover /postern/.",
	Cure: "Move them into the locations or routes that need them. Postern guards /postern/ itself.",
}

func pagesNotPassed(proxy string) Cause {
	return Cause{
		Name: "pages-not-passed",
		Text: "The proxy does not pass /postern/ straight to Postern.",
		Cure: cures{
			nginx:   "Include this version's postern-server.conf, unchanged, above any rewrite or if in the server block.",
			traefik: "Keep the router of postern.yml, on this entry point and with TLS if the site has it.",
			caddy:   caddyImport,
			envoy:   "Put the /postern/ route of integrations/envoy/ first in this virtual host.",
		}.of(proxy),
	}
}

// Why Postern is told something else than was sent.
var (
	changedHost = Cause{
		Name: "changed-host",
		Text: "The proxy, or a load balancer before it, replaces the host.",
		Cure: "Pass the client's Host on unchanged until Postern has been asked. " + shippedFiles,
	}
	changedMethod = Cause{
		Name: "changed-method",
		Text: "The proxy, or a cache before it, does not report the client's method.",
		Cure: shippedFiles,
	}
	hostHeader = Cause{
		Name: "host-header",
		Text: "nginx sends $http_host, which a client can set to another site's name.",
		Cure: "Send $host, as postern-server.conf does. For ingress-nginx, end auth-url in ?host=$host.",
	}
	wrongScheme = Cause{
		Name: "wrong-scheme",
		Text: "X-Forwarded-Proto is fixed, or names the hop behind a load balancer. Sign-in then uses the wrong scheme and cookie.",
		Cure: shippedFiles +
			" If a load balancer ends TLS, declare it, and use https in public_url and the probe's URL. " +
			"See " + balancerDocs + ".",
	}
	trustedAddress = Cause{
		Name: "trusted-address",
		Text: "The proxy takes anyone's word for their address, or a declared load balancer passes that word on.",
		Cure: "Trust only your load balancers' own addresses, in the proxy and in load_balancers, " +
			"and have them add to X-Forwarded-For. See " + balancerDocs + ".",
	}
	translatedAddress = Cause{
		Name: "translated-address",
		Text: "The probe came through NAT, a tunnel or a container's published port.",
		Cure: "Do not declare that address. Probe from where visitors are: if they come the same way, Postern cannot tell them apart.",
	}
)

func strippedPrefix(proxy string) Cause {
	return Cause{
		Name: "stripped-prefix",
		Text: "A prefix is stripped, or the path rewritten, before Postern is asked. Rules for the real path then do not apply.",
		Cure: cures{
			nginx:   "Send $request_uri, as postern-server.conf does, and let no proxy before nginx change the path.",
			traefik: "Put postern@file first in the middlewares, before stripPrefix and replacePath.",
			caddy:   "Send {http.request.orig_uri}, as postern.caddy does, and let no proxy before Caddy change the path.",
			envoy:   "Change the path in the route (prefix_rewrite), not in a filter or proxy before ext_authz.",
		}.of(proxy),
	}
}

func catchAll(proxy string) Cause {
	return Cause{
		Name: "catch-all-host",
		Text: "A guarded site at this address is a catch-all host.",
		Cure: cures{
			nginx: `Name each host in server_name, ` +
				`and make this port's default_server one with only "ssl_reject_handshake on; return 421;".`,
			traefik: "Give each guarded router a Host(`...`) rule.",
			caddy:   "Name the host in each guarded site's address, not only a port.",
			envoy:   `Name each host in domains, in place of "*".`,
		}.of(proxy),
	}
}

func trustedForwarding(proxy string) Cause {
	return Cause{
		Name: "trusted-forwarding",
		Text: "The proxy passes the client's own forwarding headers to Postern, or asks at another proxy's endpoint.",
		Cure: cures{
			nginx:   "Use postern-server.conf as it is shipped.",
			traefik: "Use postern.yml as it is shipped: trustForwardHeader alone is not safe.",
			caddy:   "Use postern.caddy as it is shipped.",
			envoy:   "Use the ext_authz filter as it is shipped.",
		}.of(proxy),
	}
}

func undeclaredBalancer(address netip.Addr) Cause {
	return Cause{
		Name: "undeclared-balancer",
		Text: fmt.Sprintf(`%s is an undeclared load balancer. `+
			`Postern takes it for every visitor, in "from" rules and in throttling.`, address),
		Cure: fmt.Sprintf("If it is yours and adds to X-Forwarded-For, put %s in load_balancers and restart Postern. See %s.",
			address, balancerDocs),
	}
}

func silentBalancer(proxy string) Cause {
	return Cause{
		Name: "silent-balancer",
		Text: "The load balancer's X-Forwarded-For does not reach Postern.",
		Cure: "Have the balancer add to that header. " + cures{
			nginx:   "Install this version's postern-server.conf.",
			traefik: "Install this version's postern.yml, and name the balancer in the entry point's forwardedHeaders.trustedIPs.",
			caddy:   "Install this version's postern.caddy.",
			envoy:   "Keep use_remote_address and the ext_authz filter as they are shipped.",
		}.of(proxy) + " See " + balancerDocs + ".",
	}
}

// Why visitors get other answers than the evaluator's.
var (
	otherPolicy = Cause{
		Name: "other-policy",
		Text: "The server uses another policy than this command.",
		Cure: `Name the server's config file with --config, and look at its policy with "postern policy export".`,
	}
	replacedAnswer = Cause{
		Name: "replaced-answer",
		Text: "A cache before the guard, or an error page of the proxy's, replaces Postern's answer.",
		Cure: "Cache nothing before Postern is asked, and pass its 401 and 403 on.",
	}
	brokenPolicy = Cause{
		Name: "broken-policy",
		Text: "The server has no policy, or one with a row that cannot be read.",
		Cure: `Run "postern health" and "postern doctor", and correct what they name.`,
	}
	conditionalGuard = Cause{
		Name: "conditional-guard",
		Text: "The proxy asks Postern only for some methods or headers.",
		Cure: `Guard every request, and put such conditions in the policy's rules.`,
	}
	forgedIdentityPasses = Cause{
		Name: "forged-identity",
		Text: "The proxy does not replace the client's Remote-User, Remote-Groups, Remote-Name or Remote-Email.",
		Cure: "Leave headers.refuse_forged on. " + shippedFiles,
	}
)
