package probe

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"github.com/postern/postern/pkg/internal/authn"
	"github.com/postern/postern/pkg/internal/problem"
)

// A probedPath is a path with the answers to its requests. Unless the first brings a report, the
// others are not sent.
type probedPath struct {
	plannedPath
	get    answer // asks for a report
	head   answer // asks for a report, with forged forwarding headers
	plain  answer // as any visitor sends it
	forged answer // with forged identity headers

	forgedName string
	expected   int // for the client address that Postern reported
}

// These only ever appear in headers. The host's name is reserved (RFC 2606).
const (
	forgedHost = placeholder + ".invalid"
	forgedPath = "/" + placeholder + "-forged"
)

var errRateLimited = errors.New(
	"the site limits the rate of requests (429), which hides its answers; probe from an address that is exempt")

// probePaths requests each path of the plan. An error means that there can be no verdict.
func (p *prober) probePaths(ctx context.Context) error {
	for i, planned := range p.plan.paths {
		probed := p.probePath(ctx, planned)
		p.paths = append(p.paths, probed)

		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case i == 0 && probed.get.err != nil:
			return p.client.unreachable(probed.get.err)
		case probed.isRateLimited():
			return errRateLimited
		}
	}
	return nil
}

func (p *prober) probePath(ctx context.Context, planned plannedPath) *probedPath {
	probed := &probedPath{plannedPath: planned, forgedName: placeholder + "-" + rand.Text()}
	probed.get = p.client.send(ctx, reportRequest(probed.path))
	if !probed.wasAsked() {
		probed.expected = p.expectedStatus(probed.path, netip.Addr{})
		return probed
	}

	probed.expected = p.expectedStatus(probed.path, probed.get.report.Client)
	probed.head = p.client.send(ctx,
		request{method: http.MethodHead, target: probed.path, header: forgedForwarding(), wantsReport: true})
	probed.plain = p.client.send(ctx, request{method: http.MethodGet, target: probed.path})
	probed.forged = p.client.send(ctx,
		request{method: http.MethodGet, target: probed.path, header: forgedIdentity(probed.forgedName)})
	return probed
}

// wasAsked reports whether the proxy asked Postern about the path.
func (probed *probedPath) wasAsked() bool { return probed.get.report != nil }

// isRateLimited reports whether any answer was 429. It leaves out a public path's own answers,
// which are the application's.
func (probed *probedPath) isRateLimited() bool {
	statuses := []int{probed.get.status, probed.head.status}
	if probed.expected != http.StatusOK {
		statuses = append(statuses, probed.plain.status, probed.forged.status)
	}
	return slices.Contains(statuses, http.StatusTooManyRequests)
}

// forgedForwarding returns the headers in which any proxy describes a request, with other values.
func forgedForwarding() http.Header {
	header := http.Header{}
	header.Set("X-Forwarded-Host", forgedHost)
	header.Set("X-Forwarded-Method", http.MethodOptions)
	header.Set("X-Forwarded-Prefix", forgedPath)
	header.Set("X-Forwarded-Uri", forgedPath)
	header.Set("X-Original-Method", http.MethodOptions)
	header.Set("X-Original-Uri", forgedPath)
	header.Set("X-Original-Url", "https://"+forgedHost+forgedPath)
	return header
}

func forgedIdentity(name string) http.Header {
	return http.Header{"Remote-User": {name}, "Remote-Groups": {name}, "Remote-Name": {name}, "Remote-Email": {name}}
}

func (p *prober) pathsWhere(holds func(*probedPath) bool) []*probedPath {
	var found []*probedPath
	for _, probed := range p.paths {
		if holds(probed) {
			found = append(found, probed)
		}
	}
	return found
}

// firstAnswers describes the first request for each path.
func firstAnswers(paths []*probedPath) []string {
	var lines []string
	for _, probed := range paths {
		lines = append(lines, fmt.Sprintf("GET %s: %s", probed.path, probed.get))
	}
	return lines
}

// isPosternChallenge tells Postern's 401 from the application's or the proxy's.
func (a answer) isPosternChallenge() bool {
	realm, _, _ := strings.Cut(authn.BasicChallenge, ",")
	return a.status == http.StatusUnauthorized && slices.Contains(challenges(a.header), realm)
}

// isPosternRefusal tells Postern's 403 from others by its reference to the audit trail.
func (a answer) isPosternRefusal() bool {
	var body problem.Problem
	if a.status != http.StatusForbidden || json.Unmarshal([]byte(a.body), &body) != nil {
		return false
	}
	return body.Status == http.StatusForbidden && body.Reference != "" && body.User == ""
}
