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

/**
 * @typedef {object} Route
 * @property {string} section its heading in the menu
 * @property {string} name the first segment of its hash
 * @property {string} title
 * @property {(context: PageContext) => Promise<Child>} draw
 * @property {boolean} offered whether this person may use it
 */

const applicationAddressNotice =
  "This is an application's own address, where any of its scripts could act as you. " +
  "So only its permits can be managed here. For everything else, open the console at Postern's own address.";

const main = byID("page");
const menu = byID("menu");
const navigation = byID("navigation");
const startTask = taskTracker();

/**
 * Lists the pages that a person may use. The first is where they start.
 * @param {Me} me
 * @param {number} managedCount how many applications they manage
 * @returns {Route[]}
 */
function routesFor(me, managedCount) {
  const atOwnAddress = !me.applications; // Postern's, and not an application's
  const isAdmin = atOwnAddress && me.superadmin;
  const managesAny = isAdmin || managedCount > 0;
  const seesApplications = managesAny || !atOwnAddress;

  const routes = [
    { section: "Manage", name: "applications", title: "Applications", draw: applicationsPage, offered: seesApplications },
    { section: "Manage", name: "groups", title: "Groups", draw: groupsPage, offered: isAdmin },
    { section: "Manage", name: "people", title: "People", draw: peoplePage, offered: isAdmin },
    { section: "Manage", name: "all-tokens", title: "All tokens", draw: allTokensPage, offered: isAdmin },
    { section: "Manage", name: "import", title: "Import", draw: importPage, offered: managesAny },
    { section: "Inspect", name: "why", title: "Why?", draw: whyPage, offered: isAdmin },
    { section: "Inspect", name: "who", title: "Who can open…", draw: audiencePage, offered: isAdmin },
    { section: "Inspect", name: "audit", title: "Audit trail", draw: auditPage, offered: isAdmin },
    { section: "Inspect", name: "history", title: "History", draw: historyPage, offered: isAdmin },
    { section: "You", name: "access", title: "My access", draw: accessPage, offered: atOwnAddress },
    { section: "You", name: "sign-ins", title: "My sign-ins", draw: signInsPage, offered: atOwnAddress },
    { section: "You", name: "tokens", title: "My tokens", draw: ownTokensPage, offered: atOwnAddress },
  ];

  return routes.filter(({ offered }) => offered);
}

/**
 * @param {Route[]} routes
 * @param {Route | undefined} current
 */
function showNavigation(routes, current) {
  /** @param {Route} route */
  function routeLink(route) {
    return h("a", { href: `#/${route.name}`, "aria-current": route === current && "page" }, route.title);
  }

  const sections = groupBy(routes, ({ section }) => section);
  const entries = sections.map(([section, members]) => [h("p", {}, section), ...members.map(routeLink)]);
  fill(navigation, entries);
}

/**
 * Builds the page that the hash names, and marks it in the menu.
 * @param {Me} me
 * @param {Route[]} routes
 * @returns {Promise<Child>}
 */
async function currentPage(me, routes) {
  const url = new URL(location.hash.slice(1) || "/", location.origin);
  const [name, ...segments] = url.pathname.split("/").slice(1).map(decodeURIComponent);
  const route = name ? routes.find((candidate) => candidate.name === name) : routes[0];

  showNavigation(routes, route);
  if (!route) {
    return heading("No such page", "It does not exist, or it is not open to you. Choose one from the menu.");
  }

  return route.draw({ me, segments, query: url.searchParams });
}

/** @param {unknown} error */
function failurePage(error) {
  const title = statusOf(error) === 401 ? "Sign in" : "This page cannot be shown";
  return [heading(title), errorNote(error)];
}

/**
 * Shows the page that the hash names, and moves the focus to its title.
 * @param {Me} me
 * @param {Route[]} routes
 */
async function showPage(me, routes) {
  const isNewest = startTask();
  main.ariaBusy = "true";
  menu.ariaExpanded = "false";

  const content = await currentPage(me, routes).catch(failurePage);
  if (!isNewest()) {
    return;
  }

  const notice = me.applications && note("", applicationAddressNotice);
  fill(main, stack(notice, content));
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

  const routes = routesFor(me, managed.total);
  byID("user").textContent = me.name ?? me.user ?? "";

  addEventListener("hashchange", (event) => {
    // The event that refresh sends is not trusted, so a page that is drawn again keeps its place.
    if (event.isTrusted) {
      scrollTo(0, 0);
    }

    for (const dialog of document.querySelectorAll("dialog")) {
      dialog.close();
    }

    void showPage(me, routes);
  });

  await showPage(me, routes);
}

function toggleMenu() {
  const isOpen = menu.ariaExpanded === "true";
  menu.ariaExpanded = String(!isOpen);
}

session.addEventListener("signed-out", () => location.replace(signInURL()));
menu.addEventListener("click", toggleMenu);
start().catch((error) => fill(main, stack(failurePage(error))));
