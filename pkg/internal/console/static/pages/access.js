// What the visitor may do.

/** @import {Access, PageContext} from "../lib/types.js" */
import { get } from "../lib/api.js";
import { emptyState, h, note, tag } from "../lib/dom.js";
import { formatUntil } from "../lib/format.js";
import { card, cardTitle, code, facts, heading, link, table } from "../lib/layout.js";

/** @param {PageContext} context */
export async function accessPage({ me }) {
  /** @type {Access} */
  const { permits, applications, superadmin } = await get("/me/access");
  const permitRows = permits.map(({ application, role, privilege, scope, until, principal }) => [
    h("strong", {}, application), role ?? privilege, scope ? code(scope) : "Everywhere",
    until ? formatUntil(until) : "No end date", code(principal),
  ]);
  const siteRows = applications.map(({ name, sites }) => [h("strong", {}, name), h("span", { class: "row" }, sites.map(siteLink))]);
  return [
    heading("My access", "Who Postern takes you for, and what you have been given."),
    card(
      facts({
        Name: me.name, "User name": me.user, Email: me.email,
        Groups: me.groups.length ? h("span", { class: "row" }, me.groups.map((name) => tag(name))) : "None",
      }),
      superadmin && note("", "You are a superadmin: you can change the whole policy.")),
    card(cardTitle("Permits"), permits.length ? table(["Application", "Role", "Scope", "Until", "Given to"], permitRows)
      : emptyState("You hold no permits. Many sites need none; if one refuses you, its page says whom to ask.")),
    siteRows.length > 0 && card(cardTitle("Applications"), table(["Application", "Sites"], siteRows)),
  ];
}

/** @param {string} site */
const siteLink = (site) => (site.includes("*") ? h("span", {}, site) : link(`//${site}`, site));
