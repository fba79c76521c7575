// What the visitor may do.

/** @import {Access, Me, PageContext, Permit} from "../lib/types.js" */
import { get } from "../lib/api.js";
import { emptyState, h, note, tag } from "../lib/dom.js";
import { formatUntil } from "../lib/format.js";
import { card, cardTitle, code, facts, heading, link, table } from "../lib/layout.js";

/** @param {PageContext} context */
export async function accessPage({ me }) {
  /** @type {Access} */
  const { permits, applications, superadmin } = await get("/me/access");

  return [
    heading("My access", "Who Postern takes you for, and what you have been given."),
    card(identityFacts(me), superadmin && note("", "You are a superadmin: you can change the whole policy.")),
    card(cardTitle("Permits"), permitTable(permits)),
    applications.length > 0 && card(cardTitle("Applications"), siteTable(applications)),
  ];
}

/** @param {Me} me */
function identityFacts({ name, user, email, groups }) {
  const groupTags = groups.map((group) => tag(group));

  return facts({
    Name: name,
    "User name": user,
    Email: email,
    Groups: groups.length > 0 ? h("span", { class: "row" }, groupTags) : "None",
  });
}

/** @param {Permit[]} permits */
function permitTable(permits) {
  if (permits.length === 0) {
    return emptyState("You hold no permits. Many sites need none; if one refuses you, its page says whom to ask.");
  }

  const rows = permits.map(({ application, role, privilege, scope, until, principal }) => [
    h("strong", {}, application),
    role ?? privilege,
    scope ? code(scope) : "Everywhere",
    until ? formatUntil(until) : "No end date",
    code(principal),
  ]);

  return table(["Application", "Role", "Scope", "Until", "Given to"], rows);
}

/** @param {Access["applications"]} applications */
function siteTable(applications) {
  const rows = applications.map(({ name, sites }) => [
    h("strong", {}, name),
    h("span", { class: "row" }, sites.map(siteLink)),
  ]);

  return table(["Application", "Sites"], rows);
}

/**
 * Links to a site, unless it has a wildcard and so is no address.
 * @param {string} site
 */
function siteLink(site) {
  return site.includes("*") ? h("span", {}, site) : link(`//${site}`, site);
}
