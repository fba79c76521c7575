package e2e

import (
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestServeExitsOnALaterSchema(t *testing.T) {
	t.Parallel()

	d := newDeployment(t)
	d.serve()
	d.db.Exec(t, "INSERT INTO schema_versions VALUES (999)")

	expectExit := func(process *testbed.Process) {
		t.Helper()
		if process.Wait() == 0 {
			t.Error("it exited with 0")
		}
		contains(t, process.Log(), "upgrade Postern")
	}

	expectExit(d.background("serve"))

	// One that cannot read the version at first finds out later.
	d.db.Exec(t, "ALTER TABLE schema_versions RENAME version TO away")
	late := d.launch()
	late.get("/healthz").is(200)
	d.db.Exec(t, "ALTER TABLE schema_versions RENAME away TO version")
	expectExit(late.Process)
}
