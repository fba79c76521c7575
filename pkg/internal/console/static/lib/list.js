// A list that the server searches and pages, so that its length does not matter.

/** @import {Child} from "./dom.js" */
/** @import {Page} from "./types.js" */
import { button, debounced, emptyState, fill, h, stack, taskTracker } from "./dom.js";
import { input } from "./fields.js";
import { errorNote } from "./form.js";

const pageSize = 50;

/** A list this short can be taken in at a glance. It gets no search, unless a toolbar is there anyway. */
const shortList = 8;

/** The list's own texts, which a widget's plugins may replace. */
export const listLabels = {
  search: "Search",
  noMatch: "Nothing matches.",
  previous: "Previous",
  next: "Next",
  of: "of",
};

/**
 * @template T
 * @typedef {object} ListOptions
 * @property {(query: {q: string, limit: number, offset: number}) => Promise<Page<T>>} load
 * @property {(items: T[]) => Child} render
 * @property {string} empty the text to show if there are no items
 * @property {Child} [tools] buttons to put beside the search
 * @property {boolean} [searchable] by default true
 * @property {typeof listLabels} [labels]
 */

/**
 * Shows one page of a list at a time. It is empty until the first call of reload.
 * @template T
 */
export class PagedList {
  #options;
  #search;
  #toolbar;
  #previous;
  #next;
  #pager;
  #body = h("div", { tabindex: -1 });
  #position = h("span", { role: "status" });
  #startTask = taskTracker();
  #offset = 0;
  #total = 0;

  /** @param {ListOptions<T>} options */
  constructor({ searchable = true, labels = listLabels, ...rest }) {
    this.#options = { searchable, labels, ...rest };

    this.#search = input("", { type: "search", placeholder: labels.search, "aria-label": labels.search, hidden: true });
    const searchSoon = debounced(() => {
      this.#offset = 0;
      return this.reload();
    });
    this.#search.addEventListener("input", searchSoon);
    this.#toolbar = h("div", { class: "toolbar row", hidden: true }, this.#search, rest.tools);

    this.#previous = button(labels.previous, () => this.#turnTo(this.#offset - pageSize));
    this.#next = button(labels.next, () => this.#turnTo(this.#offset + pageSize));
    const buttons = h("div", { class: "row" }, this.#previous, this.#next);
    this.#pager = h("div", { class: "pager row apart", hidden: true }, this.#position, buttons);

    this.element = stack(this.#toolbar, this.#body, this.#pager);
  }

  /** Loads the current page and shows it, or else the error. */
  async reload() {
    const isNewest = this.#startTask();
    const q = this.#search.value.trim();

    try {
      const { items, total } = await this.#options.load({ q, limit: pageSize, offset: this.#offset });
      if (!isNewest()) {
        return;
      }

      this.#total = total;

      // Removing the last item of the last page leaves the offset past the end.
      if (this.#offset > 0 && items.length === 0) {
        this.#offset -= pageSize;
        await this.reload();
        return;
      }

      this.#showItems(items, q);
      this.#updateToolbar();
      this.#updatePager(items.length);
    } catch (error) {
      if (isNewest()) {
        fill(this.#body, errorNote(error));
      }
    }
  }

  /** @param {number} offset */
  async #turnTo(offset) {
    if (offset < 0 || offset >= this.#total) {
      return;
    }

    this.#offset = offset;
    await this.reload();
    this.#toolbar.scrollIntoView({ block: "nearest" });
  }

  /**
   * Replaces the items. If one of them had the focus, it stays in the list.
   * @param {T[]} items
   * @param {string} searchText
   */
  #showItems(items, searchText) {
    const { render, labels, empty } = this.#options;
    const root = /** @type {Document | ShadowRoot} */ (this.#body.getRootNode());
    const hadFocus = this.#body.contains(root.activeElement ?? null);

    if (items.length > 0) {
      fill(this.#body, render(items));
    } else {
      fill(this.#body, emptyState(searchText ? labels.noMatch : empty));
    }

    if (hadFocus) {
      this.#body.focus({ preventScroll: true });
    }
  }

  /** Shows the search if the list is long enough. It is never hidden again, since searching shortens the list. */
  #updateToolbar() {
    const { searchable, tools } = this.#options;

    const threshold = tools ? 0 : shortList;
    if (searchable && this.#total > threshold) {
      this.#search.hidden = false;
    }

    this.#toolbar.hidden = this.#search.hidden && !tools;
  }

  /** @param {number} shown how many items this page has */
  #updatePager(shown) {
    const first = (this.#offset + 1).toLocaleString();
    const last = (this.#offset + shown).toLocaleString();
    this.#position.textContent = `${first}–${last} ${this.#options.labels.of} ${this.#total.toLocaleString()}`;

    this.#pager.hidden = this.#total <= pageSize;
    this.#previous.ariaDisabled = String(this.#offset === 0);
    this.#next.ariaDisabled = String(this.#offset + pageSize >= this.#total);
  }
}

/**
 * Groups items by a key, and returns each key with its items in order of first appearance.
 * @template T
 * @param {T[]} items
 * @param {(item: T) => string} keyOf
 */
export function groupBy(items, keyOf) {
  /** @type {Map<string, T[]>} */
  const groups = new Map();

  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key) ?? [];
    group.push(item);
    groups.set(key, group);
  }

  return [...groups];
}
