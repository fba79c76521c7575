// An application's rules, grouped by pattern.

/** @import {Application, Page, StoredRule, Warning} from "../lib/types.js" */
import { get, path } from "../lib/api.js";
import { button, fill, h, note, rowButton, stack, tag } from "../lib/dom.js";
import { errorNote } from "../lib/form.js";
import { conditionsOf, counted, describeRule, sentence } from "../lib/format.js";
import { card, code } from "../lib/layout.js";
import { grouped, pagedList } from "../lib/list.js";
import { ruleDialogs } from "./rule-form.js";

/** @param {Application} application */
export async function rulesTab(application) {
  const route = path`/applications/${application.name}`;
  const warnings = h("div", { class: "feedback" });
  const dialogs = ruleDialogs(application, () => Promise.all([list.reload(), loadWarnings()]));

  async function loadWarnings() {
    try {
      /** @type {Page<Warning>} */
      const { items } = await get(`${route}/warnings`);
      const notes = items.map(({ severity, message, rule }) =>
        note(severity === "error" ? "bad" : "warn", rule && [code(describeRule(rule)), "\n"], sentence(message)));
      fill(warnings, notes.length > 0 && h("details", { open: items.some(({ severity }) => severity === "error") },
        h("summary", { class: "note warn" }, `${counted(notes.length, "warning")} about these rules`),
        h("div", { class: "feedback" }, notes)));
    } catch (error) {
      fill(warnings, errorNote(error));
    }
  }

  /** @param {StoredRule} rule */
  const ruleRow = (rule) => h("li", {},
    tag(rule.effect, rule.effect === "allow" ? "good" : "bad"),
    h("span", { class: "row" }, code(rule.principal), h("small", {}, conditionsOf(rule))),
    h("span", { class: "actions" },
      rowButton("Edit", describeRule(rule), () => dialogs.edit(rule)),
      rowButton("Remove", describeRule(rule), () => dialogs.remove(rule))));

  const list = pagedList({
    load: (query) => /** @type {Promise<Page<StoredRule>>} */ (get(`${route}/rules`, query)),
    empty: "No rules yet, so every request is refused. A common first rule allows “authenticated” on /**.",
    tools: button("New rule", () => dialogs.add(""), "primary"),
    render: (rules) => stack(
      grouped(rules, (rule) => rule.path).map(([pattern, own]) => h("section", { class: "pattern" },
        h("header", { class: "row apart" }, h("h2", {}, code(pattern)),
          rowButton("Add", `to ${pattern}`, () => dialogs.add(pattern))),
        h("ul", {}, own.map(ruleRow)))),
      h("small", {}, "Order never matters. Any matching deny wins; otherwise the most specific allow pattern decides.")),
  });
  void loadWarnings(); // they wait for the directory, which the rules need not
  await list.ready;
  return card(warnings, list.element);
}
