// Labelled controls.

/** @import {Attributes, Child} from "./dom.js" */
import { h, newID } from "./dom.js";

/** @typedef {[value: string, text: string]} Option */

/**
 * Builds a text field that the browser neither completes nor corrects.
 * @param {string} [value]
 * @param {Attributes} [attributes]
 */
export function input(value, attributes) {
  return h("input", { value, autocomplete: "off", autocapitalize: "none", spellcheck: "false", ...attributes });
}

/**
 * Builds a menu.
 * @param {Option[]} options
 * @param {string | null} [chosen] by default the first
 */
export function select(options, chosen) {
  const elements = options.map(([value, text]) => h("option", { value, selected: value === chosen }, text));
  return h("select", {}, elements);
}

/**
 * Returns the element that takes a control's focus: the field that it wraps, or else itself.
 * @param {Element} control
 */
export function focusableIn(control) {
  return control.querySelector("input, select, textarea") ?? control;
}

/**
 * Gives a control a label, and perhaps a hint below it.
 * @param {string} label
 * @param {Element} control
 * @param {{hint?: string, wide?: boolean}} [options]
 */
export function field(label, control, { hint, wide } = {}) {
  const target = focusableIn(control);
  target.id ||= newID();

  const help = hint && h("small", { id: newID() }, hint);
  if (help) {
    target.setAttribute("aria-describedby", help.id);
  }

  const caption = h("label", { for: target.id }, label);
  return h("div", { class: wide ? "field wide" : "field" }, caption, control, help);
}

/**
 * Puts fields side by side.
 * @param {Child[]} children
 */
export function fieldRow(...children) {
  return h("div", { class: "fields" }, ...children);
}

/**
 * Builds a labelled checkbox. It returns the element to show, and the box to read.
 * @param {string} label
 * @param {boolean} [checked]
 * @param {string} [hint]
 */
export function checkbox(label, checked, hint) {
  const box = h("input", { type: "checkbox", checked });
  const caption = h("span", {}, label, hint && h("small", {}, hint));

  return { box, element: h("label", { class: "check" }, box, caption) };
}

/**
 * Builds a checkbox for each name. It returns the element to show, and a function that lists the ticked names.
 * @param {string} legend
 * @param {string[]} names
 * @param {string[]} [chosen] the names that start ticked
 */
export function checkboxes(legend, names, chosen = []) {
  const choices = names.map((name) => ({ name, ...checkbox(name, chosen.includes(name)) }));
  const elements = choices.map(({ element }) => element);

  return {
    element: h("fieldset", {}, h("legend", {}, legend), elements),
    chosen: () => choices.filter(({ box }) => box.checked).map(({ name }) => name),
  };
}

/**
 * Reads a control's text. If it is blank the result is undefined, which JSON leaves out.
 * @param {{value: string}} control
 */
export function optional({ value }) {
  return value.trim() || undefined;
}

/**
 * Reads a control's text as a list, split at commas and white space.
 * @param {{value: string}} control
 */
export function words({ value }) {
  return value.split(/[\s,]+/).filter(Boolean);
}

/**
 * Reads a date field that was filled in from a stored end date. If it is untouched the result is
 * the stored value, so as to keep the time of day, which the field cannot show.
 * @param {HTMLInputElement} control
 * @param {string | undefined} stored
 */
export function editedDate(control, stored) {
  return control.value === control.defaultValue ? stored : optional(control);
}
