// One application, and its tabs.

/** @import {Child} from "../lib/dom.js" */
/** @import {Application, Me} from "../lib/types.js" */
import { get, path } from "../lib/api.js";
import { h, stack } from "../lib/dom.js";
import { heading } from "../lib/layout.js";
import { rolesTab } from "./roles.js";
import { rulesTab } from "./rules.js";
import { scopesTab } from "./scopes.js";
import { settingsTab } from "./settings.js";

/** @typedef {{name: string, title: string, draw: (application: Application) => Child | Promise<Child>}} Tab */

/** @type {Tab[]} */
const tabs = [
  { name: "rules", title: "Rules", draw: rulesTab },
  { name: "permits", title: "Permits", draw: permitsTab },
  { name: "roles", title: "Roles", draw: rolesTab },
  { name: "scopes", title: "Scopes", draw: scopesTab },
  { name: "settings", title: "Settings", draw: settingsTab },
];

/**
 * Reports whether a person may change more than permits: a superadmin, at Postern's own address.
 * @param {Me} me
 */
export function editsPolicy(me) {
  return me.superadmin && !me.applications;
}

/**
 * Builds an application's page. Those who cannot edit the policy get its permits alone.
 * @param {Me} me
 * @param {string} name
 * @param {string} [tabName] by default, or if unknown, the first tab
 * @returns {Promise<Child>}
 */
export async function applicationPage(me, name, tabName) {
  /** @type {Application} */
  const application = await get(path`/applications/${name}`);
  if (!editsPolicy(me)) {
    return [heading(name, "Give and take away access where you manage it."), permitsTab(application)];
  }

  const current = tabs.find((tab) => tab.name === tabName) ?? tabs[0];
  const content = await current.draw(application);
  const sites = application.settings.sites?.join(", ");

  return [
    heading(name, sites || "It has no sites yet; add them under Settings."),
    tabBar(name, current),
    stack(content),
  ];
}

/**
 * @param {string} application
 * @param {Tab} current
 */
function tabBar(application, current) {
  const links = tabs.map((tab) => {
    const href = path`#/applications/${application}/${tab.name}`;
    return h("a", { href, "aria-current": tab === current && "page" }, tab.title);
  });

  return h("nav", { class: "tabs", "aria-label": application }, links);
}

/**
 * Builds a host for the widget, which finds it and fills it in as it would on any other page.
 * @param {Application} application
 */
function permitsTab({ name }) {
  return h("div", { "data-postern": name, "data-privileges": true }, h("p", { class: "soft" }, "Loading…"));
}
