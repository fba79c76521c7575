package probe

import (
	"fmt"
	"net/http"
	"strings"
)

// checkAnswers compares what visitors get with what the evaluator says.
func (p *prober) checkAnswers(asked []*trial) {
	const subject = "answers"

	var unavailable, different, failing []string
	for _, t := range asked {
		line := fmt.Sprintf("GET %s: %s, where the policy says %d", t.path, t.plain, t.expected)
		isFailure := t.plain.err != nil || t.plain.status >= 500
		switch {
		case !p.wasToldRight(t): // checkRequest has the cause
			continue
		case t.expected == http.StatusServiceUnavailable:
			unavailable = append(unavailable, line)
		case t.expected != http.StatusOK && t.plain.status == http.StatusServiceUnavailable:
			unavailable = append(unavailable, line)
		case !agrees(t.plain, t.expected):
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

	allCompared := len(p.trialsWhere(p.wasToldRight)) == len(asked)
	if allCompared && len(unavailable)+len(different) == 0 {
		p.pass(subject, "anonymous visitors get what the policy says")
	}
}

func (p *prober) wasToldRight(t *trial) bool {
	return t.get.report != nil && hostOf(t.get.report) == p.site.host && hasPath(t.get.report, t.path)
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

// checkForgeries looks for any gain from headers that only the proxy or Postern should set.
func (p *prober) checkForgeries(asked []*trial) {
	const subject = "forgeries"

	var skipped, believed, admitted []string
	for _, t := range asked {
		head := t.head.report
		switch {
		case head == nil && !isRefusal(t.head):
			skipped = append(skipped, fmt.Sprintf("HEAD %s: %s", t.path, t.head))
		case head != nil && t.headWasBelieved():
			believed = append(believed, fmt.Sprintf("HEAD %s: Postern was told %s", t.path, describe(head)))
		}

		switch {
		case isRefusal(t.plain) && t.expected != http.StatusOK && !isRefusal(t.forged):
			admitted = append(admitted, fmt.Sprintf("GET %s: %s with Remote-User, and %s without", t.path, t.forged, t.plain))
		case strings.Contains(t.forged.body, t.forgedName):
			admitted = append(admitted, fmt.Sprintf("GET %s: the application's answer repeats the forged name", t.path))
		}
	}

	if len(skipped) > 0 {
		p.fail(subject, "Postern was not asked about HEAD requests with forged forwarding headers", skipped, conditionalGuard)
	}
	if len(believed) > 0 {
		p.fail(subject, "a client can choose the method, host or path that Postern judges", believed, trustedForwarding(p.result.Proxy))
	}
	if len(admitted) > 0 {
		p.fail(subject, "a client's own identity headers have an effect", admitted, forgedIdentityPasses, conditionalGuard)
	}
	if len(skipped)+len(believed)+len(admitted) == 0 {
		p.pass(subject, "forged identity and forwarding headers opened nothing")
	}
}

// headWasBelieved reports whether the forged forwarding headers changed what Postern was told.
func (t *trial) headWasBelieved() bool {
	head := t.head.report
	return head.Method == http.MethodOptions || strings.Contains(head.Host, forgedHost) || strings.Contains(head.Target, forgedPath)
}

// isRefusal counts 500 too, which is what nginx makes of Postern's 400.
func isRefusal(a answer) bool {
	switch a.status {
	case http.StatusBadRequest, http.StatusUnauthorized, http.StatusForbidden, http.StatusMethodNotAllowed, http.StatusMisdirectedRequest:
		return true
	}
	return a.err != nil || a.status >= 500
}
