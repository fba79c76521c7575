// One application, and its tabs.

/** @import {Child} from "../lib/dom.js" */
/** @import {Application, Me} from "../lib/types.js" */
import { get, path } from "../lib/api.js";
import { h } from "../lib/dom.js";
import { heading } from "../lib/layout.js";
import { rolesTab } from "./roles.js";
import { rulesTab } from "./rules.js";
import { scopesTab } from "./scopes.js";
import { settingsTab } from "./settings.js";

/** @param {Me} me */
export const editsPolicy = (me) => me.superadmin && !me.applications;

/** @param {Application} application */
const permitsTab = ({ name }) => h("div", { "data-postern": name, "data-privileges": true }, h("p", { class: "soft" }, "Loading…"));

/** @type {Record<string, (application: Application) => Child | Promise<Child>>} */
const tabs = { Rules: rulesTab, Permits: permitsTab, Roles: rolesTab, Scopes: scopesTab, Settings: settingsTab };

/**
 * @param {Me} me
 * @param {string} name
 * @returns {Promise<Child>}
 */
export async function applicationPage(me, name, tab = "rules") {
  /** @type {Application} */
  const application = await get(path`/applications/${name}`);
  if (!editsPolicy(me)) return [heading(name, "Give and take away access where you manage it."), permitsTab(application)];
  const [current, draw] = Object.entries(tabs).find(([title]) => title.toLowerCase() === tab) ?? ["Rules", rulesTab];
  return [
    heading(name, application.settings.sites?.join(", ") || "It has no sites yet; add them under Settings."),
    h("nav", { class: "tabs", "aria-label": name }, Object.keys(tabs).map((title) =>
      h("a", { href: path`#/applications/${name}/${title.toLowerCase()}`, "aria-current": title === current && "page" }, title))),
    h("div", { class: "stack" }, await draw(application)),
  ];
}
