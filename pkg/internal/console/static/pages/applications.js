// The list of applications.

/** @import {Application, ManagedScopes, PageContext} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, h } from "../lib/dom.js";
import { field, input, words } from "../lib/fields.js";
import { card, go, heading, link, table } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";
import { applicationPage, editsPolicy } from "./application.js";

const maxNamedScopes = 10;

/** @param {PageContext} context */
export function applicationsPage({ me, segments }) {
  const [name, tab] = segments;
  if (name) {
    return applicationPage(me, name, tab);
  }

  return editsPolicy(me) ? allApplicationsPage() : managedApplicationsPage();
}

async function allApplicationsPage() {
  const list = await applicationList({
    empty: "No applications yet. An application is a site with its rules; until there is one, every request is refused.",
    column: "Sites",
    describe: ({ settings }) => settings.sites?.join(", "),
  });
  const create = button("New application", createApplication, "primary");

  return [heading("Applications", "The sites that Postern guards, each with its own rules.", create), card(list)];
}

async function managedApplicationsPage() {
  const list = await applicationList({
    empty: "You do not manage any application here.",
    column: "You manage",
    describe: ({ manages }) => describeManaged(manages),
  });

  return [heading("Applications", "Where you manage access."), card(list)];
}

/** @param {ManagedScopes} managed */
function describeManaged({ all, scopes }) {
  if (all) {
    return "Everything";
  }

  const named = scopes.slice(0, maxNamedScopes).join(", ");
  const others = scopes.length - maxNamedScopes;
  return others > 0 ? `${named} and ${others.toLocaleString()} more` : named;
}

/**
 * @param {object} options
 * @param {string} options.empty
 * @param {string} options.column the heading of the middle column
 * @param {(application: Application) => string | undefined} options.describe fills that column
 */
async function applicationList({ empty, column, describe }) {
  /** @param {Application} application */
  function cells(application) {
    const { name, settings } = application;

    return [
      link(path`#/applications/${name}`, h("strong", {}, name)),
      describe(application),
      Object.keys(settings.roles ?? {}).join(", "),
    ];
  }

  /** @type {PagedList<Application>} */
  const list = new PagedList({
    load: (query) => get("/applications", query),
    empty,
    render: (applications) => table(["Application", column, "Roles"], applications.map(cells)),
  });
  await list.reload();

  return list.element;
}

function createApplication() {
  const name = input("", { required: true });
  const sites = input("", { placeholder: "wiki.example.org" });

  openChange({
    title: "New application",
    action: "Create",
    success: "Created. It refuses every request until a rule allows one.",
    body: [
      field("Name", name),
      field("Sites", sites, { hint: "Hosts, each with an optional path, separated by commas." }),
    ],
    write(query) {
      const body = { name: name.value.trim(), settings: { sites: words(sites) } };
      return send("POST", "/applications", { query, body });
    },
    done: () => go(path`#/applications/${name.value.trim()}`),
  });
}
