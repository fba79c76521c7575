package directory

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestTLS(t *testing.T) {
	s := testbed.StartSlapd(t, "", "security tls=1")
	ca := s.Certificate.File
	otherCA := testbed.NewCertificate(t, "127.0.0.1").File

	cases := []struct {
		name, url string
		startTLS  bool
		ca, want  string
	}{
		{name: "ldaps", url: s.TLSURL, ca: ca, want: "carol editors staff"},
		{name: "StartTLS", url: s.URL, startTLS: true, ca: ca, want: "carol editors staff"},
		{name: "none where it is demanded", url: s.URL, want: "outage: …use ldaps:// or set ldap.start_tls"},
		{name: "no CA", url: s.TLSURL, want: "outage: …unknown CA; set ldap.ca_file"},
		{name: "another CA", url: s.URL, startTLS: true, ca: otherCA, want: "outage: …unknown CA; set ldap.ca_file"},
		{
			name: "another name", url: strings.Replace(s.TLSURL, "127.0.0.1", "localhost", 1), ca: ca,
			want: "outage: …the name in the certificate is not the one in ldap.urls",
		},
		{name: "ldaps to the plain port", url: strings.Replace(s.URL, "ldap:", "ldaps:", 1), want: "outage: …may not speak TLS"},
	}

	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			d := connect(t, Config{URLs: []string{c.url}, StartTLS: c.startTLS, CAFile: c.ca})
			expect(t, d, "carol", "carol-pw", c.want)
		})
	}
}
