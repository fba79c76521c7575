package probe

import (
	"fmt"
	"net/http"
	"strings"
)

// inspectAnswers compares what visitors get with what the evaluator says.
func (p *prober) inspectAnswers(asked []*probedPath) {
	const subject = "answers"

	var unavailable, different, failing []string
	for _, probed := range asked {
		line := fmt.Sprintf("GET %s: %s, where the policy says %d", probed.path, probed.plain, probed.expected)
		isFailure := probed.plain.err != nil || probed.plain.status >= 500
		switch {
		case !p.wasToldRight(probed): // inspectRequest has the cause
			continue
		case probed.expected == http.StatusServiceUnavailable:
			unavailable = append(unavailable, line)
		case probed.expected != http.StatusOK && probed.plain.status == http.StatusServiceUnavailable:
			unavailable = append(unavailable, line)
		case !agrees(probed.plain, probed.expected):
			different = append(different, line)
		case isFailure:
			failing = append(failing, line)
		}
	}

	if len(unavailable) > 0 {
		p.fail(subject, "Postern cannot decide", unavailable, brokenPolicy, intermittent)
	}
	if len(different) > 0 {
		p.fail(subject, "visitors get other answers than the policy's", different, otherPolicy, replacedAnswer)
	}
	if len(failing) > 0 {
		p.warn(subject, "these public paths fail, in the application or in Postern", failing)
	}

	allCompared := len(p.pathsWhere(p.wasToldRight)) == len(asked)
	if allCompared && len(unavailable)+len(different) == 0 {
		p.pass(subject, "anonymous visitors get what the policy says")
	}
}

// wasToldRight reports whether Postern was asked about the host and path that were requested.
func (p *prober) wasToldRight(probed *probedPath) bool {
	return probed.wasAsked() && hostOf(probed.get.report) == p.site.host && hasPath(probed.get.report, probed.path)
}

// agrees reports whether a visitor's answer follows from Postern's. After a 200
// the application answers, with any status that it likes.
func agrees(a answer, expected int) bool {
	switch expected {
	case http.StatusOK:
		return !a.isPosternChallenge() && !a.isPosternRefusal()
	case http.StatusUnauthorized:
		return a.isPosternChallenge()
	}
	return a.status == expected
}

// inspectForgeries looks for any gain from headers that only the proxy or Postern should set.
func (p *prober) inspectForgeries(asked []*probedPath) {
	const subject = "forgeries"

	var skipped, believed, admitted []string
	for _, probed := range asked {
		head := probed.head.report
		switch {
		case head == nil && !isBlocked(probed.head):
			skipped = append(skipped, fmt.Sprintf("HEAD %s: %s", probed.path, probed.head))
		case head != nil && probed.headWasBelieved():
			believed = append(believed, fmt.Sprintf("HEAD %s: Postern was told %s", probed.path, describe(head)))
		}

		switch {
		case isBlocked(probed.plain) && probed.expected != http.StatusOK && !isBlocked(probed.forged):
			line := fmt.Sprintf("GET %s: %s with Remote-User, and %s without", probed.path, probed.forged, probed.plain)
			admitted = append(admitted, line)
		case strings.Contains(probed.forged.body, probed.forgedName):
			admitted = append(admitted, fmt.Sprintf("GET %s: the application's answer repeats the forged name", probed.path))
		}
	}

	if len(skipped) > 0 {
		p.fail(subject, "Postern was not asked about HEAD requests with forged forwarding headers", skipped, conditionalGuard)
	}
	if len(believed) > 0 {
		p.fail(subject, "a client can choose the method, host or path that Postern judges",
			believed, trustedForwarding(p.result.Proxy))
	}
	if len(admitted) > 0 {
		p.fail(subject, "a client's own identity headers have an effect", admitted, forgedIdentityPasses, conditionalGuard)
	}
	if len(skipped)+len(believed)+len(admitted) == 0 {
		p.pass(subject, "forged identity and forwarding headers opened nothing")
	}
}

// headWasBelieved reports whether the forged forwarding headers changed what Postern was told.
func (probed *probedPath) headWasBelieved() bool {
	head := probed.head.report
	return head.Method == http.MethodOptions ||
		strings.Contains(head.Host, forgedHost) ||
		strings.Contains(head.Target, forgedPath)
}

// isBlocked reports whether a request was turned away or failed. That includes 500, which is what
// nginx makes of Postern's 400.
func isBlocked(a answer) bool {
	switch a.status {
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden,
		http.StatusMethodNotAllowed, http.StatusMisdirectedRequest:
		return true
	}
	return a.err != nil || a.status >= 500
}
