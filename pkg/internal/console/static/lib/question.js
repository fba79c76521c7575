// Forms whose values live in the hash, so that an answer can be linked to.

/** @import {Child} from "./dom.js" */
import { queryString } from "./api.js";
import { fill, h, taskTracker } from "./dom.js";
import { optional, select } from "./fields.js";
import { errorNote } from "./form.js";

/** @typedef {Record<string, string | undefined>} Values */

/**
 * Builds a menu of the common HTTP methods, and the chosen one if it is another.
 * @param {string | null} chosen
 */
export function methodMenu(chosen) {
  const methods = new Set(["GET", "POST", "PUT", "PATCH", "DELETE", "OPTIONS", chosen ?? "GET"]);
  return select([...methods].map((method) => [method, method]), chosen);
}

/**
 * Builds a form and the element that shows its answer. It asks at once if the hash has filled in
 * all that is required.
 * @param {object} options
 * @param {URLSearchParams} options.query the hash's query
 * @param {Record<string, HTMLInputElement | HTMLSelectElement>} options.controls by their names in the query
 * @param {Child} options.body
 * @param {(values: Values) => Promise<Child>} options.answer
 * @param {Child} [options.placeholder] what to show until there is an answer
 */
export async function questionForm({ query, controls, body, answer, placeholder }) {
  const form = h("form", { class: "card stack" }, body);
  const result = h("div", { class: "stack", "aria-live": "polite" }, placeholder);
  const startTask = taskTracker();

  function readValues() {
    const entries = Object.entries(controls).map(([name, control]) => [name, optional(control)]);
    return /** @type {Values} */ (Object.fromEntries(entries));
  }

  async function ask() {
    const isNewest = startTask();
    const content = await answer(readValues()).catch(errorNote);
    if (isNewest()) {
      fill(result, content);
    }
  }

  form.addEventListener("submit", (event) => {
    event.preventDefault();

    const page = location.hash.replace(/\?.*/, "");
    history.replaceState(null, "", page + queryString(readValues()));
    void ask();
  });

  for (const [name, control] of Object.entries(controls)) {
    control.value = query.get(name) ?? control.value;
  }

  if (form.checkValidity()) {
    await ask();
  }

  return { form, result };
}
