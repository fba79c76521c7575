package e2e

import (
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const mediaPermits = "/applications/media/permits"

func TestAManagerStaysInsideTheirScope(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		for _, args := range []string{
			"user:dana --privilege manage --scope 2026F/A --until 2090-01-01",
			"user:dana --role student --scope 2026F --until 2095-01-01",
			"user:bob --role instructor --scope 2026F/A/1",
			"user:bob --role student --scope 2026F/A-2",
			"user:bob --role student --scope 2026F/a/1",
			"user:erin --role student",
		} {
			d.run(append([]string{"grant", "media"}, strings.Fields(args)...)...)
		}

		postern := d.serve()

		granted := verifyAManagersGrants(postern)
		verifyAManagersView(postern)
		verifyAManagersChanges(postern, granted)
	})
}

// verifyAManagersGrants returns the one permit that dana was able to grant.
func verifyAManagersGrants(postern *instance) reply {
	grant := func(fields string) reply {
		return postern.api("POST "+mediaPermits, `{"principal": "user:erin", `+fields+`}`, as("dana"))
	}
	for fields, why := range map[string]string{
		`"role": "student", "until": "2080-01-01"`:                          "manage on all scopes",
		`"role": "student", "scope": "2026F", "until": "2080-01-01"`:        "manage on 2026F",
		`"role": "student", "scope": "2026F/AB", "until": "2080-01-01"`:     "manage on 2026F/AB",
		`"role": "instructor", "scope": "2026F/A/1", "until": "2080-01-01"`: "upload on 2026F/A/1",
		`"role": "student", "scope": "2026F/A/1"`:                           "runs until 2090-01-01",
		`"role": "student", "scope": "2026F/A/1", "until": "2090-01-02"`:    "runs until 2090-01-01",
		`"principal": "hook:h", "role": "student", "scope": "2026F/A"`:      "only a superadmin",
	} {
		grant(fields).is(403, why)
	}
	grant(`"role": "nonesuch", "scope": "2026F/A", "until": "2090-01-01"`).is(400, "not declared")

	granted := grant(`"role": "student", "scope": "2026F/A/1", "until": "2090-01-01"`).is(200)
	grant(`"role": "student", "scope": "2026F/A/1", "until": "2090-01-01"`).is(409)
	return granted
}

func verifyAManagersView(postern *instance) {
	postern.api("GET "+mediaPermits, "", as("dana")).
		hasFields("total", "3", "items.1.principal", "user:bob", "items.1.editable", "false", "items.2.editable", "true")
	postern.api("GET "+mediaPermits+"?limit=1&offset=2", "", as("dana")).hasFields("total", "3", "items.0.principal", "user:erin")
	postern.api("GET "+mediaPermits+"?q=%25", "", as("dana")).hasFields("total", "0")
	postern.api("GET /applications/media/scopes", "", as("dana")).
		hasFields("total", "2", "items.1.scope", "2026F/A/1", "items.1.permits", "2")
	postern.api("GET /applications/media", "", as("dana")).hasFields("manages.scopes", "[2026F/A]", "settings.sites", "<nil>",
		"grantable.0.role", "student", "grantable.1.privilege", "view")

	csv := postern.api("GET "+mediaPermits+".csv", "", as("dana")).is(200, "'2026F/A/1").body
	if strings.Count(csv, "\n") != 4 {
		postern.t.Error(csv)
	}
}

func verifyAManagersChanges(postern *instance, granted reply) {
	for search, status := range map[string]int{"carol": 404, "A-2": 404, "2026F/A/1%20instructor": 403} {
		id := postern.api("GET "+mediaPermits+"?q="+search, "", as("alice")).field("items.0.id")
		postern.api("DELETE "+mediaPermits+"/"+id, "", as("dana")).is(status)
	}

	const moved = `{"principal": "user:erin", "role": "student", "scope": "2026F/B", "until": "2080-01-01"}`
	own := mediaPermits + "/" + granted.field("id")
	postern.api("PUT "+own, moved, as("dana"), "If-Match: "+granted.field("version")).is(403)
	postern.api("DELETE /applications/calendar/permits/"+granted.field("id"), "", as("alice")).is(404)

	const roster = "user,role,until\ncarol,student,2080-01-01"
	postern.api("POST /imports/permits?application=media&replace_scope=2026F/A/1", roster, as("dana")).
		is(403, "cannot be revoked")
	postern.api("POST /imports/permits?application=media", roster, as("dana")).is(403, "file:2")
	postern.api("POST /imports/members", "contractors,bob", as("dana")).is(403)
	postern.api("POST /imports/permits?application=media&replace_scope=2026F/A/2", roster, as("dana")).hasFields("added", "1")

	postern.api("DELETE "+own, "", as("dana")).hasFields("removed", "1")
	postern.api("GET /history?limit=1", "", as("alice")).hasFields("items.0.actor", "user:dana")

	postern.api("GET /suggestions?q=co", "", as("dana")).is(200, "user:carol", "group:contractors")
	postern.api("GET /suggestions?q=*)(", "", as("dana")).hasFields("total", "0")
}

func TestAdministering(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		postern := d.serve()
		original := d.run("policy", "export")

		// Each step starts from the policy that the last one left.
		verifyEditingRules(postern)
		verifyEditingApplications(postern)
		verifyEditingScopesAndGroups(postern)
		verifyUndoAndRollback(d, postern, original)
		verifyManagingTokens(postern)
	})
}

// verifyEditingRules shows that a change is in force once it is answered, and that the last allow
// row leaves its pattern closed.
func verifyEditingRules(postern *instance) {
	const rules = "/applications/wiki/rules"
	found := postern.admin("GET "+rules+"?q=/admin/**", "")
	rule := rules + "/" + found.field("items.0.id")
	version := "If-Match: \"" + found.field("items.0.version") + `"`

	const wider = `{"path": "/admin/**", "effect": "allow", "principal": "group:staff"}`
	postern.admin("PUT "+rule, wider).is(428)
	postern.admin("PUT "+rule, wider, version).hasFields("changed", "1")
	postern.ask("bob", wiki, "/admin/x").is(200)
	postern.admin("PUT "+rule, wider, version).is(412)

	postern.admin("DELETE "+rule, "", version).is(412)
	postern.admin("DELETE "+rule+"?dryrun=true", "").is(400, "unknown")
	postern.admin("DELETE "+rule+"?remove_pattern=true&dry_run=true", "").is(200, "opens it to whoever /** admits")
	postern.admin("DELETE "+rule, "").hasFields("changes.1.row", "/admin/** allow nobody")
	postern.ask("bob", wiki, "/admin/x").is(403)

	postern.admin("POST "+rules, `{"path": "/a/**/b", "effect": "deny", "principal": "user:bob"}`).is(400, "last segment")
	postern.admin("POST "+rules+"?dry_run=true",
		`{"path": "/b", "effect": "allow", "principal": "group:staf", "methods": "get"}`).
		is(200, "closed to all methods but", `no group \"staf\"`)
	postern.admin("GET /applications/wiki/warnings", "").is(200, "is defeated")
}

func verifyEditingApplications(postern *instance) {
	app := "If-Match: " + postern.admin("GET /applications/media", "").field("version")
	postern.admin("PUT /applications/media/roles/guest", `{"privileges": ["fly"]}`, app).is(400, "not declared")
	postern.admin("PUT /applications/media/roles/guest", `{"privileges": ["view"]}`, app).is(200)
	postern.admin("PUT /applications/media", `{}`, app).is(412)

	postern.admin("POST /applications", `{"name": "copy", "settings": {"sites": ["WIKI.example.test"]}}`).is(400, "also belongs")
	postern.admin("POST /applications", `{"name": "Wiki"}`).is(409)
	postern.admin("POST /applications",
		`{"name": "new", "settings": {"superadmins": false, "upstream": {"ignores_case": true}}}`).is(200)
	postern.admin("GET /applications/new", "").
		hasFields("settings.superadmins", "false", "settings.upstream.ignores_case", "true")
}

func verifyEditingScopesAndGroups(postern *instance) {
	postern.admin("PUT /applications/media/scopes?scope=2026F", `{"label": "Autumn <b>"}`).is(200)
	postern.admin("PUT /applications/media/scopes?scope=2026F", `{"label": "Fall"}`).is(428)

	postern.admin("PUT /groups/a%2Fb%25", "").hasFields("added", "1")
	postern.admin("PUT /groups/a%2Fb%25/members/zo%C3%AB", "").hasFields("changes.0.row", "zoë is in a/b%")
	postern.admin("GET /groups?q=/", "").hasFields("items.0.members", "1")
	postern.admin("DELETE /groups/contractors", "", "If-Match: old").is(412)

	postern.admin("POST /audience", `{"url": "https://media.example.test/2026F/CISC181/010/a"}`).
		hasFields("readings.0.allowed.0.principal", "attr:employeeNumber=1001",
			"readings.0.allowed.2.principal", "user:carol", "readings.0.allowed.3", "absent")
}

// verifyUndoAndRollback shows that undo declines what has changed again, and that rolling back
// restores everything, whoever changed it.
func verifyUndoAndRollback(d *deployment, postern *instance, original string) {
	t := d.t
	postern.admin("POST /history/2/undo", "").is(409, "has changed since")
	postern.admin("POST /history/1/undo", "").is(409)

	d.db.Exec(t, `DELETE FROM permits WHERE application = 'calendar'`)
	postern.admin("DELETE /applications/media", "").is(200)
	postern.ask("carol", media, "/2026F/CISC181/1/a").is(403)
	postern.admin("POST /history/"+postern.admin("GET /history", "").field("items.0.revision")+"/undo", "").is(200)
	postern.ask("carol", media, "/2026F/CISC181/1/a").is(200)
	postern.admin("GET /history?q=calendar&limit=1", "").is(200, `"actor":"sql`)

	d.run("policy", "rollback", "1")
	if restored := d.run("policy", "export"); restored != original {
		t.Errorf("after the rollback:\n%s\nwant:\n%s", restored, original)
	}

	d.run("grant", "media", "user:odd\uffff", "--role", "student")
	contains(t, d.run("policy", "export"), `user:odd\uFFFF`)

	// The restored rows are a file's again, so this needs no --prune.
	d.apply("version: 1\napplications: {wiki: {rules: []}}")
}

func verifyManagingTokens(postern *instance) {
	created := postern.api("POST /tokens", `{"applications": ["media", "media"], "label": "mine"}`, as("bob")).
		is(200, "postern_", `["media"]`)
	postern.api("POST /tokens", `{"applications": ["media"], "kind": "application"}`, as("bob")).is(403)
	postern.api("DELETE /tokens/"+created.field("id"), "", as("dana")).is(404)
	for _, line := range []string{
		"GET /tokens?user=bob", "GET /tokens?all=true", "GET /signins?user=bob", "DELETE /signins/x?user=bob",
	} {
		postern.api(line, "", as("dana")).is(403)
	}

	postern.admin("GET /tokens?user=BOB", "").hasFields("total", "1")
	postern.api("GET /me/access", "", as("bob")).hasFields("permits.0.scope", "17", "permits.1.role", "student")
	postern.api("DELETE /tokens/"+created.field("id"), "", as("bob")).is(204)
}
