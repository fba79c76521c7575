// The controls that choose a person, a role and a scope: a plugin's, or else the built-in ones.

/** @import {Entitlement} from "../lib/types.js" */
/** @import {Kind} from "./plugins.js" */
/** @import {Context} from "./view.js" */
import { combobox } from "../lib/combobox.js";
import { input, select } from "../lib/fields.js";
import { suggestPrincipals, suggestScopes } from "../lib/suggestions.js";

/** @typedef {{element: Element, value: () => string}} Picker */

const privilegePrefix = "privilege:";

/**
 * Builds a plugin's picker, if there is one of this kind.
 * @param {Context} context
 * @param {Kind} kind
 * @param {string} value what it starts with
 * @param {string[]} [options]
 * @returns {Picker | undefined}
 */
function pluginPicker({ plugins, application }, kind, value, options = []) {
  let current = value;

  // It is declared first, since a plugin may call onChange before it has returned its element.
  /** @type {Element | undefined} */
  let element = undefined;

  /** @param {string} picked */
  function onChange(picked) {
    current = picked;
    element?.parentElement?.dispatchEvent(new Event("input", { bubbles: true }));
  }

  element = plugins.pickers[kind]?.({ application: application.name, value, options, onChange });
  if (!element) {
    return undefined;
  }

  return { element, value: () => current };
}

/**
 * Builds the picker of who gets a permit. A bare name is taken for a user's.
 * @param {Context} context
 * @returns {Picker}
 */
export function principalPicker(context) {
  const picker = pluginPicker(context, "principal", "") ?? builtInPrincipalPicker(context);

  function value() {
    const text = picker.value().trim();
    const isPrincipal = /^(\w+:|anyone$|authenticated$)/.test(text);
    return isPrincipal ? text : `user:${text}`;
  }

  return { element: picker.element, value };
}

/**
 * @param {Context} context
 * @returns {Picker}
 */
function builtInPrincipalPicker({ plugins }) {
  const text = input("", { required: true, placeholder: plugins.labels.principalHint });
  return { element: combobox(text, suggestPrincipals), value: () => text.value };
}

/**
 * Builds the picker of a scope. Only someone who manages the whole application may leave it empty.
 * @param {Context} context
 * @returns {Picker}
 */
export function scopePicker(context) {
  const { application, scope, plugins } = context;

  const custom = pluginPicker(context, "scope", scope, application.manages.scopes);
  if (custom) {
    return custom;
  }

  const everywhere = application.manages.all && plugins.labels.everywhere;
  const text = input(scope, { required: !everywhere, placeholder: everywhere });
  return { element: combobox(text, suggestScopes(application.name)), value: () => text.value.trim() };
}

/**
 * Builds the picker of a role or privilege. Its value is a key, as keyOf makes them.
 * @param {Context} context
 * @param {Entitlement} [current] is chosen at first, and listed even if the widget does not offer it
 * @returns {Picker}
 */
export function rolePicker(context, current) {
  const entitlements = current ? [...context.entitlements, current] : context.entitlements;
  const keys = [...new Set(entitlements.map(keyOf))];
  const chosen = current ? keyOf(current) : (keys[0] ?? "");

  const menu = select(keys.map((key) => [key, entitlementName(context, key)]), chosen);
  return pluginPicker(context, "role", chosen, keys) ?? { element: menu, value: () => menu.value };
}

/**
 * Returns the text that stands for an entitlement in a menu: "editor" for a role, and
 * "privilege:view" for a privilege. The prefix is there since the two may share a name.
 * @param {Entitlement} entitlement
 */
export function keyOf({ role, privilege }) {
  return role ?? `${privilegePrefix}${privilege}`;
}

/**
 * Undoes keyOf.
 * @param {string} key
 * @returns {Entitlement}
 */
export function entitlementOf(key) {
  if (key.startsWith(privilegePrefix)) {
    return { privilege: key.slice(privilegePrefix.length) };
  }

  return { role: key };
}

/**
 * Returns the name to show for an entitlement. Among roles, a privilege reads "view only".
 * @param {Context} context
 * @param {string} key
 */
export function entitlementName({ plugins, entitlements }, key) {
  const { role, privilege } = entitlementOf(key);

  const name = plugins.name("role", key) ?? role;
  if (name !== undefined) {
    return name;
  }

  const offersRoles = entitlements.some((entitlement) => entitlement.role);
  return offersRoles ? `${privilege} only` : `${privilege}`;
}

/**
 * Returns the name to show for a principal.
 * @param {Context} context
 * @param {string} principal
 */
export function principalName({ plugins }, principal) {
  return plugins.name("principal", principal) ?? principal.replace(/^(user|group):/, "");
}
