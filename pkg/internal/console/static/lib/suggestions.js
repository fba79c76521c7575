// What a combobox can suggest from the API.

/** @import {Suggest} from "./combobox.js" */
/** @import {Page, Scope, Suggestion} from "./types.js" */
import { get, path } from "./api.js";

const minNameLength = 2;

/**
 * Suggests users and groups, as principals. Text that starts with "user:" or "group:" gets only that kind.
 * @param {string} text
 */
export async function suggestPrincipals(text) {
  const { prefix = "", name = "" } = /^(?<prefix>user:|group:)?(?<name>.*)$/.exec(text)?.groups ?? {};
  if (name.length < minNameLength) {
    return [];
  }

  /** @type {Page<Suggestion>} */
  const { items } = await get("/suggestions", { q: name });

  return items
    .filter(({ principal }) => principal.startsWith(prefix))
    .map(({ principal, label }) => ({ value: principal, label }));
}

/**
 * Suggests bare user names.
 * @param {string} text
 */
export async function suggestUsers(text) {
  const principals = await suggestPrincipals(`user:${text}`);
  return principals.map(({ value, label }) => ({ value: value.slice("user:".length), label }));
}

/**
 * Returns a function that suggests an application's scopes.
 * @param {string} application
 * @returns {Suggest}
 */
export function suggestScopes(application) {
  return async (text) => {
    /** @type {Page<Scope>} */
    const { items } = await get(path`/applications/${application}/scopes`, { q: text, limit: 10 });

    return items
      .filter(({ scope }) => scope)
      .map(({ scope, label }) => ({ value: scope, label }));
  };
}
