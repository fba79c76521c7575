package directory

import (
	"syscall"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestReconnect(t *testing.T) {
	s := testbed.StartSlapd(t, "")
	with := func(password string) *Directory {
		return connect(t, Config{URLs: []string{s.URL}, BindDN: testbed.ServiceDN, BindPassword: password})
	}
	setPassword := func(password string) {
		s.Modify(t, entry(testbed.ServiceDN, "changetype: modify", "replace: userPassword", "userPassword: "+password))
	}

	d := with(testbed.ServicePassword)
	expectWorking := func(t *testing.T) {
		t.Helper()
		d.Close() // so that it must bind again
		expect(t, d, "bob", "bob-pw", "bob staff")
	}

	t.Run("a wrong password is not taken", func(t *testing.T) {
		if got := verdict(d.Reconnect(t.Context(), with("typo"))); !matches(got, "outage: …the service password was refused") {
			t.Error(got)
		}
		expectWorking(t)
	})

	t.Run("a new one is", func(t *testing.T) {
		setPassword("second")
		testbed.Must(t, d.Reconnect(t.Context(), with("second")))
		expectWorking(t)
	})

	t.Run("also while the server is away", func(t *testing.T) {
		setPassword("third")
		s.Signal(syscall.SIGTERM)
		s.Wait()
		testbed.Must(t, d.Reconnect(t.Context(), with("third")))

		s.Start(t)
		expectWorking(t)
	})
}
