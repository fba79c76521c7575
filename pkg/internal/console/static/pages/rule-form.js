// The dialogs that add, edit and remove a rule.

/** @import {Application, Rule, StoredRule} from "../lib/types.js" */
import { find, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { combobox } from "../lib/combobox.js";
import { suggestPrincipals } from "../lib/suggestions.js";
import { h, note } from "../lib/dom.js";
import { checkbox, field, fieldRow, input, optional, select } from "../lib/fields.js";
import { describeRule } from "../lib/format.js";
import { code } from "../lib/layout.js";

/**
 * @param {Application} application
 * @param {Partial<Rule>} rule
 */
function ruleFields({ settings }, rule) {
  const pattern = input(rule.path, { required: true, placeholder: "/reports/**" });
  const effect = select([["allow", "Allow"], ["deny", "Deny"]], rule.effect);
  const principal = input(rule.principal, { required: true, placeholder: "group:staff" });
  const methods = input(rule.methods, { placeholder: "All" });
  const from = input(rule.from, { placeholder: "Anywhere" });
  const until = input(rule.until?.slice(0, 10), { type: "date" });
  const builtIn = [
    { value: "authenticated", label: "Whoever has signed in" },
    { value: "anyone", label: "Everyone, even anonymous" },
    { value: "nobody", label: "No one" },
    ...(settings.privileges ?? []).map(({ name }) => ({ value: `has:${name}`, label: `Holders of ${name}` })),
  ];
  /** @param {string} text */
  const suggest = async (text) => [...builtIn.filter(({ value }) => value.startsWith(text)), ...await suggestPrincipals(text)];
  return {
    body: [
      field("Path", pattern, { hint: "* or {name} is any one segment, *.pdf an ending, and a final ** all the rest." }),
      fieldRow(field("Effect", effect), field("Who", combobox(principal, suggest), {
        wide: true, hint: "Type a name, or write user:{name}, attr:NAME=VALUE or has:PRIVILEGE@SCOPE.",
      })),
      fieldRow(
        field("Methods", methods, { hint: "Such as GET, POST" }),
        field("From networks", from, { hint: "Such as 10.0.0.0/8" }),
        field("Until", until, { hint: "Through that day, UTC" })),
    ],
    /** @returns {Rule} */
    read: () => ({
      path: pattern.value.trim(), effect: effect.value, principal: principal.value.trim(),
      methods: optional(methods), from: optional(from),
      until: until.value === until.defaultValue ? rule.until : optional(until), // an untouched date keeps its time of day
    }),
  };
}

/**
 * @param {Application} application
 * @param {() => unknown} done
 */
export function ruleDialogs(application, done) {
  const route = path`/applications/${application.name}/rules`;

  /** @param {StoredRule} rule */
  function tracked(rule) {
    let { version } = rule;
    return {
      /** @type {(method: string, options: Parameters<typeof send>[2]) => Promise<import("../lib/types.js").ChangeResult>} */
      write: (method, options) => send(method, `${route}/${rule.id}`, { ...options, version }),
      async onConflict() {
        /** @type {StoredRule | undefined} */
        const newest = await find(route, {}, ({ id }) => id === rule.id);
        if (!newest) return "The rule is gone.";
        ({ version } = newest);
        return `It now reads “${describeRule(newest)}”. Try again to go ahead anyway.`;
      },
      origin: rule.from_file && note("", "A policy file wrote this rule. Change the file too, or the rule will come back."),
    };
  }

  return {
    /** @param {string} pattern */
    add(pattern) {
      const { body, read } = ruleFields(application, { path: pattern });
      openChange({
        title: "New rule", action: "Add rule", success: "Rule added.", body, done,
        write: (query) => send("POST", route, { query, body: read() }),
      });
    },

    /** @param {StoredRule} rule */
    edit(rule) {
      const { body, read } = ruleFields(application, rule);
      const { write, onConflict, origin } = tracked(rule);
      openChange({
        title: "Edit rule", action: "Save", success: "Rule saved.", body: [...body, origin], done, onConflict,
        write: (query) => write("PUT", { query, body: read() }),
      });
    },

    /** @param {StoredRule} rule */
    remove(rule) {
      const { write, onConflict, origin } = tracked(rule);
      const wholePattern = checkbox("Remove the pattern with its last allow", rule.principal === "nobody",
        "A broader pattern then decides these paths. Otherwise “allow nobody” keeps them closed.");
      openChange({
        title: "Remove this rule?", action: "Remove", success: "Rule removed.", danger: true, done, onConflict,
        body: [h("p", {}, code(describeRule(rule))), rule.effect === "allow" && wholePattern.element, origin],
        write: (query) => write("DELETE", { query: { ...query, remove_pattern: wholePattern.box.checked } }),
      });
    },
  };
}
