package probe

import "fmt"

// A Result is what a probe found.
type Result struct {
	URL         string    `json:"url"`
	Application string    `json:"application"`
	Guarded     bool      `json:"guarded"`         // no finding is a failure
	Proxy       string    `json:"proxy,omitempty"` // the dialect in which Postern was asked
	Requests    int       `json:"requests"`
	Findings    []Finding `json:"findings"`
	Paths       []Path    `json:"paths"`
	Unseen      []string  `json:"unseen"` // what a probe cannot tell
}

// A Finding is the result of one inspection.
type Finding struct {
	Subject  string   `json:"subject"`
	Result   string   `json:"result"`
	Detail   string   `json:"detail"`
	Evidence []string `json:"evidence,omitempty"`
	// Causes has several entries if they look the same from outside, the likeliest first.
	Causes []Cause `json:"causes,omitempty"`
}

// The results of a Finding.
const (
	OK      = "ok"
	Warning = "warning"
	Failed  = "failed"
)

// A Cause is a fault in a set-up, and what to do about it.
type Cause struct {
	Name string `json:"name"`
	Text string `json:"cause"`
	Cure string `json:"cure"`
}

// A Path is one that was requested.
type Path struct {
	Path     string `json:"path"`
	Pattern  string `json:"pattern,omitempty"` // the one that it was chosen for
	Asked    bool   `json:"asked"`             // the proxy asked Postern
	Expected int    `json:"expected"`          // Postern's answer; after 200 the visitor gets the application's
	Status   int    `json:"status"`            // what the visitor got; 0 for no answer
}

func (p *prober) pass(subject, format string, args ...any) {
	p.record(Finding{Subject: subject, Result: OK, Detail: fmt.Sprintf(format, args...)})
}

func (p *prober) warn(subject, detail string, evidence []string, causes ...Cause) {
	p.record(Finding{Subject: subject, Result: Warning, Detail: detail, Evidence: evidence, Causes: causes})
}

func (p *prober) fail(subject, detail string, evidence []string, causes ...Cause) {
	p.record(Finding{Subject: subject, Result: Failed, Detail: detail, Evidence: evidence, Causes: causes})
}

func (p *prober) record(finding Finding) {
	p.result.Findings = append(p.result.Findings, finding)
}
