// Writing an application's settings and roles without overwriting someone else's change.

/** @import {Application, ChangeResult, Settings, WriteQuery} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";

/** @typedef {ReturnType<typeof applicationWriter>} ApplicationWriter */

/**
 * Returns the functions that write one application. Each write names the version that was last
 * seen, which onConflict moves on.
 * @param {Application} application
 */
export function applicationWriter(application) {
  const route = path`/applications/${application.name}`;
  let newest = application;

  /**
   * @param {string} method
   * @param {string} subroute what follows the application's own route
   * @param {WriteQuery} query
   * @param {object} [body]
   * @returns {Promise<ChangeResult>}
   */
  function write(method, subroute, query, body) {
    return send(method, route + subroute, { query, body, version: newest.version });
  }

  /**
   * Replaces some of the settings, and keeps the rest as last seen.
   * @param {WriteQuery} query
   * @param {Settings} edits
   */
  function updateSettings(query, edits) {
    return write("PUT", "", query, { ...newest.settings, ...edits });
  }

  async function onConflict() {
    const before = newest.settings;
    newest = await get(route);

    const changed = changedKeys(before, newest.settings).join(", ");
    return `They changed: ${changed || "its rows"}. Try again to make your change on top of theirs.`;
  }

  return { settings: () => newest.settings, write, updateSettings, onConflict };
}

/**
 * Lists the settings that differ.
 * @param {Settings} before
 * @param {Settings} after
 */
export function changedKeys(before, after) {
  const keys = /** @type {(keyof Settings)[]} */ (Object.keys({ ...before, ...after }));
  return keys.filter((key) => JSON.stringify(before[key]) !== JSON.stringify(after[key]));
}
