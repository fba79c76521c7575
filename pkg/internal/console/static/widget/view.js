// One widget: it takes the simplest form that its application allows.

/** @import {Application, Entitlement, ChangeResult, Page, StoredPermit} from "../lib/types.js" */
import { ApiError, apiURL, get, path, signInURL, statusOf } from "../lib/api.js";
import { fill, h, note, stack } from "../lib/dom.js";
import { errorNote, warningNotes } from "../lib/form.js";
import { groupBy, pagedList } from "../lib/list.js";
import { grantForm } from "./grant.js";
import { permitRow } from "./permit.js";
import { pluginsFor } from "./plugins.js";

/**
 * @typedef {object} Context
 * @property {Application} application
 * @property {string} route of its permits
 * @property {string} scope where new permits go, unless another is picked
 * @property {boolean} picksScope
 * @property {Entitlement[]} entitlements
 * @property {boolean} picksRole
 * @property {ReturnType<typeof pluginsFor>} plugins
 * @property {HTMLElement} frame
 * @property {(message: string, outcome: ChangeResult) => Promise<void>} changed
 */

/** @type {(outer: string, inner: string) => boolean} */
const covers = (outer, inner) => !outer || `${inner}/`.startsWith(`${outer}/`);

/**
 * @param {DOMStringMap} attributes
 * @param {HTMLElement} frame
 */
export async function widget({ postern: name = "", scope = "", privileges }, frame) {
  const plugins = pluginsFor(name);
  const { labels } = plugins;
  try {
    /** @type {Application} */
    const application = await get(path`/applications/${name}`);
    const { manages, grantable, scoped, settings } = application;
    const managesWhole = manages.all || manages.scopes.some((own) => covers(own, scope));
    const start = managesWhole ? scope : manages.scopes.find((own) => covers(scope, own));
    if (start === undefined) return h("p", { class: "soft" }, labels.forbidden);
    const roles = grantable.filter(({ role }) => role);
    const entitlements = roles.length && privileges === undefined ? roles : grantable;
    return await manager(scope, {
      application, plugins, frame, entitlements,
      route: path`/applications/${name}/permits`,
      scope: start,
      picksScope: scope ? !managesWhole : scoped,
      picksRole: entitlements.length > 1 || Object.keys(settings.roles ?? {}).length > 1,
    });
  } catch (error) {
    if (statusOf(error) === 403) return h("p", { class: "soft" }, labels.forbidden);
    if (!(error instanceof ApiError) || error.status !== 401) return errorNote(error);
    return h("p", { class: "soft" }, labels.signedOut, " ", error.hasSignInPage && h("a", { href: signInURL() }, labels.signIn));
  }
}

/**
 * @param {string} scope the part of the application that is shown
 * @param {Omit<Context, "changed">} basis
 */
async function manager(scope, basis) {
  const { route, plugins: { labels } } = basis;
  const status = h("div", { class: "feedback", role: "status" });
  const download = h("a", { class: "button quiet", download: true }, labels.download);
  /** @type {Context} */
  const context = {
    ...basis,
    async changed(message, { warnings }) {
      await list.reload();
      fill(status, note("good", message), warningNotes(warnings));
    },
  };
  const list = pagedList({
    labels,
    empty: labels.empty,
    async load(query) {
      /** @type {Page<StoredPermit>} */
      const page = await get(route, { ...query, scope });
      download.href = apiURL(`${route}.csv`, { scope, q: query.q });
      download.hidden = !page.total;
      return page;
    },
    render: (permits) => groupBy(permits, (permit) => permit.scope ?? "").map(([own, group]) => h("section", {},
      (own !== scope || context.picksScope) && scopeHeading(context, own, group[0]?.scope_label),
      h("ul", {}, group.map((permit) => permitRow(context, permit))))),
  });
  await list.ready;
  const grant = grantForm(context, () => fill(status));
  return stack(h("div", { class: "row apart" }, h("h2", {}, labels.title), download), grant, status, list.element);
}

/** @type {(context: Context, scope: string, label?: string) => HTMLElement} */
function scopeHeading({ plugins }, scope, label) {
  if (!scope) return h("h3", {}, plugins.labels.everywhere);
  const name = plugins.name("scope", scope) ?? label;
  return h("h3", {}, name || scope, " ", name && h("small", {}, scope));
}
