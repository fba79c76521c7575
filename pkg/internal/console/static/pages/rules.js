// An application's rules, grouped by pattern.

/** @import {Application, Page, StoredRule, Warning} from "../lib/types.js" */
import { get, path } from "../lib/api.js";
import { button, fill, h, note, rowButton, stack, tag } from "../lib/dom.js";
import { errorNote } from "../lib/form.js";
import { conditionsOf, describeRule, pluralize, sentence } from "../lib/format.js";
import { card, code } from "../lib/layout.js";
import { groupBy, PagedList } from "../lib/list.js";
import { addRule, editRule, removeRule } from "./rule-form.js";

/** More warnings than this start folded, or they would push the rules out of sight. */
const maxUnfolded = 10;

/** @param {Application} application */
export async function rulesTab(application) {
  const route = path`/applications/${application.name}`;
  const warnings = h("div", { class: "feedback" });

  async function loadWarnings() {
    try {
      /** @type {Page<Warning>} */
      const { items } = await get(`${route}/warnings`);
      fill(warnings, warningLists(items));
    } catch (error) {
      fill(warnings, errorNote(error));
    }
  }

  async function reload() {
    await Promise.all([list.reload(), loadWarnings()]);
  }

  /** @type {PagedList<StoredRule>} */
  const list = new PagedList({
    load: (query) => get(`${route}/rules`, query),
    empty: "No rules yet, so every request is refused. A common first rule allows “authenticated” on /**.",
    tools: button("New rule", () => addRule(application, "", reload), "primary"),
    render: (rules) => rulesByPattern(application, rules, reload),
  });

  // The warnings wait for the directory, which the rules need not.
  const loadingRules = list.reload();
  void loadWarnings();
  await loadingRules;

  return card(warnings, list.element);
}

/**
 * @param {Application} application
 * @param {StoredRule[]} rules
 * @param {() => unknown} onChanged
 */
function rulesByPattern(application, rules, onChanged) {
  const sections = groupBy(rules, (rule) => rule.path).map(([pattern, group]) => {
    const add = rowButton("Add", `to ${pattern}`, () => addRule(application, pattern, onChanged));
    const header = h("header", { class: "row apart" }, h("h2", {}, code(pattern)), add);
    const rows = group.map((rule) => ruleRow(application, rule, onChanged));

    return h("section", { class: "pattern" }, header, h("ul", {}, rows));
  });
  const help = h("small", {}, "Order never matters. Any matching deny wins; otherwise the most specific allow pattern decides.");

  return stack(sections, help);
}

/**
 * @param {Application} application
 * @param {StoredRule} rule
 * @param {() => unknown} onChanged
 */
function ruleRow(application, rule, onChanged) {
  const effect = tag(rule.effect, rule.effect === "allow" ? "good" : "bad");
  const who = h("span", { class: "row" }, code(rule.principal), h("small", {}, conditionsOf(rule)));
  const buttons = [
    rowButton("Edit", describeRule(rule), () => editRule(application, rule, onChanged)),
    rowButton("Remove", describeRule(rule), () => removeRule(application, rule, onChanged)),
  ];

  return h("li", {}, effect, who, h("span", { class: "actions" }, buttons));
}

/**
 * Shows the warnings in two lists: those about URLs that stay open, and the others.
 * @param {Warning[]} warnings
 */
function warningLists(warnings) {
  const openURLs = warnings.filter(namesOpenURL);
  const others = warnings.filter((warning) => !namesOpenURL(warning));

  return [
    warningList(openURLs, {
      summary: `${pluralize(openURLs.length, "URL stays", "URLs stay")} open despite these rules`,
      unfolded: openURLs.length <= maxUnfolded,
    }),
    warningList(others, {
      summary: `${pluralize(others.length, "warning")} about these rules`,
      unfolded: others.some(isError),
    }),
  ];
}

/**
 * @param {Warning[]} warnings
 * @param {{summary: string, unfolded: boolean}} options
 */
function warningList(warnings, { summary, unfolded }) {
  if (warnings.length === 0) {
    return null;
  }

  const title = h("summary", { class: "note warn" }, summary);
  const notes = h("div", { class: "feedback" }, warnings.map(warningNote));
  return h("details", { open: unfolded }, title, notes);
}

/** @param {Warning} warning */
function warningNote(warning) {
  const tone = isError(warning) ? "bad" : "warn";
  const rule = warning.rule && [code(describeRule(warning.rule)), "\n"];

  return note(tone, rule, sentence(warning.message));
}

/** @param {Warning} warning */
function isError({ severity }) {
  return severity === "error";
}

/** @param {Warning} warning */
function namesOpenURL({ message }) {
  return message.includes(" stays open to ");
}
