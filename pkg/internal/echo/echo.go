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
// holds nothing of the policy or the settings.
type Report struct {
	Nonce  string     `json:"nonce"`
	Proxy  string     `json:"proxy"` // the name of the dialect
	Method string     `json:"method"`
	Scheme string     `json:"scheme"`
	Host   string     `json:"host"`
	Target string     `json:"target"`
	Client netip.Addr `json:"client"` // invalid if unknown
}

// Challenge returns the report as the value of WWW-Authenticate.
func (r Report) Challenge() string {
	data, _ := json.Marshal(r) // it cannot fail on this type
	return challengePrefix + base64.RawURLEncoding.EncodeToString(data)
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
