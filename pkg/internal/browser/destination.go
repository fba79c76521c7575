package browser

import (
	"cmp"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/postern/postern/pkg/internal/urlpath"
)

// A destination is where a browser goes once it is signed in. It travels from step to step in the
// query of the sign-in link, which signInAt writes and destinationOf reads:
//
//	return    scheme, authority and target
//	parked    targetID
//	unsent    unsent
//	opener    opener
//	retries   retries
//	seen      proof that a proxy serves the host, if no site names it
//
// Other parameters are for one step alone, and are not carried along:
//
//	form      show the form, and do not try Kerberos
//	fresh     a cookie has just been set, so the browser must have one
//	browser   the digest of the browser's nonce, for which to issue a code
//	window    offer the frame a window to sign in through
type destination struct {
	scheme    string
	authority string // as the browser wrote it, with any port
	host      string // the authority as sites and cookies name it
	target    string // path and query, byte for byte

	targetID string // the id of a target too long to carry along (longtarget.go); target is then "/"
	unsent   bool   // the browser was posting a form
	retries  int    // how often it has asked for another code
	opener   string // the digest of the nonce of the frame that has opened this window
}

// newDestination makes a destination of a URL's parts, and reports whether those are well formed.
// Whether the site is one to send anyone to is another question: see destinationOf.
func newDestination(scheme, authority, target string) (destination, bool) {
	host, err := urlpath.Host(authority)
	d := destination{scheme: scheme, authority: authority, host: host, target: target}

	isTarget := strings.HasPrefix(target, "/") && !strings.ContainsFunc(target, isControl)
	return d, err == nil && isHTTP(scheme) && isTarget
}

func isControl(r rune) bool { return r < ' ' || r == 0x7f }

func (d destination) origin() string { return d.scheme + "://" + d.authority }

// isOwnPage reports whether d is a step of signing in, which only a proxy that guards /postern/ sends here.
func (d destination) isOwnPage() bool {
	path := urlpath.WithoutQuery(d.target)
	return path == SignInPath || path == callbackPath
}

// signInAt returns the sign-in link for a destination, at public_url or at its own origin.
func (p *Portal) signInAt(origin string, d destination) string {
	link := origin + SignInPath + "?return=" + url.QueryEscape(d.origin()+d.target)

	if d.targetID != "" {
		link += "&parked=" + url.QueryEscape(d.targetID)
	}
	if d.unsent {
		link += "&unsent"
	}
	if d.opener != "" {
		link += "&opener=" + url.QueryEscape(d.opener)
	}
	if d.retries > 0 {
		link += "&retries=" + strconv.Itoa(d.retries)
	}

	if !p.isNamed(d.host) {
		link += "&seen=" + p.hostProof(d.host)
	}
	return link
}

// destinationOf reads a sign-in link. Anyone can write one, so it must lead to a host that Postern guards.
func (p *Portal) destinationOf(r *http.Request) (destination, error) {
	query := r.URL.Query()

	d, ok := p.parseReturn(r, query.Get("return"))
	if !ok {
		return destination{}, errUnknownSite
	}

	isGuarded := p.isNamed(d.host) || sameDigest(query.Get("seen"), p.hostProof(d.host))
	if !isGuarded {
		return destination{}, errUnknownSite
	}

	d.targetID = query.Get("parked")
	d.opener = query.Get("opener")
	d.unsent = query.Has("unsent")
	d.retries, _ = strconv.Atoi(query.Get("retries")) // zero if there is none
	return d, nil
}

// parseReturn reads the return of a sign-in link: a URL, or a path on the link's own host. An empty
// one means that host's front page or, at public_url, the console.
func (p *Portal) parseReturn(r *http.Request, address string) (destination, bool) {
	if scheme, authority, target, isURL := urlpath.SplitURL(address); isURL {
		return newDestination(scheme, authority, target)
	}

	if p.IsPublic(r.Host) {
		return newDestination(p.PublicURL.Scheme, p.PublicURL.Host, cmp.Or(address, "/postern/"))
	}
	return newDestination(p.schemeOf(r), r.Host, cmp.Or(address, "/"))
}

// isNamed reports whether a host is public_url's, or has a site other than *.
func (p *Portal) isNamed(host string) bool {
	if host == p.publicHost {
		return true
	}

	current := p.Policy()
	return current != nil && current.NamesHost(host)
}

// hostProof returns what a link needs to lead to a host that only the site * covers.
//
// That site covers every host in the world, so it cannot say where a link may lead. But the first
// link with a proof is made by SignInURL, when a proxy has shown that it really serves the host.
func (p *Portal) hostProof(host string) string { return p.digest("host", host) }
