// The pieces from which the console's pages are made.

/** @import {Child} from "./dom.js" */
import { fill, h } from "./dom.js";
import { formatTime } from "./format.js";

/** @type {(title: string, introduction?: Child, action?: Child) => HTMLElement} */
export const heading = (title, introduction, action) => h("header", { class: "heading row apart" },
  h("div", {}, h("h1", { tabindex: -1 }, title), introduction && h("p", {}, introduction)), action);

/** @type {(...children: Child[]) => HTMLElement} */
export const card = (...children) => h("section", { class: "card stack" }, ...children);

/** @type {(title: Child, action?: Child) => HTMLElement} */
export const cardTitle = (title, action) => h("div", { class: "row apart" }, h("h2", {}, title), action);

/** @type {(href: string, ...children: Child[]) => HTMLElement} */
export const link = (href, ...children) => h("a", { href }, ...children);

/** @type {(text: string) => HTMLElement} */
export const code = (text) => h("code", {}, text);

/** @type {(at: string) => HTMLElement} */
export const time = (at) => h("time", { datetime: at, title: at }, formatTime(at));

/**
 * On a phone each row becomes a block, with the headings beside its cells.
 * @param {string[]} headings an empty one stands over buttons
 * @param {Child[][]} rows
 */
export const table = (headings, rows) => h("table", {},
  h("thead", {}, h("tr", {}, headings.map((text) => h("th", { scope: "col" }, text || h("span", { class: "unseen" }, "Actions"))))),
  h("tbody", {}, rows.map((cells) => h("tr", {}, cells.map((cell, i) =>
    h("td", { "data-label": headings[i], class: !headings[i] && "actions" }, h("div", {}, cell)))))));

/** @param {Record<string, Child>} values those that are empty are left out */
export const facts = (values) =>
  h("dl", {}, Object.entries(values).map(([name, value]) => value ? [h("dt", {}, name), h("dd", {}, value)] : null));

/** @param {string} id */
export const byID = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string[]} lines */
export function toast(...lines) {
  const message = h("p", {}, lines.join("\n"));
  fill(byID("toast"), message);
  setTimeout(() => message.remove(), 4000 * lines.length);
}

/** Draws the current page again, from fresh data. */
export const refresh = () => void dispatchEvent(new Event("hashchange"));

/** @param {string} hash */
export const go = (hash) => location.assign(hash);
