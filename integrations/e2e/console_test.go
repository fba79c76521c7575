package e2e

import (
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/postern/postern/integrations/testbed"
)

const markup = `<img src=x onerror=alert(1)>`

// A consoleTab is Chromium at the console, behind nginx.
type consoleTab struct {
	*tab
	d       *deployment
	postern *instance
	front   *front
}

func openConsole(t *testing.T, user string) *consoleTab {
	t.Helper()
	d := newDeployment(t).apply(testbed.PolicyYAML)
	postern, f := d.serveBehind("nginx", startUpstream(t))
	b := openChromium(t).open(f.url(authHost, "/postern/")).signIn(user, user+"-pw").sees("My access")
	return &consoleTab{tab: b, d: d, postern: postern, front: f}
}

// visit loads a page afresh.
func (c *consoleTab) visit(hash string) *tab {
	c.t.Helper()
	return c.open("about:blank").open(c.front.url(authHost, "/postern/#/"+hash))
}

// step runs a subtest, which goes on in the same tab from where the last one left off.
func (c *consoleTab) step(name string, test func(c *consoleTab)) {
	c.t.Run(name, func(t *testing.T) {
		test(&consoleTab{tab: c.in(t), d: c.d.in(t), postern: c.postern.in(t), front: c.front.in(t)})
	})
}

// screenshotDark takes a screenshot of the page in its dark colours.
func (b *tab) screenshotDark(name string) *tab {
	b.t.Helper()
	const scheme = "document.documentElement.style.colorScheme = "
	b.holds(scheme+`"dark"`).until("getComputedStyle(document.body).backgroundColor", "rgb(18, 21, 27)")
	return b.screenshot(name + "-dark").holds(scheme + `"light"`)
}

func (b *tab) attach(text string) *tab {
	b.t.Helper()
	return b.focus("File").holds(fmt.Sprintf(`(field => {
		const transfer = new DataTransfer();
		transfer.items.add(new File([%q], "roster.csv"));
		field.files = transfer.files;
		return field.dispatchEvent(new Event("input", {bubbles: true}));
	})(%s)`, text, control("File")))
}

func TestConsolePages(t *testing.T) {
	t.Parallel()

	c := openConsole(t, "alice")

	c.step("an application from its creation to its deletion", createAndDeleteAnApplication)
	c.step("rules are checked as they are typed", typeRules)
	c.step("a stale rule keeps what was typed", saveAStaleRule)
	c.step("stale settings keep both changes", saveStaleSettings)
	c.step("import, scopes and undo", importRetireAndUndo)
	c.step("groups", editGroups)
	c.step("why, and who", askWhyAndWho)
	c.step("the audit trail", readTheAuditTrail)
	c.step("tokens", manageTokens)
	c.step("another person", revokeAnotherPerson)
	c.step("names with markup stay text", enterMarkup)
	c.step("an application's host offers only its permits", openOnAnApplicationsHost)
	c.step("signing out leads back to the same page", signOutAndBackIn)
}

func createAndDeleteAnApplication(c *consoleTab) {
	c.visit("").shows("media.example.test").screenshot("applications")
	c.press("New application").enter("Name", "lab").enter("Sites", "lab.example.test").confirm("Create").
		shows("No rules yet").screenshot("no-rules")
	c.press("Roles").press("New privilege").enter("Name", "view").confirm("Save").shows("Exactly")
	c.press("New role").enter("Name", "guest").tick("view").confirm("Save").focus("Edit guest").screenshot("roles")
	c.press("Rules").press("New rule").enter("Path", "/**").enter("Who", "has:view").confirm("Add rule").shows("has:view")
	c.press("Permits").enter("Person or group", "dana\r").shows("Added: dana")
	c.postern.await(http.StatusOK, "dana", "lab.example.test", "/")
	c.press("Settings").press("Delete application").shows("Preview:").confirm("Delete").shows("registry").
		lacks("lab.example.test")
	c.postern.await(http.StatusForbidden, "dana", "lab.example.test", "/")
}

func typeRules(c *consoleTab) {
	c.visit("applications/wiki").shows("/admin/**", "from 10.0.0.0/8").press("3 warnings about these rules").
		shows("is defeated").screenshot("rules")
	c.press("New rule").enter("Path", "/a/**/b").enter("Who", "edit").shows("group:editors").pickFirst()
	c.holds(roots+`[0].querySelector("[role=alert]")`).enter("Path", "/reports/**").enter("Methods", "GET")
	c.holds(roots + `[0].querySelector(".warn")`).screenshot("rule-form").screenshotDark("rule-form").confirm("Add rule").
		shows("/reports/**")
	c.postern.await(http.StatusForbidden, "bob", wiki, "/reports/1")

	c.press("Remove allow group:editors on /reports/** GET").shows("Preview:", "nobody").confirm("Remove")
	c.postern.await(http.StatusForbidden, "carol", wiki, "/reports/1")
	c.press("Remove allow nobody on /reports/**").holds(roots + `[0].querySelector(".warn")`).
		screenshot("rule-removal").confirm("Remove")
	c.postern.await(http.StatusOK, "bob", wiki, "/reports/1")
}

func saveAStaleRule(c *consoleTab) {
	c.visit("applications/wiki").press("Edit allow nobody on /vault/**").enter("Who", "user:erin")
	c.d.db.Exec(c.t, `UPDATE acl SET principal = 'user:dana' WHERE path = '/vault/**'`)
	c.press("Save").shows("Someone else changed this", "allow user:dana on /vault/**").confirm("Save")
	c.postern.await(http.StatusOK, "erin", wiki, "/vault/key")
}

func saveStaleSettings(c *consoleTab) {
	c.visit("applications/www/settings").enter("Whom they can contact", "help@example.test").press("Advanced").
		screenshot("settings")
	c.d.apply("version: 1\napplications: {www: {sites: [www.example.test, www2.example.test]}}")
	c.press("Save settings").shows("They changed: sites").press("Save settings").shows("www2.example.test")
	c.until(control("Whom they can contact")+".defaultValue", "help@example.test")
}

func importRetireAndUndo(c *consoleTab) {
	const enrolled = `SELECT count(*) FROM permits WHERE scope LIKE '2027S/%'`
	c.visit("import").choose("Application", "media").attach("principal,role,scope\nuser:bob,wizard,2027S/A\n").
		press("Preview").shows("wizard")
	c.attach("Principal;Role;Scope\nuser:bob;student;2027S/ART1/007\nuser:dana;student;2027S/ART1/007\n").press("Preview")
	c.shows("Preview: 2 added").screenshot("import")
	if count := c.d.db.Count(c.t, enrolled); count != 0 {
		c.t.Errorf("the preview wrote %d permits", count)
	}

	c.holds(`(new MutationObserver(() => window.progressShown ||= !!document.querySelector("progress"))
			.observe(document, {childList: true, subtree: true}), true)`)
	c.focus("Preview").keys("\t\r").shows("Imported: 2 added").holds("window.progressShown")
	c.enter("Replace scope", "2027S/ART1/007").
		attach("user_id,role\nbob,student\n").press("Preview").shows("Preview: 1 removed", "dana")

	c.visit("applications/media/scopes").press("Label 2027S/ART1/007").enter("Label", "Drawing").confirm("Save").
		shows("Drawing").screenshot("scopes")
	c.press("Permits").shows("Drawing", "dana", "expired").screenshot("permits").screenshotDark("permits")
	c.press("Scopes").press("Retire a scope").enter("Scope", "2027S").shows("3 removed").confirm("Retire").lacks("Drawing")

	c.press("History").shows("revision").screenshot("history")
	c.press(c.eval(`document.querySelector(".revisions button").ariaLabel`)).shows("Preview: 3 added").
		screenshot("undo").confirm("Undo")
	if count := c.d.db.Count(c.t, enrolled); count != 2 {
		c.t.Errorf("the undo brought back %d permits", count)
	}

	c.visit("history").enter("Search", "payslips").holds(`document.querySelectorAll(".revisions > li").length === 1`)
	c.press(c.eval(`document.querySelector(".revisions a").innerText`)).shows("Back to the history", "payslips", "team-{team}")
}

func editGroups(c *consoleTab) {
	c.visit("groups").press("New group").enter("Name", "team-blue").confirm("Create").shows("No members yet")
	c.enter("Person", "bo").shows("Bob Birch").pickFirst().keys("\r").shows("Added: bob").screenshot("members")
	c.postern.await(http.StatusOK, "bob", wiki, "/teams/blue/")
	c.press("Remove bob").confirm("Remove").shows("No members yet")
	c.press("Groups").shows("contractors").screenshot("groups").press("Delete team-blue").confirm("Delete").lacks("team-blue")
}

func askWhyAndWho(c *consoleTab) {
	c.visit("why").enter("Person", "bob").enter("URL", wiki+"/admin/users\r").
		shows("Not allowed (403)", "group:admins").screenshot("why")
	c.visit(strings.TrimPrefix(c.eval("location.hash"), "#/")).shows("Not allowed (403)").enter("Person", "alice\r").
		shows("Allowed (200)")
	c.visit("who").enter("URL", "media.example.test/2026F/CISC181/010/a.mp4\r").
		shows("user:carol", "employeeNumber=1001").screenshot("who")
}

func readTheAuditTrail(c *consoleTab) {
	c.postern.ask("erin", wiki, "/admin/secret").is(http.StatusForbidden)
	testbed.Eventually(c.t, "the refusal is recorded", func() bool {
		return strings.Contains(c.d.run("audit", "--json"), "/admin/secret")
	})
	c.visit("audit").shows("/admin/secret", "alice").holds(`document.querySelector(".chart rect.denied")`).
		screenshot("audit").screenshotDark("audit")
	c.enter("Person", "erin").choose("Outcome", "denied").press("Filter").shows("0 allowed").lacks("alice")
	c.holds(`(document.querySelector("td a").click(), true)`).shows("Not allowed (403)", "Erin Elm")
}

func manageTokens(c *consoleTab) {
	c.visit("tokens").shows("You have no tokens").press("New token").enter("Label", "backup").tick("wiki").screenshot("new-token")
	bearer := "Authorization: Bearer " + c.press("Create").focus("Token").eval(control("Token")+".value")
	answers := func(status int) func() bool {
		return func() bool { return c.postern.ask("", wiki, "/admin/", bearer).status == status }
	}

	c.confirm("Done").shows("backup").screenshot("tokens")
	testbed.Eventually(c.t, "the token works", answers(http.StatusOK))

	c.press("All tokens").press("New application token").enter("Label", "scheduler").tick("calendar").press("Create")
	c.focus("Token").confirm("Done").shows("scheduler").screenshot("all-tokens").press("Revoke backup").
		confirm("Revoke").lacks("backup")
	testbed.Eventually(c.t, "the token is void", answers(http.StatusUnauthorized))
}

func revokeAnotherPerson(c *consoleTab) {
	c.d.run("token", "create", "--user", "bob", "--application", "wiki", "--label", "laptop")
	c.visit("people").enter("Person", "bob\r").shows("laptop").screenshot("people")
	c.press("Revoke everything").confirm("Revoke").shows("bob has no tokens")
}

func enterMarkup(c *consoleTab) {
	noImage := roots + `.every(root => !root.querySelector("img"))`
	c.visit("groups").press("New group").enter("Name", markup+"/?#%").confirm("Create").shows("group:" + markup + "/?#%")
	c.enter("Person", markup+"\r").shows("Added: " + markup).holds(noImage)
	c.visit("applications/media/permits").enter("Person or group", "<img").
		shows("group:" + markup).holds(noImage).pickFirst().keys("\r")
	c.shows("Added: " + markup).holds(noImage)
	c.visit("history").shows(markup).holds(noImage)
}

func openOnAnApplicationsHost(c *consoleTab) {
	c.open(c.front.url(wiki, "/postern/")).shows("only its permits", "wiki").lacks("media").lacks("History").
		screenshot("confined")
	c.press("wiki").shows("People with access").lacks("Rules")
}

func signOutAndBackIn(c *consoleTab) {
	c.visit("sign-ins").shows("this one").screenshot("sign-ins")
	c.press(c.eval(`document.querySelector("td button").ariaLabel`)).press("Sign out").signIn("dana", "dana-pw")
	c.shows("Sign out any browser", "Dana Dale").lacks("Audit trail")
}

func TestConsoleForADelegatedManager(t *testing.T) {
	t.Parallel()

	c := openConsole(t, "carol")
	c.d.db.Exec(t, `INSERT INTO permits (application, principal, role, scope)
		VALUES ('media', 'user:outsider', 'student', '2026F/MATH241')`)
	c.shows("2026F/CISC181").lacks("wiki").lacks("Audit trail").lacks("Groups").screenshot("manager")
	c.press("media").shows("employeeNumber=1001").lacks("outsider").lacks("Settings")
	c.enter("Scope", "2026F/MATH241").enter("Person or group", "dana\r").holds(roots + `[1].querySelector("[role=alert]")`)
	c.enter("Scope", "2026F/CISC181/011\r").shows("Added: dana")
	c.postern.await(http.StatusOK, "dana", "media.example.test", "/2026F/CISC181/011/a.mp4")
	c.visit("history").shows("No such page")
	c.press("My access").shows("Carol Cole", "instructor", "group:editors").screenshot("access")
}

func TestConsolePagesAHundredThousandPermits(t *testing.T) {
	t.Parallel()

	c := openConsole(t, "alice")
	c.d.db.Exec(t, `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 99997)
		INSERT INTO permits (application, principal, role, scope)
		SELECT 'media', printf('user:s%06d', i), 'student', printf('2027S/C%04d', i / 40) FROM n`)
	rows := func(count int) string {
		return roots + `[1]?.querySelectorAll(".permit").length === ` + strconv.Itoa(count)
	}
	c.visit("applications/media/permits").shows("1–50 of 100,000").holds(rows(50))
	c.press("Next").shows("51–100 of 100,000", "s000097").holds(rows(50))
	c.enter("Search", "s099990").shows("2027S/C2499").holds(rows(1))
}

func TestConsoleWithoutASignInPage(t *testing.T) {
	t.Parallel()

	postern := newDeployment(t).apply(testbed.PolicyYAML).serve()
	// The address stands in for the browser's prompt, which a headless one cannot show.
	b := openChromium(t).open("http://alice:alice-pw@" + postern.Address + "/postern/api/v1/me").sees("Alice Arden")
	b.open("http://" + postern.Address + "/postern").shows("wiki.example.test").lacks("Sign out")
}

func TestDemoOpensTheConsoleAndTheWidget(t *testing.T) {
	t.Parallel()

	demo, sites := startDemo(t)
	contains(t, demo.Log(), sites+"/postern/")
	b := openChromium(t).open("http://"+sites+"/").press("Console").
		signIn("alice", "alice-pw").press("wiki").shows("/wiki/admin/**")
	b.screenshot("demo-console").screenshotDark("demo-console").press("Sign out").sees("signed in as").
		press("Sign out").sees("You are signed out")
	b.open("http://"+sites+"/calendar/18/events").
		signIn("erin", "erin-pw").enter("Person or group", "dana\r").shows("Added: dana")
	b.lacks("bob").screenshot("demo-calendar")
}
