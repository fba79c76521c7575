// A text field with suggestions, after the ARIA combobox pattern. Whatever is typed counts,
// suggested or not.

import { debounced, fill, h, newID, taskTracker } from "./dom.js";

/**
 * @typedef {{value: string, label?: string}} Choice
 * @typedef {(text: string) => Promise<Choice[]>} Suggest
 */

/**
 * Adds suggestions to a text field, and returns the element that wraps both.
 * @param {HTMLInputElement} input
 * @param {Suggest} suggest
 */
export function combobox(input, suggest) {
  return new Combobox(input, suggest).element;
}

class Combobox {
  #input;
  #suggest;
  #listbox = h("ul", { id: newID(), role: "listbox", "aria-label": "Suggestions", tabindex: -1 });
  #startTask = taskTracker();
  #loadSoon = debounced(() => this.#load());
  #isOpen = false;
  /** @type {Choice[]} */
  #choices = [];
  /** The index of the highlighted choice, or -1. */
  #active = -1;

  /**
   * @param {HTMLInputElement} input
   * @param {Suggest} suggest
   */
  constructor(input, suggest) {
    this.#input = input;
    this.#suggest = suggest;

    input.addEventListener("keydown", (event) => this.#onKeyDown(event));
    input.addEventListener("input", () => this.#open());
    input.addEventListener("click", () => this.#open());
    input.addEventListener("blur", () => this.#close());
    this.#listbox.addEventListener("mousedown", (event) => event.preventDefault()); // keeps the focus in the field

    input.role = "combobox";
    input.ariaAutoComplete = "list";
    input.setAttribute("aria-controls", this.#listbox.id);
    this.#close();

    this.element = h("div", { class: "combobox" }, input, this.#listbox);
  }

  #open() {
    this.#isOpen = true;
    this.#show(this.#choices);
    this.#loadSoon();
  }

  #close() {
    this.#isOpen = false;
    this.#show([]);
  }

  /** @param {Choice} choice */
  #choose({ value }) {
    this.#input.value = value;
    this.#input.dispatchEvent(new Event("input", { bubbles: true }));
    this.#close();
  }

  /** Shows the suggestions for the current text. A highlighted choice stays so, if it is among them. */
  async #load() {
    const isNewest = this.#startTask();
    if (!this.#isOpen) {
      return;
    }

    // Without the directory there are no suggestions, but names can still be typed.
    const found = await this.#suggest(this.#input.value.trim()).catch(() => []);
    if (!this.#isOpen || !isNewest()) {
      return;
    }

    const highlighted = this.#choices[this.#active];
    const active = found.findIndex(({ value }) => value === highlighted?.value);
    this.#show(found, active);
  }

  /** @param {KeyboardEvent} event */
  #onKeyDown(event) {
    const count = this.#choices.length;
    const highlighted = this.#choices[this.#active];

    if (event.key === "Enter" && !highlighted) {
      this.#close();
      return; // the browser goes on to submit the form
    }

    if (event.key === "Enter") {
      this.#choose(highlighted);
    } else if (event.key === "ArrowDown" && count === 0) {
      this.#open();
    } else if (event.key === "ArrowDown") {
      this.#show(this.#choices, (this.#active + 1) % count);
    } else if (event.key === "ArrowUp" && count > 0) {
      this.#show(this.#choices, this.#active > 0 ? this.#active - 1 : count - 1);
    } else if (event.key === "Escape" && count > 0) {
      this.#close();
    } else {
      return;
    }

    event.preventDefault();
  }

  /**
   * @param {Choice[]} choices
   * @param {number} [active] the index of the one to highlight
   */
  #show(choices, active = -1) {
    this.#choices = choices;
    this.#active = active;

    const options = choices.map((choice, index) => this.#option(choice, index));
    fill(this.#listbox, options);
    this.#listbox.hidden = choices.length === 0;
    this.#input.ariaExpanded = String(choices.length > 0);

    const highlighted = options[active];
    this.#input.setAttribute("aria-activedescendant", highlighted?.id ?? "");
    highlighted?.scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {Choice} choice
   * @param {number} index
   */
  #option(choice, index) {
    const attributes = {
      id: `${this.#listbox.id}-${index}`,
      role: "option",
      "aria-selected": String(index === this.#active),
      onclick: () => this.#choose(choice),
    };
    const content = choice.label ? [choice.label, " ", h("small", {}, choice.value)] : choice.value;

    return h("li", attributes, content);
  }
}
