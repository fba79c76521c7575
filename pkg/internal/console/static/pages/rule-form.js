// The dialogs that add, edit and remove a rule.

/** @import {SendOptions} from "../lib/api.js" */
/** @import {Suggest} from "../lib/combobox.js" */
/** @import {Application, ChangeResult, Rule, StoredRule} from "../lib/types.js" */
import { find, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { combobox } from "../lib/combobox.js";
import { h, note } from "../lib/dom.js";
import { checkbox, editedDate, field, fieldRow, input, optional, select } from "../lib/fields.js";
import { describeRule } from "../lib/format.js";
import { code } from "../lib/layout.js";
import { suggestPrincipals } from "../lib/suggestions.js";

/**
 * @param {Application} application
 * @param {string} pattern the path to start with
 * @param {() => unknown} done
 */
export function addRule(application, pattern, done) {
  const fields = ruleFields(application, { path: pattern });

  openChange({
    title: "New rule",
    action: "Add rule",
    success: "Rule added.",
    body: fields.body,
    write: (query) => send("POST", rulesRoute(application), { query, body: fields.read() }),
    done,
  });
}

/**
 * @param {Application} application
 * @param {StoredRule} rule
 * @param {() => unknown} done
 */
export function editRule(application, rule, done) {
  const fields = ruleFields(application, rule);
  const writer = ruleWriter(application, rule);

  openChange({
    title: "Edit rule",
    action: "Save",
    success: "Rule saved.",
    body: [...fields.body, fromFileNote(rule)],
    write: (query) => writer.write("PUT", { query, body: fields.read() }),
    onConflict: writer.onConflict,
    done,
  });
}

/**
 * @param {Application} application
 * @param {StoredRule} rule
 * @param {() => unknown} done
 */
export function removeRule(application, rule, done) {
  const writer = ruleWriter(application, rule);
  const removePattern = checkbox(
    "Remove the pattern with its last allow",
    rule.principal === "nobody",
    "A broader pattern then decides these paths. Otherwise “allow nobody” keeps them closed.",
  );

  openChange({
    title: "Remove this rule?",
    action: "Remove",
    success: "Rule removed.",
    danger: true,
    body: [
      h("p", {}, code(describeRule(rule))),
      rule.effect === "allow" && removePattern.element,
      fromFileNote(rule),
    ],
    write: (query) => writer.write("DELETE", { query: { ...query, remove_pattern: removePattern.box.checked } }),
    onConflict: writer.onConflict,
    done,
  });
}

/** @param {Application} application */
function rulesRoute({ name }) {
  return path`/applications/${name}/rules`;
}

/** @param {StoredRule} rule */
function fromFileNote(rule) {
  return rule.from_file && note("", "A policy file wrote this rule. Change the file too, or the rule will come back.");
}

/**
 * Returns the functions that write one rule. Each write names the version that was last seen,
 * which onConflict moves on.
 * @param {Application} application
 * @param {StoredRule} rule
 */
function ruleWriter(application, rule) {
  const route = rulesRoute(application);
  let version = rule.version;

  /**
   * @param {string} method
   * @param {SendOptions} options
   * @returns {Promise<ChangeResult>}
   */
  function write(method, options) {
    return send(method, `${route}/${rule.id}`, { ...options, version });
  }

  async function onConflict() {
    /** @type {StoredRule | undefined} */
    const newest = await find(route, {}, ({ id }) => id === rule.id);
    if (!newest) {
      return "The rule is gone.";
    }

    version = newest.version;
    return `It now reads “${describeRule(newest)}”. Try again to go ahead anyway.`;
  }

  return { write, onConflict };
}

/**
 * Builds a rule's fields. It returns them with a function that reads the rule back.
 * @param {Application} application
 * @param {Partial<Rule>} rule
 */
function ruleFields(application, rule) {
  const pattern = input(rule.path, { required: true, placeholder: "/reports/**" });
  const effect = select([["allow", "Allow"], ["deny", "Deny"]], rule.effect);
  const principal = input(rule.principal, { required: true, placeholder: "group:staff" });
  const methods = input(rule.methods, { placeholder: "All" });
  const from = input(rule.from, { placeholder: "Anywhere" });
  const until = input(rule.until?.slice(0, 10), { type: "date" });

  const body = [
    field("Path", pattern, { hint: "* or {name} is any one segment, *.pdf an ending, and a final ** all the rest." }),
    fieldRow(
      field("Effect", effect),
      field("Who", combobox(principal, suggestRulePrincipals(application)), {
        wide: true,
        hint: "Type a name, or write user:{name}, attr:NAME=VALUE or has:PRIVILEGE@SCOPE.",
      }),
    ),
    fieldRow(
      field("Methods", methods, { hint: "Such as GET, POST" }),
      field("From networks", from, { hint: "Such as 10.0.0.0/8" }),
      field("Until", until, { hint: "Through that day, UTC" }),
    ),
  ];

  /** @returns {Rule} */
  function read() {
    return {
      path: pattern.value.trim(),
      effect: effect.value,
      principal: principal.value.trim(),
      methods: optional(methods),
      from: optional(from),
      until: editedDate(until, rule.until),
    };
  }

  return { body, read };
}

/**
 * Returns a function that suggests whom a rule can name: the built-in principals, the holders of
 * the application's privileges, and then users and groups.
 * @param {Application} application
 * @returns {Suggest}
 */
function suggestRulePrincipals({ settings }) {
  const { privileges = [] } = settings;
  const builtIn = [
    { value: "authenticated", label: "Whoever has signed in" },
    { value: "anyone", label: "Everyone, even anonymous" },
    { value: "nobody", label: "No one" },
    ...privileges.map(({ name }) => ({ value: `has:${name}`, label: `Holders of ${name}` })),
  ];

  return async (text) => {
    const matching = builtIn.filter(({ value }) => value.startsWith(text));
    const usersAndGroups = await suggestPrincipals(text);
    return [...matching, ...usersAndGroups];
  };
}
