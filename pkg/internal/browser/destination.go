package browser

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/postern/postern/pkg/internal/urlpath"
)

const (
	// maxInline keeps a sign-in URL within what nginx takes in an answer's headers.
	maxInline = 2000
	parkFor   = time.Hour
)

// A destination is where a browser goes once it is signed in.
type destination struct {
	scheme, authority, target string
	host                      string
	parked                    string // the id of a target too long to carry along; target is then "/"
	unsent                    bool   // the browser was posting a form
	retries                   int    // how often it has asked for another code
	opener                    string // the digest of the nonce of the frame that has opened this window
}

func newDestination(scheme, authority, target string) (destination, bool) {
	host, err := urlpath.Host(authority)
	isControl := func(r rune) bool { return r < ' ' || r == 0x7f }
	ok := err == nil && (scheme == "https" || scheme == "http") && strings.HasPrefix(target, "/") && !strings.ContainsFunc(target, isControl)
	return destination{scheme: scheme, authority: authority, target: target, host: host}, ok
}

func (d destination) origin() string { return d.scheme + "://" + d.authority }

// isOwnPage reports whether d is a step of signing in, which only a proxy that guards /postern/ sends here.
func (d destination) isOwnPage() bool {
	path := urlpath.WithoutQuery(d.target)
	return path == SignInPath || path == callbackPath
}

// park stores a target that is too long to carry along.
func (p *Portal) park(ctx context.Context, d destination) destination {
	if len(url.QueryEscape(d.target)) > maxInline {
		d.parked = p.digest("target", d.target)
		_ = p.parked.Set(ctx, slotOf(d.parked), new([]byte(d.target)), parkFor) // the store is resilient
		d.target = "/"
	}
	return d
}

// slotOf bounds what strangers can make us store: there are 4,096 slots.
func slotOf(id string) string { return id[:min(len(id), 2)] }

func (p *Portal) signInAt(origin string, d destination) string {
	location := origin + SignInPath + "?return=" + url.QueryEscape(d.origin()+d.target)
	if d.parked != "" {
		location += "&parked=" + url.QueryEscape(d.parked)
	}
	if d.unsent {
		location += "&unsent"
	}
	if d.opener != "" {
		location += "&opener=" + url.QueryEscape(d.opener)
	}
	if d.retries > 0 {
		location += "&retries=" + strconv.Itoa(d.retries)
	}
	if !p.isNamed(d.host) { // only the site * has it, so vouch that a proxy really serves it
		location += "&seen=" + p.digest("host", d.host)
	}
	return location
}

func (p *Portal) isNamed(host string) bool {
	current := p.Policy()
	return host == p.publicHost || current != nil && current.NamesHost(host)
}

// destinationOf reads a sign-in link. Its return may be a path on the link's own host.
func (p *Portal) destinationOf(r *http.Request) (destination, error) {
	query := r.URL.Query()
	link := query.Get("return")
	scheme, authority, target, absolute := urlpath.SplitURL(link)
	if !absolute {
		scheme, authority, target = p.schemeOf(r), r.Host, link
		if p.IsPublic(r.Host) {
			authority = p.PublicURL.Host
		}
		if link == "" && p.IsPublic(r.Host) {
			target = "/postern/"
		} else if link == "" {
			target = "/"
		}
	}
	d, ok := newDestination(scheme, authority, target)
	if !ok || !p.isNamed(d.host) && !sameDigest(query.Get("seen"), p.digest("host", d.host)) {
		return d, errUnknownSite
	}
	d.parked = query.Get("parked")
	d.opener = query.Get("opener")
	d.unsent = query.Has("unsent")
	d.retries, _ = strconv.Atoi(query.Get("retries"))
	return d, nil
}

func (p *Portal) schemeOf(r *http.Request) string {
	if scheme := p.reportedScheme(r); (scheme == "http" || scheme == "https") && !p.IsPublic(r.Host) {
		return scheme
	}
	return p.PublicURL.Scheme
}

// urlOf returns the whole URL. If a parked target was lost, that is the site's front page.
func (p *Portal) urlOf(ctx context.Context, d destination) string {
	if d.parked != "" {
		if target, _ := p.parked.Get(ctx, slotOf(d.parked)); target != nil && sameDigest(d.parked, p.digest("target", string(*target))) {
			return d.origin() + string(*target)
		}
	}
	return d.origin() + d.target
}
