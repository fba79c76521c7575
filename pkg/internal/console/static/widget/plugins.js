// The page's plugins. They wait in a plain array, so that pushing one works before this file has
// loaded, and after.

/** @import {PermitFields} from "../lib/types.js" */
import { listLabels } from "../lib/list.js";

/**
 * @typedef {"principal" | "role" | "scope"} Kind
 * @typedef {{application: string, value: string, options: string[], onChange: (value: string) => void}} PickerRequest
 *
 * @typedef {object} PermitChange
 * @property {"grant" | "change" | "revoke"} action
 * @property {string} application
 * @property {PermitFields} permit
 * @property {PermitFields} [previous] what a "change" replaces
 *
 * @typedef {object} Plugin
 * @property {string} [application] by default, all
 * @property {Partial<typeof defaultLabels>} [labels]
 * @property {(kind: Kind, value: string) => string | undefined} [name]
 * @property {Partial<Record<Kind, (request: PickerRequest) => Element>>} [pickers]
 * @property {(change: PermitChange) => unknown} [beforeChange] vetoes with false, a message, or an exception
 * @property {(change: PermitChange) => unknown} [afterChange]
 */

const defaultLabels = {
  ...listLabels,
  title: "People with access",
  principal: "Person or group",
  principalHint: "Start typing a name",
  role: "Role",
  scope: "Scope",
  everywhere: "Everywhere",
  until: "Until",
  optional: "optional",
  noEnd: "No end date",
  add: "Add",
  save: "Save",
  remove: "Remove",
  cancel: "Cancel",
  download: "Download CSV",
  added: "Added",
  saved: "Saved",
  removed: "Removed",
  group: "group",
  expired: "expired",
  fromFileWarning: "A policy file gave this permit, and will bring it back when it is next applied.",
  empty: "Nobody has been given access yet. Add the first person above.",
  forbidden: "You cannot manage access here.",
  signedOut: "Sign in to manage access.",
  signIn: "Sign in",
  vetoed: "This page does not allow that change.",
};

const page = /** @type {{posternPlugins?: Plugin[]}} */ (window);
page.posternPlugins ??= [];
const allPlugins = page.posternPlugins;

/**
 * Calls a function whenever the page has pushed a plugin.
 * @param {() => void} onAdded
 */
export function watchPlugins(onAdded) {
  allPlugins.push = (...added) => {
    queueMicrotask(onAdded);
    return Array.prototype.push.apply(allPlugins, added);
  };
}

/**
 * Merges an application's plugins. The later one wins, but each may veto.
 * @param {string} application
 */
export function pluginsFor(application) {
  const plugins = allPlugins.filter((plugin) => (plugin.application ?? application) === application);

  /** @type {typeof defaultLabels} */
  const labels = Object.assign({}, defaultLabels, ...plugins.map((plugin) => plugin.labels));
  /** @type {NonNullable<Plugin["pickers"]>} */
  const pickers = Object.assign({}, ...plugins.map((plugin) => plugin.pickers));

  /**
   * Returns what the plugins call a principal, a role or a scope, if any has a name for it.
   * @param {Kind} kind
   * @param {string} value
   */
  function name(kind, value) {
    const names = plugins.map((plugin) => plugin.name?.(kind, value));
    return names.filter(Boolean).at(-1);
  }

  /**
   * Makes a change if no plugin vetoes it, and tells the plugins afterwards. A veto is thrown.
   * @template T
   * @param {Omit<PermitChange, "application">} change
   * @param {() => Promise<T>} write
   */
  async function unlessVetoed(change, write) {
    const copy = () => structuredClone({ ...change, application });

    for (const plugin of plugins) {
      const verdict = await plugin.beforeChange?.(copy());
      if (verdict === false || typeof verdict === "string") {
        throw new Error(verdict || labels.vetoed);
      }
    }

    const result = await write();

    // The change is made, so a plugin that fails now must not make it look refused.
    for (const plugin of plugins) {
      queueMicrotask(() => plugin.afterChange?.(copy()));
    }

    return result;
  }

  return { labels, pickers, name, unlessVetoed };
}
