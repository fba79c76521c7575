// A list that the server searches and pages, so that its length does not matter.

/** @import {Child} from "./dom.js" */
/** @import {Page} from "./types.js" */
import { button, debounced, emptyState, fill, h, taskTracker } from "./dom.js";
import { input } from "./fields.js";
import { errorNote } from "./form.js";

// A list that can be taken in at a glance needs no search, unless a toolbar is there anyway.
const shortList = 8;

export const listLabels = { search: "Search", noMatch: "Nothing matches.", previous: "Previous", next: "Next", of: "of" };

/**
 * @template T
 * @param {object} options
 * @param {(query: {q: string, limit: number, offset: number}) => Promise<Page<T>>} options.load
 * @param {(items: T[]) => Child} options.render
 * @param {string} options.empty
 * @param {Child} [options.tools]
 * @param {boolean} [options.searchable]
 * @param {typeof listLabels} [options.labels]
 */
export function pagedList({ load, render, empty, tools, searchable = true, labels = listLabels }) {
  const limit = 50;
  const search = input("", { type: "search", placeholder: labels.search, "aria-label": labels.search, hidden: true });
  const body = h("div", { tabindex: -1 });
  const position = h("span", { role: "status" });
  const previous = button(labels.previous, () => turnTo(offset - limit));
  const next = button(labels.next, () => turnTo(offset + limit));
  const pager = h("div", { class: "pager row apart", hidden: true }, position, h("div", { class: "row" }, previous, next));
  const toolbar = h("div", { class: "toolbar row", hidden: true }, search, tools);
  const startTask = taskTracker();
  let offset = 0;
  let total = 0;

  /** @param {number} wanted */
  async function turnTo(wanted) {
    if (wanted < 0 || wanted >= total) return;
    offset = wanted;
    await reload();
    toolbar.scrollIntoView({ block: "nearest" });
  }

  /** @returns {Promise<void>} */
  async function reload() {
    const isNewest = startTask();
    const q = search.value.trim();
    try {
      const page = await load({ q, limit, offset });
      if (!isNewest()) return;
      total = page.total;
      if (offset > 0 && !page.items.length) {
        offset -= limit;
        return await reload();
      }
      show(page.items, q);
    } catch (error) {
      if (isNewest()) fill(body, errorNote(error));
    }
  }

  /** @type {(items: T[], q: string) => void} */
  function show(items, q) {
    const root = /** @type {Document | ShadowRoot} */ (body.getRootNode());
    const hadFocus = body.contains(root.activeElement ?? null);
    fill(body, items.length ? render(items) : emptyState(q ? labels.noMatch : empty));
    if (hadFocus) body.focus({ preventScroll: true });
    if (searchable && total > (tools ? 0 : shortList)) search.hidden = false;
    toolbar.hidden = search.hidden && !tools;
    pager.hidden = total <= limit;
    const [first, last, all] = [offset + 1, offset + items.length, total].map((number) => number.toLocaleString());
    position.textContent = `${first}–${last} ${labels.of} ${all}`;
    previous.ariaDisabled = String(offset === 0);
    next.ariaDisabled = String(offset + limit >= total);
  }

  search.addEventListener("input", debounced(() => {
    offset = 0;
    return reload();
  }));
  return { element: h("div", { class: "stack" }, toolbar, body, pager), reload, ready: reload() };
}

/**
 * Groups items by a key, in order of first appearance.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} keyOf
 */
export function groupBy(items, keyOf) {
  /** @type {Map<string, T[]>} */
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups];
}
