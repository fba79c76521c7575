// Package probe finds out whether a live site is guarded.
//
// It sends anonymous requests through the site's proxy. Those with the header of
// package echo show whether Postern is asked, and what it is told. The others
// show that visitors get the answers that the evaluator gives.
package probe

import (
	"context"
	"crypto/x509"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"time"

	"github.com/postern/postern/pkg/internal/network"
	"github.com/postern/postern/pkg/internal/policy"
)

// A probe sends up to four requests for each path, and up to eight more.
const (
	maxPaths       = 60
	requestTimeout = 10 * time.Second // longer than the shipped files wait for Postern
	totalTimeout   = 2 * time.Minute
)

// Options say what to probe, and what is expected there.
type Options struct {
	URL     string
	Connect string         // HOST:PORT to connect to, in place of the URL's
	RootCAs *x509.CertPool // nil for the system's

	Policy             *policy.Policy
	LoadBalancers      network.Set
	HasPublicURL       bool
	AllowForgedHeaders bool
}

// A prober holds the state of one probe.
type prober struct {
	Options
	site   site
	client *client
	plan   plan
	paths  []*probedPath // one for each path of the plan
	result Result
}

// Run probes a site. An error means that there is no verdict.
func Run(ctx context.Context, options Options) (*Result, error) {
	site, err := parseSite(options.URL, options.Connect)
	if err != nil {
		return nil, err
	}

	plan, err := newPlan(options.Policy, site)
	if err != nil {
		return nil, err
	}

	p := &prober{Options: options, site: site, plan: plan, client: newClient(site, options.RootCAs)}
	defer p.client.close()

	tooSlow := fmt.Errorf("the site took more than %v to answer all requests", totalTimeout)
	ctx, cancel := context.WithTimeoutCause(ctx, totalTimeout, tooSlow)
	defer cancel()

	if err := p.probePaths(ctx); err != nil {
		return nil, err
	}
	p.inspect(ctx)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}

	p.summarize()
	return &p.result, nil
}

// inspect records the findings, and sends the few further requests that they need.
func (p *prober) inspect(ctx context.Context) {
	pages := p.client.send(ctx, reportRequest(pagesPath))
	asked := p.pathsWhere((*probedPath).wasAsked)

	p.inspectGuard(ctx, asked, reachedPages(pages))
	if len(asked) > 0 {
		p.result.Proxy = asked[0].get.report.Proxy
		p.inspectRequest(asked)
		p.inspectAnswers(asked)
		p.inspectForgeries(asked)
		p.inspectHostChoice(ctx, asked[0])
		p.inspectClient(ctx, asked[0])
		p.inspectScheme(asked[0])
	}
	p.inspectPages(ctx, pages)
}

// decide asks the evaluator about an anonymous GET.
func decide(current *policy.Policy, host, target string, client netip.Addr) policy.Decision {
	get := &policy.Request{Method: http.MethodGet, Host: host, Target: target, Client: client, Time: time.Now()}
	return current.Admit(get, nil, nil)
}

func (p *prober) expectedStatus(target string, client netip.Addr) int {
	return policy.Status(decide(p.Policy, p.site.host, target, client), nil, nil)
}

// summarize fills in the rest of the result, once all findings are there.
func (p *prober) summarize() {
	p.result.URL = p.site.origin() + p.site.path
	p.result.Application = p.plan.application
	p.result.Requests = p.client.sent
	p.result.Unseen = p.unseen()
	p.result.Guarded = !slices.ContainsFunc(p.result.Findings, func(f Finding) bool { return f.Result == Failed })

	for _, probed := range p.paths {
		path := Path{
			Path:     probed.path,
			Pattern:  probed.pattern,
			Asked:    probed.wasAsked(),
			Expected: probed.expected,
			Status:   probed.get.status,
		}
		if path.Asked {
			path.Status = probed.plain.status
		}
		p.result.Paths = append(p.result.Paths, path)
	}
}

// unseen lists what this probe cannot tell.
func (p *prober) unseen() []string {
	unseen := []string{
		"Other paths, names and ports, and whether the application can be reached without the proxy.",
		"Methods other than GET and HEAD, and the rules for people who have signed in.",
		"What other addresses get: probe from each network that the proxy treats differently.",
		"What happens once Postern has answered: a rewrite, the choice of application, the headers that it receives.",
	}
	if p.AllowForgedHeaders {
		unseen = append(unseen, "Whether forged identity headers reach the application: headers.refuse_forged is off.")
	}

	for _, name := range slices.Compact(p.Policy.ApplicationsAt(p.site.host)) {
		if name != p.plan.application {
			unseen = append(unseen, fmt.Sprintf("The application %s, which shares this host: probe a URL of its own.", name))
		}
	}
	return unseen
}
