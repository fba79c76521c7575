// An application's scopes: naming them, and retiring them.

/** @import {Application, Page, Scope} from "../lib/types.js" */
import { find, get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, h, rowButton } from "../lib/dom.js";
import { field, input } from "../lib/fields.js";
import { card, code, table } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";

/** @param {Application} application */
export async function scopesTab({ name }) {
  const route = path`/applications/${name}/scopes`;
  const done = () => list.reload();

  /** @param {Scope} [row] */
  function label(row) {
    const scope = input(row?.scope, { required: true, readonly: Boolean(row) });
    const text = input(row?.label, { autofocus: Boolean(row) });
    let version = row?.version;
    openChange({
      title: "Label a scope", action: "Save", success: "Label saved.", done,
      body: [field("Scope", scope), field("Label", text, { hint: "Shown beside the scope. Leave it empty to remove it." })],
      write: (query) => send("PUT", route,
        { query: { ...query, scope: scope.value.trim() }, body: { label: text.value.trim() }, version }),
      async onConflict() {
        /** @type {Scope | undefined} */
        const newest = await find(route, { q: scope.value.trim() }, (other) => other.scope === scope.value.trim());
        version = newest?.version;
        return `The label is now “${newest?.label ?? ""}”. Save again to replace it.`;
      },
    });
  }

  /** @param {string} [chosen] */
  function retire(chosen) {
    const scope = input(chosen, { required: true });
    openChange({
      title: "Retire a scope", action: "Retire", success: "Scope retired.", danger: true, done,
      body: field("Scope", scope, { hint: "Every permit and label on it and below it is removed. History can bring them back." }),
      write: (query) => send("DELETE", route, { query: { ...query, scope: scope.value.trim() } }),
    });
  }

  /** @type {ReturnType<typeof pagedList<Scope>>} */
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<Scope>>} */ (get(route, query)),
    empty: "No scopes yet. A scope, such as 2026F/CISC181, limits a permit to a part of the application. Label one to begin.",
    tools: h("div", { class: "row" }, button("Label a scope", () => label()), button("Retire a scope", () => retire())),
    render: (scopes) => table(["Scope", "Label", "Permits", ""], scopes.map((row) => [
      code(row.scope), row.label, row.permits.toLocaleString(),
      [rowButton("Label", row.scope, () => label(row)), rowButton("Retire", row.scope, () => retire(row.scope))],
    ])),
  });
  await list.ready;
  return card(list.element);
}
