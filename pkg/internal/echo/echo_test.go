package echo

import (
	"net/netip"
	"strings"
	"testing"
)

func TestAReportSurvivesItsChallenge(t *testing.T) {
	sent := Report{
		Nonce:  "n",
		Proxy:  "nginx",
		Host:   "wiki.example.test",
		Target: `/a?"b",c`,
		Client: netip.MustParseAddr("192.0.2.7"),
	}

	if got, ok := Parse(sent.Challenge()); !ok || got != sent {
		t.Errorf("got %+v, want %+v", got, sent)
	}
}

func TestOtherChallengesAreNoReports(t *testing.T) {
	for name, challenge := range map[string]string{
		"none":           "",
		"another scheme": `Basic realm="Postern"`,
		"not base64":     "Postern-Probe !",
		"not JSON":       "Postern-Probe YQ",
	} {
		t.Run(name, func(t *testing.T) {
			if report, ok := Parse(challenge); ok {
				t.Errorf("%q was read as %+v", challenge, report)
			}
		})
	}
}

func TestALongRequestGivesAShortReport(t *testing.T) {
	for name, unit := range map[string]string{"letters": "a", "what JSON escapes": "<", "bytes that are not UTF-8": "\xff"} {
		t.Run(name, func(t *testing.T) {
			long := strings.Repeat(unit, 16<<10)
			client := netip.MustParseAddr("2001:db8:1111:2222:3333:4444:5555:6666")
			report := Report{
				Nonce:  long,
				Proxy:  "ingress-nginx",
				Method: long,
				Scheme: long,
				Host:   long,
				Target: "/a" + long,
				Client: client,
			}

			challenge := report.Challenge()
			if len(challenge) > 3<<10 {
				t.Errorf("the challenge takes %d bytes", len(challenge))
			}

			got, ok := Parse(challenge)
			if !ok || !got.Truncated || !strings.HasPrefix(got.Target, "/a") || got.Client != client {
				t.Errorf("got %+v", got)
			}
		})
	}
}
