// Forms whose values live in the hash, so that an answer can be linked to.

/** @import {Child} from "./dom.js" */
import { queryString } from "./api.js";
import { fill, h, taskTracker } from "./dom.js";
import { optional, select } from "./fields.js";
import { errorNote } from "./form.js";

/** @param {string | null} chosen */
export function methodMenu(chosen) {
  const methods = new Set(["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", chosen ?? "GET"]);
  return select([...methods].map((method) => [method, method]), chosen);
}

/**
 * Asks at once if the hash has filled in all that is required.
 * @param {URLSearchParams} query
 * @param {Record<string, HTMLInputElement | HTMLSelectElement>} controls
 * @param {Child} body
 * @param {(values: Record<string, string | undefined>) => Promise<Child>} answer
 * @param {Child} [placeholder]
 */
export async function questionForm(query, controls, body, answer, placeholder) {
  const result = h("div", { class: "stack", "aria-live": "polite" }, placeholder);
  const startTask = taskTracker();
  const values = () => Object.fromEntries(Object.entries(controls).map(([name, control]) => [name, optional(control)]));

  async function ask() {
    const isNewest = startTask();
    const shown = await answer(values()).catch(errorNote);
    if (isNewest()) fill(result, shown);
  }

  const form = h("form", { class: "card stack" }, body);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    history.replaceState(null, "", location.hash.replace(/\?.*/, "") + queryString(values()));
    void ask();
  });
  for (const [name, control] of Object.entries(controls)) control.value = query.get(name) ?? control.value;
  if (form.checkValidity()) await ask();
  return [form, result];
}
