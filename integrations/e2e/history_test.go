package e2e

import (
	"net/http"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestTokensDoNotDrownTheHistory(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML)
	d.db.Exec(t, "INSERT INTO local_groups VALUES ('needle')") // revision 2
	d.db.Exec(t, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 501)
		INSERT INTO tokens SELECT i, i, 'bob', '', 'wiki', '', '', '' FROM n`, "DELETE FROM tokens")

	contains(t, d.run("policy", "history"), "revision 1004,", "+ local_groups needle")
	contains(t, d.run("policy", "history", "--policy-only", "--limit", "1"), "+ local_groups needle")
	d.serve().get(apiPrefix+"/history?policy_only=true", as("alice")).is(http.StatusOK, "needle", `"total":2`)

	contains(t, d.run("policy", "rollback"), "needle")

	// A revision that has been trimmed still marks a moment.
	d.db.Exec(t, "DELETE FROM changes WHERE revision = 5", "DELETE FROM revisions WHERE number = 5")
	d.run("policy", "rollback", "5")
	if groups := d.db.Count(t, "SELECT count(*) FROM local_groups WHERE name = 'needle'"); groups != 1 {
		t.Error("the group was not restored")
	}
}
