package e2e

import (
	"net/http"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

func TestTheAPIWarnsOfRulesThatLeaveAURLOpen(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	const rules = "/applications/wiki/rules"

	// Editing the rule as advised closes the URL, and shuts out none of its own people.
	added := postern.admin("POST "+rules, `{"path": "/setup.php", "effect": "allow", "principal": "group:admins"}`)
	added.is(200, "https://wiki.example.test/setup.php/anything stays open", "write /setup.php/** instead")
	postern.admin("GET /applications/wiki/warnings", "").is(200, "write /setup.php/** instead")
	postern.ask("bob", wiki, "/setup.php/anything").is(200)

	wider := `{"path": "/setup.php/**", "effect": "allow", "principal": "group:admins"}`
	postern.admin("PUT "+rules+"/"+added.field("id"), wider, "If-Match: "+added.field("version")).
		hasFields("added", "0", "warnings", "[]")
	postern.ask("bob", wiki, "/setup.php/anything").is(403)
	postern.ask("alice", wiki, "/setup.php").is(200)

	// A gap is warned of by the change that makes it, whichever row that is.
	postern.admin("POST /applications", `{"name": "lab", "settings": {"sites": ["lab.example.test"]}}`).is(200)
	const lab = "/applications/lab"
	ifMatch := func(path string) string { return "If-Match: " + postern.admin("GET "+path, "").field("version") }
	postern.admin("POST "+lab+"/rules", `{"path": "/a/", "effect": "allow", "principal": "group:admins"}`).
		hasFields("warnings", "[]")
	postern.admin("POST "+lab+"/rules", `{"path": "/**", "effect": "allow", "principal": "authenticated"}`).
		is(200, "write /a/** instead")
	postern.admin("POST "+lab+"/rules", `{"path": "/**", "effect": "deny", "principal": "user:erin"}`).hasFields("warnings", "[]")
	postern.admin("PUT "+lab+"?dry_run=true", `{"sites": ["lab.example.test/cal"]}`, ifMatch(lab)).
		is(200, "never matches on the site lab.example.test/cal")

	// So is one that a new site makes in another application's rules.
	postern.admin("POST "+rules, `{"path": "/lab/keys/**", "effect": "deny", "principal": "user:bob"}`).
		hasFields("warnings", "[]")
	postern.admin("PUT "+lab, `{"sites": ["wiki.example.test/lab"]}`, ifMatch(lab)).
		is(200, "https://wiki.example.test/lab/keys/anything stays open to user:bob; move the rule to the application lab")

	postern.admin("POST /applications",
		`{"name": "dav", "settings": {"sites": ["dav.example.test"], "upstream": {"webdav": true}}}`).is(200)
	postern.admin("PUT /applications/dav", `{"sites": ["dav.example.test"]}`, ifMatch("/applications/dav")).
		is(200, "without webdav: true")

	postern.admin("PUT /groups/contractors/members/bob,%20erin", "").
		is(200, "DELETE https://wiki.example.test/anything stays open to user:bob")
	postern.admin("GET /applications/wiki/warnings", "").is(200, "so it puts nobody in contractors")
	postern.admin("PUT /groups/Pru%CC%88fer", "").is(200, "decomposed Unicode")
	postern.admin("POST "+mediaPermits, `{"principal": "user:bob, user:erin", "role": "student"}`).
		is(200, "is one name, not a list")
	postern.admin("GET /applications/media/warnings", "").is(200, "so the permit reaches nobody")
}

func TestAQuestionAboutDotSegmentsIsInvalid(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(testbed.PolicyYAML)
	d.db.Exec(t, `INSERT INTO permits (application, principal, privilege, scope)
		VALUES ('calendar', 'user:bob', 'add', '19/../18')`)
	postern := d.serve()
	token := d.applicationToken(postern, "calendar")

	const question = `{"application": "calendar", "user": "bob", "privilege": "add", "scope": "17/../18"}`
	postern.api("POST /check", question, token).is(400, ". or .. segment")
	postern.api("POST /check/batch", `{"checks": [`+question+`]}`, token).is(400, "checks[0]", ". or .. segment")
	postern.api("POST /scopes", `{"application": "calendar", "user": "bob", "privilege": "add"}`, token).
		hasFields("scopes", "[17]")

	// A stored permit on such a scope can still be found and removed.
	postern.api("GET /applications/calendar/warnings", "", as("alice")).is(200, "no application can ask about it")
	postern.api("DELETE /applications/calendar/scopes?scope=19/../18", "", as("alice")).hasFields("removed", "1")
}

func TestConsoleShowsWhatRulesLeaveOpen(t *testing.T) {
	t.Parallel()

	c := openConsole(t, "alice")

	c.step("a rule, from its warning to its cure", func(c *consoleTab) {
		const warning = "https://wiki.example.test/payroll/anything stays open to whoever has signed in; " +
			"write /payroll/** instead"
		c.visit("applications/wiki").press("New rule").enter("Path", "/payroll/").enter("Who", "group:admins").shows(warning).
			screenshot("gap-form").confirm("Add rule")
		c.visit("applications/wiki").shows("URLs stay open despite these rules", warning).screenshot("gaps")

		c.press("Edit allow group:admins on /payroll/").enter("Path", "/payroll/**").shows("No problems found").confirm("Save").
			lacks("/payroll/anything")
		c.postern.await(http.StatusForbidden, "bob", wiki, "/payroll/anything")
		c.postern.await(http.StatusOK, "alice", wiki, "/payroll/")
	})
	c.step("an import", func(c *consoleTab) {
		c.visit("import").choose("What", "rules").choose("Application", "wiki").
			attach("group name,application URI\nadmins,/hr/*\n").
			press("Preview").shows(":2: warning: /hr/* covers one level", "write /hr/** instead")
	})
	c.step("a member", func(c *consoleTab) {
		c.visit("groups/contractors").enter("Person", "bob, erin\r").shows("is one name, not a list", "stays open to user:bob")
	})
	c.step("a site", func(c *consoleTab) {
		c.visit("applications/wiki/settings").enter("Sites", wiki+"/docs").shows("write /docs/admin/** instead")
	})
}
