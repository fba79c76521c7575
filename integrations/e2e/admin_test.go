package e2e

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const mediaPermits = "/applications/media/permits"

func TestEveryRouteAgainstEveryKindOfCaller(t *testing.T) {
	t.Parallel()

	d := newDeployment(t, withSignInPage).apply(testbed.PolicyYAML)
	personal := bearer(d.token("--user", "alice", "--application", "media"))
	postern := d.serve()
	callers := []struct {
		name    string
		headers []string
		tags    string // of the routes that it may call
	}{
		{"anonymous", nil, ""},
		{"a wrong password", []string{basic("erin", "wrong")}, ""},
		{"a person", []string{as("bob")}, "checks self"},
		{"a manager", []string{as("carol")}, "checks self permits"},
		{"a manager on her application's host", []string{as("carol"), "Host: " + media}, "checks permits"},
		{"a superadmin", []string{as("alice")}, "checks self permits policy"},
		{"a superadmin's cookie", []string{postern.visitor().signIn("alice", wiki).cookie(authHost), "Host: " + authHost}, "checks self permits policy"},
		{"a superadmin's cookie on the application's host", []string{postern.visitor().signIn("alice", media).cookie(media), "Host: " + media}, "checks permits"},
		{"a superadmin on another application's host", []string{as("alice"), "Host: " + wiki}, ""},
		{"a superadmin on a host that no application names", []string{as("alice"), "X-Forwarded-For: 192.0.2.1", "Host: other.example.org"}, ""},
		{"a superadmin's token", []string{personal}, "checks permits"},
		{"the application's token", []string{d.applicationToken(postern, "media")}, "checks"},
		{"another application's token", []string{d.applicationToken(postern, "calendar")}, ""},
	}
	permit := postern.api("GET "+mediaPermits+"?q=1001", "", as("alice"))
	rule := postern.api("GET /applications/media/rules", "", as("alice"))
	versions := map[string]string{"permits": permit.field("items.0.version"), "rules": rule.field("items.0.version"),
		"": postern.api("GET /applications/media", "", as("alice")).field("version")}
	const newPermit, newRule = `{"principal": "user:dana", "role": "student", "scope": "2026F/CISC181/011"}`, `{"path": "/x", "effect": "allow", "principal": "anyone"}`
	bodies := map[string]string{
		"check": `{"application": "media", "privilege": "view"USER}`, "holdings": `{"application": "media", "privilege": "view"USER}`,
		"checkBatch": `{"checks": [{"application": "media", "privilege": "view"USER}]}`, "mayOpen": `{"urls": ["https://media.example.test/"]USER}`,
		"createToken": `{"applications": ["media"]}`, "createApplication": `{"name": "new"}`, "putRole": `{"privileges": ["view"]}`,
		"updateApplication": `{"privileges": [{"name": "view"}, {"name": "upload"}], "roles": {"student": [], "instructor": []}}`,
		"createRule":        newRule, "updateRule": newRule, "grant": newPermit, "updatePermit": newPermit, "labelScope": `{"label": "Autumn"}`,
		"import": "application,principal,role,scope\nmedia,user:dana,student,2026F/CISC181/011", "explain": `{"user": "bob", "url": "https://media.example.test/a/b/c"}`,
		"audience": `{"url": "https://media.example.test/2026F/CISC181/010/a"}`,
	}
	// These answer a permitted caller with something else, as what they name is not there or is in use.
	statuses := map[string]int{"endSignIn": 404, "revokeToken": 404, "deleteRole": 400}
	description, _ := apiDescription()
	for template, item := range description.Paths.Map() {
		for method, operation := range item.Operations() {
			kind := ""
			for name := range versions {
				if strings.Contains(template, "/"+name+"/{id}") {
					kind = name
				}
			}
			path := strings.NewReplacer("{application}", "media", "{role}", "student", "{group}", "contractors", "{user}", "dana", "{kind}", "permits", "{revision}", "1",
				"{id}", map[string]string{"permits": permit.field("items.0.id"), "rules": rule.field("items.0.id"), "": "none"}[kind]).Replace(template) + "?"
			for name, value := range map[string]string{"dry_run": "true", "scope": "2026F"} {
				if operation.Parameters.GetByInAndName("query", name) != nil {
					path += name + "=" + value + "&"
				}
			}
			for _, caller := range callers {
				headers, user := slices.Clone(caller.headers), ""
				if strings.Contains(template, "/roles/") || kind != "" || template == "/applications/{application}" {
					headers = append(headers, "If-Match: "+versions[kind])
				}
				if strings.Contains(caller.name, "application's token") {
					user = `, "user": "bob"`
				}
				r := postern.api(method+" "+path, strings.ReplaceAll(bodies[operation.OperationID], "USER", user), headers...)
				permitted := strings.Contains(caller.tags, operation.Tags[0])
				switch id := operation.OperationID; {
				case caller.name == "anonymous" || caller.name == "a wrong password":
					r.is(401)
				case id == "me", id == "listApplications", id == "suggest" && caller.headers[len(caller.headers)-1] == "Host: "+wiki:
					if r.is(200); id == "listApplications" && strings.Contains(r.body, `"media"`) != permitted {
						t.Errorf("%s by %s: %s", id, caller.name, r.body)
					}
				case permitted && r.status != cmp.Or(statuses[id], 200), !permitted && r.status != 403:
					t.Errorf("%s by %s: %d %.200s", id, caller.name, r.status, r.body)
				}
			}
			if method != "GET" {
				for _, header := range []string{"Origin: https://evil.test", "Sec-Fetch-Site: cross-site", "Sec-Fetch-Site: same-site"} {
					postern.api(method+" "+path, bodies[operation.OperationID], as("alice"), header).is(403, "other sites")
				}
			}
		}
	}
	if changed := d.db.Count(t, "SELECT count(*) FROM history WHERE revision > 1 AND table_name NOT IN ('tokens', 'revocations')"); changed > 0 {
		t.Errorf("dry runs and refusals changed %d rows", changed)
	}
}

func TestAManagerStaysInsideTheirScope(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		for _, args := range []string{
			"user:dana --privilege manage --scope 2026F/A --until 2090-01-01", "user:dana --role student --scope 2026F --until 2095-01-01",
			"user:bob --role instructor --scope 2026F/A/1", "user:bob --role student --scope 2026F/A-2", "user:bob --role student --scope 2026F/a/1",
			"user:erin --role student",
		} {
			d.run(append([]string{"grant", "media"}, strings.Fields(args)...)...)
		}
		postern := d.serve()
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

		postern.api("GET "+mediaPermits, "", as("dana")).hasFields("total", "3", "items.1.principal", "user:bob", "items.1.editable", "false", "items.2.editable", "true")
		postern.api("GET "+mediaPermits+"?limit=1&offset=2", "", as("dana")).hasFields("total", "3", "items.0.principal", "user:erin")
		postern.api("GET "+mediaPermits+"?q=%25", "", as("dana")).hasFields("total", "0")
		postern.api("GET /applications/media/scopes", "", as("dana")).hasFields("total", "2", "items.1.scope", "2026F/A/1", "items.1.permits", "2")
		postern.api("GET /applications/media", "", as("dana")).hasFields("manages.scopes", "[2026F/A]", "settings.sites", "<nil>", "grantable.0.role", "student", "grantable.1.privilege", "view")
		if csv := postern.api("GET "+mediaPermits+".csv", "", as("dana")).is(200, "'2026F/A/1").body; strings.Count(csv, "\n") != 4 {
			t.Error(csv)
		}
		for search, status := range map[string]int{"carol": 404, "A-2": 404, "2026F/A/1%20instructor": 403} {
			id := postern.api("GET "+mediaPermits+"?q="+search, "", as("alice")).field("items.0.id")
			postern.api("DELETE "+mediaPermits+"/"+id, "", as("dana")).is(status)
		}
		own := mediaPermits + "/" + granted.field("id")
		postern.api("PUT "+own, `{"principal": "user:erin", "role": "student", "scope": "2026F/B", "until": "2080-01-01"}`, as("dana"), "If-Match: "+granted.field("version")).is(403)
		postern.api("DELETE /applications/calendar/permits/"+granted.field("id"), "", as("alice")).is(404)
		const roster = "user,role,until\ncarol,student,2080-01-01"
		postern.api("POST /imports/permits?application=media&replace_scope=2026F/A/1", roster, as("dana")).is(403, "cannot be revoked")
		postern.api("POST /imports/permits?application=media", roster, as("dana")).is(403, "file:2")
		postern.api("POST /imports/members", "contractors,bob", as("dana")).is(403)
		postern.api("POST /imports/permits?application=media&replace_scope=2026F/A/2", roster, as("dana")).hasFields("added", "1")
		postern.api("DELETE "+own, "", as("dana")).hasFields("removed", "1")
		postern.api("GET /history?limit=1", "", as("alice")).hasFields("items.0.actor", "user:dana")
		postern.api("GET /suggestions?q=co", "", as("dana")).is(200, "user:carol", "group:contractors")
		postern.api("GET /suggestions?q=*)(", "", as("dana")).hasFields("total", "0")
	})
}

func TestAdministering(t *testing.T) {
	t.Parallel()

	slapd := testbed.StartSlapd(t, "")
	testbed.EachDatabase(t, func(t *testing.T, db *testbed.Database) {
		d := deploy(t, slapd, db).apply(testbed.PolicyYAML)
		postern, original := d.serve(), d.run("policy", "export")
		admin := func(line, body string, headers ...string) reply {
			return postern.api(line, body, append(headers, as("alice"))...)
		}

		// A change is in force once it is answered, and the last allow row leaves its pattern closed.
		const rules = "/applications/wiki/rules"
		found := admin("GET "+rules+"?q=/admin/**", "")
		rule, version := rules+"/"+found.field("items.0.id"), "If-Match: \""+found.field("items.0.version")+`"`
		const wider = `{"path": "/admin/**", "effect": "allow", "principal": "group:staff"}`
		admin("PUT "+rule, wider).is(428)
		admin("PUT "+rule, wider, version).hasFields("changed", "1")
		postern.ask("bob", wiki, "/admin/x").is(200)
		admin("PUT "+rule, wider, version).is(412)
		admin("DELETE "+rule, "", version).is(412)
		admin("DELETE "+rule+"?dryrun=true", "").is(400, "unknown")
		admin("DELETE "+rule+"?remove_pattern=true&dry_run=true", "").is(200, "opens it to whoever /** admits")
		admin("DELETE "+rule, "").hasFields("changes.1.row", "/admin/** allow nobody")
		postern.ask("bob", wiki, "/admin/x").is(403)
		admin("POST "+rules, `{"path": "/a/**/b", "effect": "deny", "principal": "user:bob"}`).is(400, "last segment")
		admin("POST "+rules+"?dry_run=true", `{"path": "/b", "effect": "allow", "principal": "group:staf", "methods": "get"}`).is(200, "closed to all methods but", `no group \"staf\"`)
		admin("GET /applications/wiki/warnings", "").is(200, "is defeated")

		app := "If-Match: " + admin("GET /applications/media", "").field("version")
		admin("PUT /applications/media/roles/guest", `{"privileges": ["fly"]}`, app).is(400, "not declared")
		admin("PUT /applications/media/roles/guest", `{"privileges": ["view"]}`, app).is(200)
		admin("PUT /applications/media", `{}`, app).is(412)
		admin("POST /applications", `{"name": "copy", "settings": {"sites": ["WIKI.example.test"]}}`).is(400, "also belongs")
		admin("POST /applications", `{"name": "Wiki"}`).is(409)
		admin("POST /applications", `{"name": "new", "settings": {"superadmins": false, "upstream": {"ignores_case": true}}}`).is(200)
		admin("GET /applications/new", "").hasFields("settings.superadmins", "false", "settings.upstream.ignores_case", "true")

		admin("PUT /applications/media/scopes?scope=2026F", `{"label": "Autumn <b>"}`).is(200)
		admin("PUT /applications/media/scopes?scope=2026F", `{"label": "Fall"}`).is(428)
		admin("PUT /groups/a%2Fb%25", "").hasFields("added", "1")
		admin("PUT /groups/a%2Fb%25/members/zo%C3%AB", "").hasFields("changes.0.row", "zoë is in a/b%")
		admin("GET /groups?q=/", "").hasFields("items.0.members", "1")
		admin("DELETE /groups/contractors", "", "If-Match: old").is(412)
		admin("POST /audience", `{"url": "https://media.example.test/2026F/CISC181/010/a"}`).
			hasFields("readings.0.allowed.0.principal", "attr:employeeNumber=1001", "readings.0.allowed.2.principal", "user:carol", "readings.0.allowed.3", "absent")

		// Undo refuses what has changed again; rolling back restores everything, whoever changed it.
		admin("POST /history/2/undo", "").is(409, "has changed since")
		admin("POST /history/1/undo", "").is(409)
		db.Exec(t, `DELETE FROM permits WHERE application = 'calendar'`)
		admin("DELETE /applications/media", "").is(200)
		postern.ask("carol", media, "/2026F/CISC181/1/a").is(403)
		admin("POST /history/"+admin("GET /history", "").field("items.0.revision")+"/undo", "").is(200)
		postern.ask("carol", media, "/2026F/CISC181/1/a").is(200)
		admin("GET /history?q=calendar&limit=1", "").is(200, `"actor":"sql`)
		d.run("policy", "rollback", "1")
		if restored := d.run("policy", "export"); restored != original {
			t.Errorf("after the rollback:\n%s\nwant:\n%s", restored, original)
		}
		d.run("grant", "media", "user:odd\uffff", "--role", "student")
		contains(t, d.run("policy", "export"), `user:odd\uFFFF`)
		d.apply("version: 1\napplications: {wiki: {rules: []}}") // the restored rows are a file's again, so this needs no --prune

		created := postern.api("POST /tokens", `{"applications": ["media", "media"], "label": "mine"}`, as("bob")).is(200, "postern_", `["media"]`)
		postern.api("POST /tokens", `{"applications": ["media"], "kind": "application"}`, as("bob")).is(403)
		postern.api("DELETE /tokens/"+created.field("id"), "", as("dana")).is(404)
		for _, line := range []string{"GET /tokens?user=bob", "GET /tokens?all=true", "GET /signins?user=bob", "DELETE /signins/x?user=bob"} {
			postern.api(line, "", as("dana")).is(403)
		}
		admin("GET /tokens?user=BOB", "").hasFields("total", "1")
		postern.api("GET /me/access", "", as("bob")).hasFields("permits.0.scope", "17", "permits.1.role", "student")
		postern.api("DELETE /tokens/"+created.field("id"), "", as("bob")).is(204)
	})
}
