// One widget: it takes the simplest form that its application allows.

/** @import {Application, ChangeResult, Entitlement, Page, StoredPermit} from "../lib/types.js" */
import { ApiError, apiURL, get, path, signInURL, statusOf } from "../lib/api.js";
import { fill, h, note, stack } from "../lib/dom.js";
import { errorNote, warningNotes } from "../lib/form.js";
import { groupBy, PagedList } from "../lib/list.js";
import { grantForm } from "./grant.js";
import { permitRow } from "./permit.js";
import { pluginsFor } from "./plugins.js";

/**
 * What the parts of one widget share.
 * @typedef {object} Context
 * @property {Application} application
 * @property {string} route the API's route for the application's permits
 * @property {string} scope where new permits go, unless another is picked
 * @property {boolean} picksScope whether there is a choice of scope
 * @property {Entitlement[]} entitlements what the widget offers to give
 * @property {boolean} picksRole whether there is a choice of role
 * @property {ReturnType<typeof pluginsFor>} plugins
 * @property {HTMLElement} frame the widget's outermost element, in which its dialogs open
 * @property {(message: string, result: ChangeResult) => Promise<void>} onChanged reloads the list, and shows a message
 */

/**
 * Builds a widget's content, or else a line that says why there is none.
 * @param {DOMStringMap} attributes the host's data attributes
 * @param {HTMLElement} frame
 */
export async function widget({ postern: name = "", scope = "", privileges }, frame) {
  const plugins = pluginsFor(name);

  try {
    /** @type {Application} */
    const application = await get(path`/applications/${name}`);
    const { manages, grantable, scoped, settings } = application;

    // Someone who manages only a part of the scope that is shown starts in that part.
    const managesWhole = manages.all || manages.scopes.some((managed) => covers(managed, scope));
    const defaultScope = managesWhole ? scope : manages.scopes.find((managed) => covers(scope, managed));
    if (defaultScope === undefined) {
      return h("p", { class: "soft" }, plugins.labels.forbidden);
    }

    // Single privileges are offered only if the page asks for them, or there is no role to give.
    const roles = grantable.filter(({ role }) => role);
    const offersPrivileges = privileges !== undefined || roles.length === 0;
    const entitlements = offersPrivileges ? grantable : roles;
    const hasSeveralRoles = Object.keys(settings.roles ?? {}).length > 1;

    return await permitManager(scope, {
      application,
      route: path`/applications/${name}/permits`,
      scope: defaultScope,
      picksScope: scope ? !managesWhole : scoped,
      entitlements,
      picksRole: entitlements.length > 1 || hasSeveralRoles,
      plugins,
      frame,
    });
  } catch (error) {
    return failureNote(error, plugins.labels);
  }
}

/**
 * Reports whether a scope is another or lies above it. "2026F" covers "2026F/CISC181", and the
 * empty scope covers all.
 * @param {string} outer
 * @param {string} inner
 */
function covers(outer, inner) {
  return !outer || `${inner}/`.startsWith(`${outer}/`);
}

/**
 * Says why the widget cannot be shown.
 * @param {unknown} error
 * @param {Context["plugins"]["labels"]} labels
 */
function failureNote(error, labels) {
  if (statusOf(error) === 403) {
    return h("p", { class: "soft" }, labels.forbidden);
  }

  if (error instanceof ApiError && error.status === 401) {
    const signIn = error.hasSignInPage && h("a", { href: signInURL() }, labels.signIn);
    return h("p", { class: "soft" }, labels.signedOut, " ", signIn);
  }

  return errorNote(error);
}

/**
 * Builds the form that gives permits, above the list of them.
 * @param {string} shownScope the part of the application that is shown
 * @param {Omit<Context, "onChanged">} settings
 */
async function permitManager(shownScope, settings) {
  const { route, plugins } = settings;
  const { labels } = plugins;
  const status = h("div", { class: "feedback", role: "status" });
  const download = h("a", { class: "button quiet", download: true }, labels.download);

  /** @type {Context} */
  const context = {
    ...settings,
    async onChanged(message, { warnings }) {
      await list.reload();
      fill(status, note("good", message), warningNotes(warnings));
    },
  };

  /** @type {PagedList<StoredPermit>} */
  const list = new PagedList({
    labels,
    empty: labels.empty,
    async load(query) {
      /** @type {Page<StoredPermit>} */
      const page = await get(route, { ...query, scope: shownScope });

      download.href = apiURL(`${route}.csv`, { scope: shownScope, q: query.q });
      download.hidden = !page.total;
      return page;
    },
    render: (permits) => scopeSections(context, shownScope, permits),
  });
  await list.reload();

  const header = h("div", { class: "row apart" }, h("h2", {}, labels.title), download);
  const form = grantForm(context, () => fill(status));
  return stack(header, form, status, list.element);
}

/**
 * Lists permits by scope. The scope that is shown has a heading only if there is a choice of scope.
 * @param {Context} context
 * @param {string} shownScope
 * @param {StoredPermit[]} permits
 */
function scopeSections(context, shownScope, permits) {
  const byScope = groupBy(permits, (permit) => permit.scope ?? "");

  return byScope.map(([scope, group]) => {
    const needsHeading = scope !== shownScope || context.picksScope;
    const heading = needsHeading && scopeHeading(context, scope, group[0].scope_label);
    const rows = group.map((permit) => permitRow(context, permit));

    return h("section", {}, heading, h("ul", {}, rows));
  });
}

/**
 * @param {Context} context
 * @param {string} scope
 * @param {string} [label]
 */
function scopeHeading({ plugins }, scope, label) {
  if (!scope) {
    return h("h3", {}, plugins.labels.everywhere);
  }

  const name = plugins.name("scope", scope) ?? label;
  return h("h3", {}, name || scope, " ", name && h("small", {}, scope));
}
