// Labelled controls.

/** @import {Attributes, Child} from "./dom.js" */
import { h, newID } from "./dom.js";

/** @type {(value?: string, attributes?: Attributes) => HTMLInputElement} */
export const input = (value, attributes) =>
  h("input", { value, autocomplete: "off", autocapitalize: "none", spellcheck: "false", ...attributes });

/**
 * @param {[value: string, text: string][]} options
 * @param {string | null} [chosen]
 */
export const select = (options, chosen) =>
  h("select", {}, options.map(([value, text]) => h("option", { value, selected: value === chosen }, text)));

/**
 * The element that takes the focus, which may be wrapped.
 * @param {Element} control
 */
export const focusableIn = (control) => control.querySelector("input, select, textarea") ?? control;

/**
 * @param {string} label
 * @param {Element} control
 * @param {{hint?: string, wide?: boolean}} [options]
 */
export function field(label, control, { hint, wide } = {}) {
  const target = focusableIn(control);
  target.id ||= newID();
  const help = hint && h("small", { id: newID() }, hint);
  if (help) target.setAttribute("aria-describedby", help.id);
  return h("div", { class: wide ? "field wide" : "field" }, h("label", { for: target.id }, label), control, help);
}

/** @type {(...children: Child[]) => HTMLElement} */
export const fieldRow = (...children) => h("div", { class: "fields" }, ...children);

/** @type {(label: string, checked?: boolean, hint?: string) => {element: HTMLElement, box: HTMLInputElement}} */
export function checkbox(label, checked, hint) {
  const box = h("input", { type: "checkbox", checked });
  return { box, element: h("label", { class: "check" }, box, h("span", {}, label, hint && h("small", {}, hint))) };
}

/**
 * @param {string} legend
 * @param {string[]} names
 * @param {string[]} chosen
 */
export function checkboxes(legend, names, chosen = []) {
  const choices = names.map((name) => ({ name, ...checkbox(name, chosen.includes(name)) }));
  return {
    element: h("fieldset", {}, h("legend", {}, legend), choices.map(({ element }) => element)),
    chosen: () => choices.filter(({ box }) => box.checked).map(({ name }) => name),
  };
}

/** @param {{value: string}} control */
export const optional = ({ value }) => value.trim() || undefined;

/** @param {{value: string}} control */
export const words = ({ value }) => value.split(/[\s,]+/).filter(Boolean);
