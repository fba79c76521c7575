// Finds out who is there, offers the pages that they may use, and follows the hash.

/** @import {Child} from "./lib/dom.js" */
/** @import {Application, Me, Page, PageContext} from "./lib/types.js" */
import { get, session, signInURL, statusOf } from "./lib/api.js";
import { fill, h, note, stack, taskTracker } from "./lib/dom.js";
import { errorNote } from "./lib/form.js";
import { byID, heading } from "./lib/layout.js";
import { groupBy } from "./lib/list.js";
import { accessPage } from "./pages/access.js";
import { applicationsPage } from "./pages/applications.js";
import { audiencePage } from "./pages/audience.js";
import { auditPage } from "./pages/audit.js";
import { groupsPage } from "./pages/groups.js";
import { historyPage } from "./pages/history.js";
import { importPage } from "./pages/import.js";
import { peoplePage } from "./pages/people.js";
import { signInsPage } from "./pages/signins.js";
import { allTokensPage, ownTokensPage } from "./pages/tokens.js";
import { whyPage } from "./pages/why.js";

/** @typedef {{name: string, title: string, section: string, draw: (visit: PageContext) => Promise<Child>, offered: boolean}} Route */

const [main, menu, navigation] = [byID("page"), byID("menu"), byID("navigation")];
const startTask = taskTracker();

/** @type {(me: Me, manager: boolean) => Route[]} */
function routesFor(me, manager) {
  const self = !me.applications;
  const admin = self && me.superadmin;
  return [
    { section: "Manage", name: "applications", title: "Applications", draw: applicationsPage, offered: admin || manager || !self },
    { section: "Manage", name: "groups", title: "Groups", draw: groupsPage, offered: admin },
    { section: "Manage", name: "people", title: "People", draw: peoplePage, offered: admin },
    { section: "Manage", name: "all-tokens", title: "All tokens", draw: allTokensPage, offered: admin },
    { section: "Manage", name: "import", title: "Import", draw: importPage, offered: admin || manager },
    { section: "Inspect", name: "why", title: "Why?", draw: whyPage, offered: admin },
    { section: "Inspect", name: "who", title: "Who can open…", draw: audiencePage, offered: admin },
    { section: "Inspect", name: "audit", title: "Audit trail", draw: auditPage, offered: admin },
    { section: "Inspect", name: "history", title: "History", draw: historyPage, offered: admin },
    { section: "You", name: "access", title: "My access", draw: accessPage, offered: self },
    { section: "You", name: "sign-ins", title: "My sign-ins", draw: signInsPage, offered: self },
    { section: "You", name: "tokens", title: "My tokens", draw: ownTokensPage, offered: self },
  ].filter(({ offered }) => offered);
}

/** @type {(me: Me, routes: Route[]) => Promise<Child>} */
async function currentPage(me, routes) {
  const url = new URL(location.hash.slice(1) || "/", location.origin);
  const [name, ...segments] = url.pathname.split("/").slice(1).map(decodeURIComponent);
  const route = name ? routes.find((candidate) => candidate.name === name) : routes[0];
  fill(navigation, groupBy(routes, ({ section }) => section).map(([section, own]) => [
    h("p", {}, section),
    ...own.map((item) => h("a", { href: `#/${item.name}`, "aria-current": item === route && "page" }, item.title)),
  ]));
  if (!route) return heading("No such page", "It does not exist, or it is not open to you. Choose one from the menu.");
  return route.draw({ me, segments, query: url.searchParams });
}

/** @param {unknown} error */
const failurePage = (error) => [heading(statusOf(error) === 401 ? "Sign in" : "This page cannot be shown"), errorNote(error)];

/** @type {(me: Me, routes: Route[]) => Promise<void>} */
async function show(me, routes) {
  const isNewest = startTask();
  main.ariaBusy = "true";
  menu.ariaExpanded = "false";
  const content = await currentPage(me, routes).catch(failurePage);
  if (!isNewest()) return;
  fill(main, stack(me.applications && note("", "This is an application's own address, where any of its scripts could act as you. " +
    "So only its permits can be managed here. For everything else, open the console at Postern's own address."), content));
  main.ariaBusy = "false";
  const title = main.querySelector("h1");
  document.title = `${title?.textContent} · Postern`;
  title?.focus({ preventScroll: true });
}

async function start() {
  /** @type {Me} */
  const me = await get("/me");
  /** @type {Page<Application>} */
  const managed = await get("/applications", { limit: 1 });
  const routes = routesFor(me, managed.total > 0);
  byID("user").textContent = me.name ?? me.user ?? "";
  addEventListener("hashchange", (event) => {
    if (event.isTrusted) scrollTo(0, 0);
    for (const dialog of document.querySelectorAll("dialog")) dialog.close();
    void show(me, routes);
  });
  await show(me, routes);
}

session.addEventListener("signed-out", () => location.replace(signInURL()));
menu.addEventListener("click", () => (menu.ariaExpanded = String(menu.ariaExpanded !== "true")));
start().catch((error) => fill(main, stack(failurePage(error))));
