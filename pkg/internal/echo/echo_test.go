package echo

import (
	"net/netip"
	"testing"
)

func TestAReportSurvivesItsChallenge(t *testing.T) {
	sent := Report{Nonce: "n", Proxy: "nginx", Host: "wiki.example.test", Target: `/a?"b",c`, Client: netip.MustParseAddr("192.0.2.7")}
	if got, ok := Parse(sent.Challenge()); !ok || got != sent {
		t.Errorf("got %+v, want %+v", got, sent)
	}
}

func TestOtherChallengesAreNoReports(t *testing.T) {
	for _, challenge := range []string{"", `Basic realm="Postern"`, "Postern-Probe !", "Postern-Probe YQ"} {
		if report, ok := Parse(challenge); ok {
			t.Errorf("%q was read as %+v", challenge, report)
		}
	}
}
