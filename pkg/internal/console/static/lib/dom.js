// Builds elements. Strings always become text, never markup.

/**
 * @typedef {Node | string | false | null | undefined} Leaf
 * @typedef {Leaf | (Leaf | Leaf[])[]} Child
 * @typedef {Record<string, string | number | boolean | undefined | ((event: Event) => unknown)>} Attributes
 */

const debounceMs = 200;

/**
 * Replaces an element's children, and returns the element. Arrays are flattened and what is falsy
 * is left out, so that an optional child can be written as `isAdmin && button(...)`.
 * @template {Element} E
 * @param {E} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  const present = /** @type {(Node | string)[]} */ (children.flat(2).filter(Boolean));
  element.replaceChildren(...present);
  return element;
}

/**
 * @param {Element} element
 * @param {Attributes} attributes
 */
function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") {
      element.addEventListener(name.replace(/^on/, ""), value);
    } else if (value === true) {
      element.setAttribute(name, "");
    } else if (value !== false && value !== undefined) {
      element.setAttribute(name, String(value));
    }
  }
}

/**
 * Builds an HTML element. An attribute that is a function becomes a listener, and one that is
 * false or undefined is left out:
 *
 *     h("button", { class: "quiet", disabled: isBusy, onclick: save }, "Save")
 *
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tagName
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function h(tagName, attributes = {}, ...children) {
  const element = document.createElement(tagName);
  setAttributes(element, attributes);
  return fill(element, ...children);
}

/**
 * Builds an SVG element, as h builds an HTML one.
 * @param {string} tagName
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tagName, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tagName);
  setAttributes(element, attributes);
  return fill(element, ...children);
}

let lastID = 0;

/** Returns an id that no other element has. */
export function newID() {
  lastID += 1;
  return `postern-${lastID}`;
}

/**
 * Builds a button that does not submit its form.
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {string} [style] a class, such as "primary"
 */
export function button(text, onclick, style) {
  return h("button", { type: "button", class: style, onclick }, text);
}

/**
 * Builds a button for a row of a list.
 * @param {string} text
 * @param {string} subject tells it from its neighbours, for those who cannot see the row
 * @param {() => unknown} onclick
 */
export function rowButton(text, subject, onclick) {
  return h("button", { type: "button", class: "quiet", "aria-label": `${text} ${subject}`, onclick }, text);
}

/**
 * Builds a small coloured label.
 * @param {string} text
 * @param {string} [tone] "good", "warn" or "bad"; by default neutral
 */
export function tag(text, tone = "") {
  return h("span", { class: `tag ${tone}` }, text);
}

/**
 * Builds a highlighted paragraph.
 * @param {string} tone "good", "warn", "bad", or "" for neutral
 * @param {Child[]} children
 */
export function note(tone, ...children) {
  return h("p", { class: `note ${tone}` }, ...children);
}

/**
 * Puts elements one above the other.
 * @param {Child[]} children
 */
export function stack(...children) {
  return h("div", { class: "stack" }, ...children);
}

/**
 * Builds the text that stands in for an empty list.
 * @param {Child[]} children
 */
export function emptyState(...children) {
  return h("p", { class: "empty" }, ...children);
}

/**
 * Returns a function that runs an action once the calls to it have paused.
 * @param {() => unknown} action
 */
export function debounced(action) {
  let timer = 0;

  return () => {
    clearTimeout(timer);
    timer = window.setTimeout(action, debounceMs);
  };
}

/**
 * Tracks tasks whose answers may overtake each other, so that a late one can be dropped.
 *
 * It returns a function to call as each task starts. That in turn returns a test of whether no
 * other task has started since:
 *
 *     const isNewest = startTask();
 *     const page = await load();
 *     if (isNewest()) {
 *       show(page);
 *     }
 */
export function taskTracker() {
  let newest = 0;

  return () => {
    newest += 1;
    const task = newest;
    return () => task === newest;
  };
}
