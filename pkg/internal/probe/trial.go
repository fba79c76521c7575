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

// A trial is the requests for one path. Unless the first brings a report, it is the only one.
type trial struct {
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
	forgedHost = filler + ".invalid"
	forgedPath = "/" + filler + "-forged"
)

var errRateLimited = errors.New("the site limits the rate of requests (429), which hides its answers; probe from an address that is exempt")

func (p *prober) tryPaths(ctx context.Context) error {
	for i, planned := range p.plan.paths {
		t := p.try(ctx, planned)
		p.trials = append(p.trials, t)

		switch {
		case ctx.Err() != nil:
			return context.Cause(ctx)
		case i == 0 && t.get.err != nil:
			return p.client.unreachable(t.get.err)
		case t.isRateLimited():
			return errRateLimited
		}
	}
	return nil
}

func (p *prober) try(ctx context.Context, planned plannedPath) *trial {
	t := &trial{plannedPath: planned, forgedName: filler + "-" + rand.Text()}
	t.get = p.client.send(ctx, request{method: http.MethodGet, target: t.path, wantsReport: true})
	if t.get.report == nil {
		t.expected = p.expectedStatus(t.path, netip.Addr{})
		return t
	}

	t.expected = p.expectedStatus(t.path, t.get.report.Client)
	t.head = p.client.send(ctx, request{method: http.MethodHead, target: t.path, header: forgedForwarding(), wantsReport: true})
	t.plain = p.client.send(ctx, request{method: http.MethodGet, target: t.path})
	t.forged = p.client.send(ctx, request{method: http.MethodGet, target: t.path, header: forgedIdentity(t.forgedName)})
	return t
}

// isRateLimited leaves out a public path's own answers, which are the application's.
func (t *trial) isRateLimited() bool {
	statuses := []int{t.get.status, t.head.status}
	if t.expected != http.StatusOK {
		statuses = append(statuses, t.plain.status, t.forged.status)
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

func (p *prober) trialsWhere(holds func(*trial) bool) []*trial {
	var found []*trial
	for _, t := range p.trials {
		if holds(t) {
			found = append(found, t)
		}
	}
	return found
}

// firstAnswers describes the first request of each trial.
func firstAnswers(trials []*trial) []string {
	var lines []string
	for _, t := range trials {
		lines = append(lines, fmt.Sprintf("GET %s: %s", t.path, t.get))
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
