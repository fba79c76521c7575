// Finds the page's widgets, now and later, and gives each a shadow root.

import { fill, h, taskTracker } from "../lib/dom.js";
import { watchPlugins } from "./plugins.js";
import { widget } from "./view.js";

const selector = "[data-postern]";

// Constructed sheets need no leave from the page's style-src.
const sheets = Promise.all(["../controls.css", "widget.css"].map(async (name) => {
  const response = await fetch(new URL(name, import.meta.url));
  return new CSSStyleSheet().replace(await response.text());
}));

/** @type {WeakMap<HTMLElement, ReturnType<typeof taskTracker>>} */
const mounted = new WeakMap();

/** @param {HTMLElement} host */
async function draw(host) {
  const startTask = mounted.get(host) ?? taskTracker();
  mounted.set(host, startTask);
  const isNewest = startTask();
  const frame = h("div", { class: "postern" });
  const [content, styles] = await Promise.all([widget(host.dataset, frame), sheets]);
  if (!isNewest()) return;
  const shadow = host.shadowRoot ?? host.attachShadow({ mode: "open" });
  shadow.adoptedStyleSheets = styles;
  shadow.replaceChildren(fill(frame, content));
}

const hosts = () => /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
const drawNew = () => hosts().filter((host) => !mounted.has(host)).forEach(draw);

new MutationObserver((mutations) => {
  const changed = new Set(mutations.filter(({ type }) => type === "attributes").map(({ target }) => target));
  if (changed.size) hosts().filter((host) => changed.has(host)).forEach(draw);
  drawNew();
}).observe(document, { childList: true, subtree: true, attributeFilter: ["data-postern", "data-scope", "data-privileges"] });

watchPlugins(() => hosts().forEach(draw));
drawNew();
