package browser

import (
	"net/url"
	"testing"

	"github.com/postern/postern/pkg/internal/network"
)

func TestScheme(t *testing.T) {
	for _, c := range []struct {
		name, public, header, want string
		viaBalancer                bool
	}{
		{name: "a plain site", public: "https", want: "http"},
		{name: "behind a balancer", public: "https", viaBalancer: true, want: "https"},
		{name: "a browser that is on https", public: "https", header: "Sec-Fetch-Site: none", want: "https"},
		{name: "no TLS anywhere", public: "http", header: "Sec-Fetch-Site: none", viaBalancer: true, want: "http"},
	} {
		t.Run(c.name, func(t *testing.T) {
			p := &Portal{Config: Config{PublicURL: &url.URL{Scheme: c.public}}}
			if got := p.Scheme("http", network.Source{ViaBalancer: c.viaBalancer}, headerOf(c.header)); got != c.want {
				t.Errorf("got %s", got)
			}
		})
	}
}
