// An application's rules, grouped by pattern.

/** @import {Application, Page, StoredRule, Warning} from "../lib/types.js" */
import { get, path } from "../lib/api.js";
import { button, fill, h, note, rowButton, stack, tag } from "../lib/dom.js";
import { errorNote } from "../lib/form.js";
import { conditionsOf, pluralize, describeRule, sentence } from "../lib/format.js";
import { card, code } from "../lib/layout.js";
import { groupBy, pagedList } from "../lib/list.js";
import { ruleDialogs } from "./rule-form.js";

/** More warnings than this start folded, or they would push the rules out of sight. */
const maxUnfolded = 10;

/** @param {Warning} warning */
const isError = ({ severity }) => severity === "error";

/** @param {Warning} warning */
const namesOpenURL = ({ message }) => message.includes(" stays open to ");

/**
 * @param {Warning[]} warnings
 * @param {string} summary
 * @param {boolean} open
 */
function warningList(warnings, summary, open) {
  if (warnings.length === 0) return null;

  const notes = warnings.map((warning) =>
    note(isError(warning) ? "bad" : "warn", warning.rule && [code(describeRule(warning.rule)), "\n"], sentence(warning.message)));
  return h("details", { open }, h("summary", { class: "note warn" }, summary), h("div", { class: "feedback" }, notes));
}

/** @param {Application} application */
export async function rulesTab(application) {
  const route = path`/applications/${application.name}`;
  const warnings = h("div", { class: "feedback" });
  const dialogs = ruleDialogs(application, () => Promise.all([list.reload(), loadWarnings()]));

  async function loadWarnings() {
    try {
      /** @type {Page<Warning>} */
      const { items } = await get(`${route}/warnings`);
      const gaps = items.filter(namesOpenURL);
      const others = items.filter((warning) => !namesOpenURL(warning));
      fill(warnings,
        warningList(gaps, `${pluralize(gaps.length, "URL stays", "URLs stay")} open despite these rules`, gaps.length <= maxUnfolded),
        warningList(others, `${pluralize(others.length, "warning")} about these rules`, others.some(isError)));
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
      groupBy(rules, (rule) => rule.path).map(([pattern, own]) => h("section", { class: "pattern" },
        h("header", { class: "row apart" }, h("h2", {}, code(pattern)),
          rowButton("Add", `to ${pattern}`, () => dialogs.add(pattern))),
        h("ul", {}, own.map(ruleRow)))),
      h("small", {}, "Order never matters. Any matching deny wins; otherwise the most specific allow pattern decides.")),
  });
  void loadWarnings(); // they wait for the directory, which the rules need not
  await list.ready;
  return card(warnings, list.element);
}
