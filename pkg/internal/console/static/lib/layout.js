// The pieces from which the console's pages are made.

/** @import {Child} from "./dom.js" */
import { fill, h } from "./dom.js";
import { formatTime } from "./format.js";

const toastMsPerLine = 4000;

/**
 * Builds the top of a page.
 * @param {string} title
 * @param {Child} [introduction]
 * @param {Child} [action] a button to put beside it
 */
export function heading(title, introduction, action) {
  const text = h("div", {}, h("h1", { tabindex: -1 }, title), introduction && h("p", {}, introduction));
  return h("header", { class: "heading row apart" }, text, action);
}

/** @param {Child[]} children */
export function card(...children) {
  return h("section", { class: "card stack" }, ...children);
}

/**
 * @param {Child} title
 * @param {Child} [action] a button or link to put beside it
 */
export function cardTitle(title, action) {
  return h("div", { class: "row apart" }, h("h2", {}, title), action);
}

/**
 * @param {string} href
 * @param {Child[]} children
 */
export function link(href, ...children) {
  return h("a", { href }, ...children);
}

/** @param {string} text */
export function code(text) {
  return h("code", {}, text);
}

/**
 * Shows a time as people read it, with the exact value as its tooltip.
 * @param {string} at
 */
export function time(at) {
  return h("time", { datetime: at, title: at }, formatTime(at));
}

/**
 * Builds a table. On a phone each row becomes a block, with the headings beside its cells.
 * @param {string[]} headings an empty one stands over buttons
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const headingRow = h("tr", {}, headings.map(headingCell));
  const bodyRows = rows.map((row) => {
    const cells = row.map((content, column) => bodyCell(content, headings[column]));
    return h("tr", {}, cells);
  });

  return h("table", {}, h("thead", {}, headingRow), h("tbody", {}, bodyRows));
}

/** @param {string} text */
function headingCell(text) {
  return h("th", { scope: "col" }, text || h("span", { class: "unseen" }, "Actions"));
}

/**
 * @param {Child} content
 * @param {string} columnHeading
 */
function bodyCell(content, columnHeading) {
  const attributes = { "data-label": columnHeading, class: columnHeading ? undefined : "actions" };
  return h("td", attributes, h("div", {}, content));
}

/**
 * Lists names with their values.
 * @param {Record<string, Child>} values those that are empty are left out
 */
export function facts(values) {
  const entries = Object.entries(values)
    .filter(([, value]) => value)
    .map(([name, value]) => [h("dt", {}, name), h("dd", {}, value)]);

  return h("dl", {}, entries);
}

/**
 * Returns an element of index.html.
 * @param {string} id
 */
export function byID(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Shows a message for a few seconds.
 * @param {string[]} lines
 */
export function toast(...lines) {
  const message = h("p", {}, lines.join("\n"));
  fill(byID("toast"), message);
  setTimeout(() => message.remove(), toastMsPerLine * lines.length);
}

/** Draws the current page again, from fresh data. */
export function refresh() {
  dispatchEvent(new Event("hashchange"));
}

/**
 * Goes to another page of the console.
 * @param {string} hash
 */
export function go(hash) {
  location.assign(hash);
}
