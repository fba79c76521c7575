// The list of applications.

/** @import {Application, Me, Page, PageContext} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, h } from "../lib/dom.js";
import { field, input, words } from "../lib/fields.js";
import { card, go, heading, link, table } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";
import { applicationPage, editsPolicy } from "./application.js";

/** @param {PageContext} context */
export async function applicationsPage({ me, segments: [name, tab] }) {
  if (name) return applicationPage(me, name, tab);
  const admin = editsPolicy(me);
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<Application>>} */ (get("/applications", query)),
    empty: admin ? "No applications yet. An application is a site with its rules; until there is one, every request is refused."
      : "You do not manage any application here.",
    render: (applications) => table(["Application", admin ? "Sites" : "You manage", "Roles"], applications.map((application) => [
      link(path`#/applications/${application.name}`, h("strong", {}, application.name)),
      reachOf(me, application),
      Object.keys(application.settings.roles ?? {}).join(", "),
    ])),
  });
  await list.ready;
  return [
    heading("Applications", admin ? "The sites that Postern guards, each with its own rules." : "Where you manage access.",
      admin && button("New application", create, "primary")),
    card(list.element),
  ];
}

/** @type {(me: Me, application: Application) => string | undefined} */
function reachOf(me, { settings, manages }) {
  if (editsPolicy(me)) return settings.sites?.join(", ");
  return manages.all ? "Everything" : manages.scopes.join(", ");
}

function create() {
  const [name, sites] = [input("", { required: true }), input("", { placeholder: "wiki.example.org" })];
  openChange({
    title: "New application", action: "Create", success: "Created. It refuses every request until a rule allows one.",
    body: [field("Name", name), field("Sites", sites, { hint: "Hosts, each with an optional path, separated by commas." })],
    write: (query) => send("POST", "/applications", { query, body: { name: name.value.trim(), settings: { sites: words(sites) } } }),
    done: () => go(path`#/applications/${name.value.trim()}`),
  });
}
