package doctor

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
	"github.com/postern/postern/pkg/internal/config"
)

func TestARedisThatRefusesFails(t *testing.T) {
	for name, c := range map[string]struct {
		command      []string
		result, text string
	}{
		"well":        {[]string{"ping"}, OK, "read and written"},
		"full":        {[]string{"config", "set", "maxmemory", "1"}, Failed, "raise its maxmemory"},
		"denies XADD": {[]string{"acl", "setuser", "default", "-xadd"}, Failed, "+xadd"},
	} {
		t.Run(name, func(t *testing.T) {
			server := testbed.StartRedis(t)
			server.Do(t, c.command...)

			e := &examination{settings: &config.Config{Redis: server.URL}}
			e.redis(t.Context())
			wantFinding(t, &e.Report, "redis", c.result, c.text)
		})
	}
}
