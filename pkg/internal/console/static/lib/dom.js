// Builds elements. Strings always become text, never markup.

/**
 * @typedef {Node | string | false | null | undefined} Leaf
 * @typedef {Leaf | (Leaf | Leaf[])[]} Child
 * @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes
 */

/**
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(.../** @type {(Node | string)[]} */ (children.flat(2).filter(Boolean)));
  return element;
}

/** @type {<E extends Element>(element: E, attributes: Attributes, children: Child[]) => E} */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.replace(/^on/, ""), value);
    else if (value !== false && value !== undefined) element.setAttribute(name, value === true ? "" : String(value));
  }
  return fill(element, ...children);
}

/**
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export const h = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);

/** @type {(tag: string, attributes: Attributes, ...children: Child[]) => SVGElement} */
export const svg = (tag, attributes, ...children) =>
  build(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

let lastID = 0;
export const newID = () => `postern-${++lastID}`;

/** @type {(text: string, onclick: () => unknown, style?: string) => HTMLButtonElement} */
export const button = (text, onclick, style) => h("button", { type: "button", class: style, onclick }, text);

/**
 * A button in a list. Its subject tells it from its neighbours for those who cannot see the row.
 * @type {(text: string, subject: string, onclick: () => unknown) => HTMLButtonElement}
 */
export const rowButton = (text, subject, onclick) =>
  h("button", { type: "button", class: "quiet", "aria-label": `${text} ${subject}`, onclick }, text);

/** @type {(text: string, tone?: string) => HTMLElement} */
export const tag = (text, tone = "") => h("span", { class: `tag ${tone}` }, text);

/** @type {(tone: string, ...children: Child[]) => HTMLElement} */
export const note = (tone, ...children) => h("p", { class: `note ${tone}` }, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const stack = (...children) => h("div", { class: "stack" }, ...children);

/** @type {(...children: Child[]) => HTMLElement} */
export const emptyState = (...children) => h("p", { class: "empty" }, ...children);

/**
 * Runs an action once the calls have paused.
 * @param {() => unknown} action
 */
export function debounced(action) {
  let timer = 0;
  return () => {
    clearTimeout(timer);
    timer = window.setTimeout(action, 200);
  };
}

/** Numbers tasks whose answers may overtake each other. Starting one returns a test of whether it is still the newest. */
export function taskTracker() {
  let newest = 0;
  return () => {
    const turn = ++newest;
    return () => turn === newest;
  };
}
