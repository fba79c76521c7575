// A text field with suggestions, after the ARIA combobox pattern. Whatever is typed counts, suggested or not.

/** @import {Page, Scope, Suggestion} from "./types.js" */
import { get, path } from "./api.js";
import { debounced, fill, h, newID, taskTracker } from "./dom.js";

/** @typedef {{value: string, label?: string}} Choice */

/**
 * @param {HTMLInputElement} input
 * @param {(text: string) => Promise<Choice[]>} suggest
 */
export function combobox(input, suggest) {
  const listbox = h("ul", { id: newID(), role: "listbox", "aria-label": "Suggestions", tabindex: -1 });
  const startTask = taskTracker();
  /** @type {Choice[]} */
  let choices = [];
  let active = -1;
  let wanted = false;

  /** @type {(shown: Choice[], index?: number) => void} */
  function show(shown, index = -1) {
    [choices, active] = [shown, index];
    fill(listbox, choices.map((choice, i) => h("li",
      { id: `${listbox.id}-${i}`, role: "option", "aria-selected": String(i === active), onclick: () => choose(choice) },
      choice.label ? [choice.label, " ", h("small", {}, choice.value)] : choice.value)));
    listbox.hidden = !choices.length;
    input.ariaExpanded = String(!listbox.hidden);
    input.setAttribute("aria-activedescendant", listbox.children[active]?.id ?? "");
    listbox.children[active]?.scrollIntoView({ block: "nearest" });
  }

  function close() {
    wanted = false;
    show([]);
  }

  /** @param {Choice} choice */
  function choose({ value }) {
    input.value = value;
    input.dispatchEvent(new Event("input", { bubbles: true }));
    close();
  }

  const ask = debounced(async () => {
    const isNewest = startTask();
    // Without the directory there are no suggestions, but names can still be typed.
    const found = wanted ? await suggest(input.value.trim()).catch(() => []) : [];
    if (wanted && isNewest()) show(found, found.findIndex(({ value }) => value === choices[active]?.value));
  });

  function open() {
    wanted = true;
    show(choices);
    ask();
  }

  input.addEventListener("keydown", (event) => {
    const chosen = choices[active];
    if (event.key === "ArrowDown" && !choices.length) open();
    else if (event.key === "ArrowDown") show(choices, (active + 1) % choices.length);
    else if (event.key === "ArrowUp" && choices.length) show(choices, (active > 0 ? active : choices.length) - 1);
    else if (event.key === "Enter" && chosen) choose(chosen);
    else if (event.key === "Escape" && choices.length) close();
    else {
      if (event.key === "Enter") close();
      return;
    }
    event.preventDefault();
  });
  input.addEventListener("input", open);
  input.addEventListener("click", open);
  input.addEventListener("blur", close);
  listbox.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus in the field
  input.role = "combobox";
  input.ariaAutoComplete = "list";
  input.setAttribute("aria-controls", listbox.id);
  close();
  return h("div", { class: "combobox" }, input, listbox);
}

/** @param {string} text */
export async function suggestPrincipals(text) {
  const [, kind = "", name = ""] = /^(user:|group:)?(.*)$/.exec(text) ?? [];
  if (name.length < 2) return [];
  /** @type {Page<Suggestion>} */
  const { items } = await get("/suggestions", { q: name });
  return items.filter(({ principal }) => principal.startsWith(kind)).map(({ principal, label }) => ({ value: principal, label }));
}

/** @param {string} text */
export const suggestUsers = async (text) =>
  (await suggestPrincipals(`user:${text}`)).map(({ value, label }) => ({ value: value.slice("user:".length), label }));

/** @type {(application: string) => (text: string) => Promise<Choice[]>} */
export const suggestScopes = (application) => async (q) => {
  /** @type {Page<Scope>} */
  const { items } = await get(path`/applications/${application}/scopes`, { q, limit: 10 });
  return items.filter(({ scope }) => scope).map(({ scope, label }) => ({ value: scope, label }));
};
