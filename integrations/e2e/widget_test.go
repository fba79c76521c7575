package e2e

import (
	"io"
	"net/http"
	"path"
	"testing"
)

const widgetPolicy = `
version: 1
applications:
  club:
    sites: ` + shop + `
    privileges: [enter]
    roles: {member: [enter]}
    rules: [{path: "/**", allow: authenticated}, {path: /open/**, allow: anyone}, {path: /lounge, allow: "has:enter"}]
    permits: [{to: "user:carol", role: member}, {to: "group:team-red", role: member, until: 2099-02-01}]
  board:
    sites: ` + shop + `/board
    privileges: [read, write]
    roles: {reader: [read], writer: [read, write]}
    rules: [{path: "/**", allow: "has:write"}]
    permits: [{to: "user:carol", role: reader}]
  courses:
    sites: ` + shop + `/courses
    privileges: [view]
    roles: {student: [view], teacher: [view, manage]}
    rules: [{path: "/courses/{id}", allow: "has:view@{id}"}]
    permits:
      - {to: "user:carol", role: teacher, scope: art}
      - {to: "user:bob", role: student, scope: art}
      - {to: "user:erin", role: student, scope: biology}
`

const widgetScript = `<script src="/postern/widget.js"></script>`

// hostFiles is the application that embeds the widget, by the last segment of the path.
var hostFiles = map[string]string{
	"plain":   widgetScript + `<div data-postern="club">Loading…</div>`,
	"roles":   widgetScript + `<div data-postern="board">Loading…</div>`,
	"scopes":  widgetScript + `<div data-postern="courses">Loading…</div>`,
	"biology": widgetScript + `<div data-postern="courses" data-scope="biology">Loading…</div>`,
	"blank":   widgetScript,
	"plugins": `<script src="/early.js"></script>` + widgetScript + `<div data-postern="board">Loading…</div>`,
	"loud": `<link rel="stylesheet" href="/loud.css"><p class="note tag">Outside</p>` +
		widgetScript + `<div data-postern="club"></div>`,
	"loud.css": `html { font-size: 40px; --text: red }
		body, div, h2, button { color: red !important; font: italic 30px serif !important;
			letter-spacing: 5px; text-transform: uppercase }`,
	"early.js": `(window.posternPlugins ??= []).push({
		labels: {title: "Board members"},
		name: (kind, value) => kind === "role" ? value.toUpperCase() : undefined,
		beforeChange: async ({permit}) => permit.principal === "user:dana" ? "No contractors here." : undefined,
		afterChange: ({action, permit}) => { document.title = action + " " + permit.principal },
	}, {application: "club", labels: {title: "Another application's"}})`,
}

// startHost serves hostFiles under a strict content security policy.
func startHost(t *testing.T) string {
	return startApplication(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy",
			"default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self'; img-src 'self'")
		content := hostFiles[path.Base(r.URL.Path)]
		switch path.Ext(r.URL.Path) {
		case ".js":
			w.Header().Set("Content-Type", "text/javascript")
		case ".css":
			w.Header().Set("Content-Type", "text/css")
		default:
			content = `<!doctype html><meta name="viewport" content="width=device-width"><body>` + content
		}
		_, _ = io.WriteString(w, content)
	}))
}

// shadow is a script for the widget's shadow root.
const shadow = `document.querySelector("[data-postern]").shadowRoot`

// openShop opens a page on the host that embeds the widget.
func (c *consoleTab) openShop(page string) *tab {
	c.t.Helper()
	return c.open(c.front.url(shop, "/"+page))
}

func TestWidgetBehindNginx(t *testing.T) {
	t.Parallel()

	d := newDeployment(t).apply(widgetPolicy)
	postern, f := d.serveBehind("nginx", startHost(t))
	c := &consoleTab{tab: openChromium(t), d: d, postern: postern, front: f}

	c.step("someone who is not signed in", signInThroughTheWidget)
	c.step("one role is a plain list", editAPlainList)
	c.step("several roles add a picker", pickARole)
	c.step("scopes list people under each", grantOnAScope)
	c.step("an element that comes later, with a scope", addTheElementLater)
	c.step("plugins, early and late", usePlugins)
	c.step("styles leak neither way", compareStyles)
	c.step("a manager sees only their scope", openAsAManager)
}

func signInThroughTheWidget(c *consoleTab) {
	c.openShop("open/plain").
		shows("Sign in to manage access").press("Sign in").signIn("alice", "alice-pw").shows("People with access")
}

func editAPlainList(c *consoleTab) {
	c.openShop("plain").shows("carol", "team-red", "Until Feb 1, 2099").holds(`!` + shadow + `.querySelector("select, h3")`)
	c.enter("Person or group", "Bob B").shows("Bob Birch").screenshot("widget-plain").pickFirst()
	c.choose("Until (optional)", "2098-05-06").press("Add").shows("Added: bob", "Until May 6, 2098")
	c.postern.await(http.StatusOK, "bob", shop, "/lounge")
	c.press("Remove bob").screenshot("widget-removal").confirm("Remove").shows("Removed: bob")
	c.postern.await(http.StatusForbidden, "bob", shop, "/lounge")
}

func pickARole(c *consoleTab) {
	c.openShop("roles").choose("Role: carol", "writer").lacks("Scope").screenshot("widget-roles")
	c.d.db.Exec(c.t, `UPDATE permits SET until = '2097-01-01' WHERE application = 'board'`)
	c.press("Save").shows("Someone else changed this").press("Save").shows("Saved: carol", "2097")
	c.postern.await(http.StatusOK, "carol", shop, "/board")
}

func grantOnAScope(c *consoleTab) {
	c.openShop("scopes").choose("Role", "teacher").enter("Scope", "chemistry").enter("Person or group", "dana\r").
		shows("Added: dana")
	c.until(`[...`+shadow+`.querySelectorAll("h3, .who")].map(e => e.innerText.trim())`,
		"art,bob,carol,biology,erin,chemistry,dana")
	c.screenshot("widget-scopes")
	c.postern.await(http.StatusOK, "dana", shop, "/courses/chemistry")
}

func addTheElementLater(c *consoleTab) {
	c.openShop("blank").holds(`Object.hasOwn(window.posternPlugins ?? {}, "push")`)
	c.holds(`Object.assign(document.body.appendChild(document.createElement("div")).dataset,
			{postern: "courses", scope: "biology"})`)
	c.shows("erin").lacks("carol").enter("Person or group", "bob\r").shows("Added: bob")
	c.postern.await(http.StatusOK, "bob", shop, "/courses/biology")
	c.holds(`document.querySelector("div").dataset.scope = "art"`).shows("carol").lacks("erin")
}

func usePlugins(c *consoleTab) {
	c.openShop("plugins").shows("Board members", "WRITER").enter("Person or group", "dana\r").shows("No contractors here.")
	c.holds(`posternPlugins.push({
			labels: {add: "Invite"},
			pickers: {principal: ({onChange}) =>
				Object.assign(document.createElement("input"),
					{oninput: event => onChange("attr:employeeNumber=" + event.target.value)})},
			beforeChange: ({action}) => action !== "revoke",
		})`)

	c.shows("Invite").enter("Person or group", "1004").press("Invite").until("document.title", "grant attr:employeeNumber=1004")
	c.shows("Added:").press("Remove carol").press("Remove").shows("This page does not allow that change.")
	if count := c.d.db.Count(c.t, `SELECT count(*) FROM permits WHERE application = 'board'`); count != 2 {
		c.t.Errorf("%d permits, want carol's and the invited one", count)
	}
}

func compareStyles(c *consoleTab) {
	const looks = `[...` + shadow + `.querySelectorAll("h2, button, input, .who")].map(e => getComputedStyle(e))
			.map(s => [s.color, s.font, s.letterSpacing, s.textTransform, s.paddingLeft])`
	quiet := c.openShop("plain").shows("carol").eval(looks)
	if loud := c.openShop("loud").shows("carol").eval(looks); loud != quiet {
		c.t.Errorf("the page's styles came in:\n%s\nwant:\n%s", loud, quiet)
	}
	c.holds(`getComputedStyle(document.querySelector("p")).padding === "0px"`)
}

func openAsAManager(c *consoleTab) {
	c.openShop("postern/signout").press("Sign out").sees("You are signed out")
	c.openShop("scopes").signIn("carol", "carol-pw").shows("art", "bob").lacks("biology")
	c.openShop("biology").shows("You cannot manage access here.")
	c.openShop("plain").shows("You cannot manage access here.").lacks("team-red")
}
