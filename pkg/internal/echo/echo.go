// Package echo is the exchange by which postern probe learns what a proxy tells Postern.
//
// A request with the header Postern-Probe is never allowed. It gets 401, with a
// Report of the request as its challenge, since that is the one header that
// every proxy relays. So no instance stores anything, and an answer without a
// Report shows that Postern was not asked, even on a public path.
package echo

import (
	"encoding/base64"
	"encoding/json"
	"net/netip"
	"strings"
)

// Header asks for a Report. Its value comes back as the Nonce.
const Header = "Postern-Probe"

const challengePrefix = Header + " "

// A Report is a request as Postern understood it. Anyone can ask for one, so it
// describes only their own request, and holds nothing of the policy.
type Report struct {
	Nonce  string     `json:"nonce"`
	Proxy  string     `json:"proxy"` // the name of the dialect
	Method string     `json:"method"`
	Scheme string     `json:"scheme"`
	Host   string     `json:"host"`
	Target string     `json:"target"`
	Client netip.Addr `json:"client"` // invalid if unknown
	// ViaBalancer says that the proxy's peer was a declared load balancer.
	ViaBalancer bool `json:"via_balancer,omitempty"`
	// Truncated says that Target is only the start of a long one.
	Truncated bool `json:"truncated,omitempty"`
}

// Challenge returns the report as the value of WWW-Authenticate. It cuts long
// fields to stay below 3 KiB, since nginx fails at 4 KiB of headers.
func (r Report) Challenge() string {
	target := truncate(r.Target, 1400)
	r.Truncated = target != r.Target
	r.Target = target
	r.Nonce = truncate(r.Nonce, 64)
	r.Method = truncate(r.Method, 32)
	r.Scheme = truncate(r.Scheme, 32)
	r.Host = truncate(r.Host, 300)

	data, _ := json.Marshal(r) // it cannot fail on this type
	return challengePrefix + base64.RawURLEncoding.EncodeToString(data)
}

// truncate returns a start of text that takes at most room bytes in JSON.
func truncate(text string, room int) string {
	text = text[:min(len(text), room-len(`""`))]
	for {
		encoded, _ := json.Marshal(text) // it cannot fail on a string
		if len(encoded) <= room {
			return text
		}
		text = text[:len(text)/2]
	}
}

// Parse undoes Challenge.
func Parse(challenge string) (report Report, ok bool) {
	encoded, found := strings.CutPrefix(challenge, challengePrefix)
	if !found {
		return Report{}, false
	}

	data, err := base64.RawURLEncoding.DecodeString(encoded)
	if err != nil || json.Unmarshal(data, &report) != nil {
		return Report{}, false
	}
	return report, true
}
