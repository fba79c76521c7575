// An application's scopes: naming them, and retiring them.

/** @import {Application, Scope} from "../lib/types.js" */
import { find, get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, h, rowButton } from "../lib/dom.js";
import { field, input } from "../lib/fields.js";
import { card, code, table } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";

/** @param {Application} application */
export async function scopesTab({ name }) {
  const route = path`/applications/${name}/scopes`;
  const reload = () => list.reload();

  /** @param {Scope} row */
  function scopeCells(row) {
    const buttons = [
      rowButton("Label", row.scope, () => labelScope(route, reload, row)),
      rowButton("Retire", row.scope, () => retireScope(route, reload, row)),
    ];

    return [code(row.scope), row.label, row.permits.toLocaleString(), buttons];
  }

  const tools = [
    button("Label a scope", () => labelScope(route, reload)),
    button("Retire a scope", () => retireScope(route, reload)),
  ];

  /** @type {PagedList<Scope>} */
  const list = new PagedList({
    load: (query) => get(route, query),
    empty: "No scopes yet. A scope, such as 2026F/CISC181, limits a permit to a part of the application. Label one to begin.",
    tools: h("div", { class: "row" }, tools),
    render: (scopes) => table(["Scope", "Label", "Permits", ""], scopes.map(scopeCells)),
  });
  await list.reload();

  return card(list.element);
}

/**
 * @param {string} route the API's route for the application's scopes
 * @param {() => unknown} done
 * @param {Scope} [row] by default the dialog asks for a scope
 */
function labelScope(route, done, row) {
  const scope = input(row?.scope, { required: true, readonly: Boolean(row) });
  const label = input(row?.label, { autofocus: Boolean(row) });
  const chosenScope = () => scope.value.trim();
  let version = row?.version;

  async function onConflict() {
    /** @type {Scope | undefined} */
    const newest = await find(route, { q: chosenScope() }, (other) => other.scope === chosenScope());

    version = newest?.version;
    return `The label is now “${newest?.label ?? ""}”. Save again to replace it.`;
  }

  openChange({
    title: "Label a scope",
    action: "Save",
    success: "Label saved.",
    body: [
      field("Scope", scope),
      field("Label", label, { hint: "Shown beside the scope. Leave it empty to remove it." }),
    ],
    write(query) {
      const body = { label: label.value.trim() };
      return send("PUT", route, { query: { ...query, scope: chosenScope() }, body, version });
    },
    onConflict,
    done,
  });
}

/**
 * @param {string} route the API's route for the application's scopes
 * @param {() => unknown} done
 * @param {Scope} [row] by default the dialog asks for a scope
 */
function retireScope(route, done, row) {
  const scope = input(row?.scope, { required: true });

  openChange({
    title: "Retire a scope",
    action: "Retire",
    success: "Scope retired.",
    danger: true,
    body: field("Scope", scope, { hint: "Every permit and label on it and below it is removed. History can bring them back." }),
    write: (query) => send("DELETE", route, { query: { ...query, scope: scope.value.trim() } }),
    done,
  });
}
