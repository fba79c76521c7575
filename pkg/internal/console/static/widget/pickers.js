// The controls that choose a person, a role and a scope: a plugin's, or else the built-in ones.

/** @import {Entitlement} from "../lib/types.js" */
/** @import {Kind} from "./plugins.js" */
/** @import {Context} from "./view.js" */
import { combobox, suggestPrincipals, suggestScopes } from "../lib/combobox.js";
import { input, select } from "../lib/fields.js";

/** @typedef {{element: Element, value: () => string}} Picker */

/** @type {(context: Context, kind: Kind, value: string, options?: string[]) => Picker | undefined} */
function custom({ plugins, application }, kind, value, options = []) {
  let current = value;
  /** @type {Element | undefined} */
  let element = undefined;
  /** @param {string} picked */
  const onChange = (picked) => {
    current = picked;
    element?.parentElement?.dispatchEvent(new Event("input", { bubbles: true }));
  };
  element = plugins.pickers[kind]?.({ application: application.name, value, options, onChange });
  return element && { element, value: () => current };
}

/** @type {(context: Context) => Picker} */
export function principalPicker(context) {
  const text = input("", { required: true, placeholder: context.plugins.labels.principalHint });
  const picker = custom(context, "principal", "") ?? { element: combobox(text, suggestPrincipals), value: () => text.value };
  const value = () => {
    const name = picker.value().trim();
    return /^(\w+:|anyone$|authenticated$)/.test(name) ? name : `user:${name}`;
  };
  return { element: picker.element, value };
}

/** @type {(context: Context) => Picker} */
export function scopePicker(context) {
  const { application: { name, manages }, scope, plugins } = context;
  const everywhere = manages.all && plugins.labels.everywhere;
  const text = input(scope, { required: !everywhere, placeholder: everywhere });
  return custom(context, "scope", scope, manages.scopes) ??
    { element: combobox(text, suggestScopes(name)), value: () => text.value.trim() };
}

/**
 * A role and a privilege may share a name, so a privilege's key has a prefix.
 * @param {Entitlement} entitlement
 */
export const keyOf = ({ role, privilege }) => role ?? `privilege:${privilege}`;

/** @type {(key: string) => Entitlement} */
export const entitlementOf = (key) => (key.startsWith("privilege:") ? { privilege: key.slice("privilege:".length) } : { role: key });

/** @type {(context: Context, key: string) => string} */
export function entitlementName({ plugins, entitlements }, key) {
  const { role, privilege } = entitlementOf(key);
  return plugins.name("role", key) ?? role ?? (entitlements.some((entitlement) => entitlement.role) ? `${privilege} only` : `${privilege}`);
}

/** @type {(context: Context, current?: Entitlement) => Picker} */
export function rolePicker(context, current) {
  const keys = [...new Set([...context.entitlements, ...(current ? [current] : [])].map(keyOf))];
  const chosen = current ? keyOf(current) : keys[0] ?? "";
  const menu = select(keys.map((key) => [key, entitlementName(context, key)]), chosen);
  return custom(context, "role", chosen, keys) ?? { element: menu, value: () => menu.value };
}

/** @type {(context: Context, principal: string) => string} */
export const principalName = ({ plugins }, principal) =>
  plugins.name("principal", principal) ?? principal.replace(/^(user|group):/, "");
