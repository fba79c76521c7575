// Finds the page's widgets, now and later, and gives each a shadow root.

import { fill, h, taskTracker } from "../lib/dom.js";
import { watchPlugins } from "./plugins.js";
import { widget } from "./view.js";

const styleSheets = Promise.all([loadStyleSheet("../controls.css"), loadStyleSheet("widget.css")]);

/**
 * The hosts that have been drawn, each with the tracker of its drawings.
 * @type {WeakMap<HTMLElement, ReturnType<typeof taskTracker>>}
 */
const mounted = new WeakMap();

/**
 * Loads a constructed style sheet. Unlike a <link>, it needs no permission from the page's style-src.
 * @param {string} name
 */
async function loadStyleSheet(name) {
  const response = await fetch(new URL(name, import.meta.url));
  const text = await response.text();
  return new CSSStyleSheet().replace(text);
}

/** Lists the page's elements that ask for a widget. */
function hosts() {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll("[data-postern]")]);
}

/**
 * Draws a host's widget, in place of any that it has.
 * @param {HTMLElement} host
 */
async function draw(host) {
  const startTask = mounted.get(host) ?? taskTracker();
  mounted.set(host, startTask);

  const isNewest = startTask();
  const frame = h("div", { class: "postern" });
  const [content, styles] = await Promise.all([widget(host.dataset, frame), styleSheets]);
  if (!isNewest()) {
    return;
  }

  const shadow = host.shadowRoot ?? host.attachShadow({ mode: "open" });
  shadow.adoptedStyleSheets = styles;
  shadow.replaceChildren(fill(frame, content));
}

/**
 * Draws the hosts that are new, and those whose attributes have changed.
 * @param {MutationRecord[]} mutations
 */
function drawChanged(mutations) {
  const attributeChanges = mutations.filter(({ type }) => type === "attributes");
  const changed = new Set(attributeChanges.map(({ target }) => target));

  for (const host of hosts()) {
    if (changed.has(host) || !mounted.has(host)) {
      void draw(host);
    }
  }
}

function drawAll() {
  for (const host of hosts()) {
    void draw(host);
  }
}

new MutationObserver(drawChanged).observe(document, {
  childList: true,
  subtree: true,
  attributeFilter: ["data-postern", "data-scope", "data-privileges"],
});
watchPlugins(drawAll);
drawAll();
