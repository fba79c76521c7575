// Forms that check as you type, show the API's objections, and keep what was typed.

/** @import {Child} from "./dom.js" */
import { statusOf } from "./api.js";
import { button, debounced, fill, h, newID, note, taskTracker } from "./dom.js";
import { sentence } from "./format.js";

/**
 * @typedef {object} Behaviour
 * @property {() => Promise<Child | void>} submit may return something to show
 * @property {() => Promise<Child>} [preview] runs whenever the fields are complete and have changed
 * @property {() => Promise<string>} [onConflict] after a stale write, takes on the newest version and says what it is
 */

/** @param {unknown} error */
export const errorNote = (error) => h("p", { class: "note bad", role: "alert" }, sentence(error));

/** @param {string[]} warnings */
export const warningNotes = (warnings) => warnings.map((warning) => note("warn", sentence(warning)));

/**
 * Brings a form to life, and returns the element in which it answers.
 * @param {HTMLFormElement} form
 * @param {Behaviour} behaviour
 */
export function bindForm(form, { submit, preview, onConflict }) {
  const feedback = h("div", { class: "feedback", "aria-live": "polite" });
  const startTask = taskTracker();
  let busy = false;
  let edited = true;

  /** @param {unknown} error */
  async function explain(error) {
    if (statusOf(error) !== 412 && !(onConflict && statusOf(error) === 404)) return errorNote(error);
    const advice = onConflict ? await onConflict().catch(sentence) : "Reload the page to see how it is now.";
    return errorNote(`Someone else changed this in the meantime, so nothing was saved. ${advice}`);
  }

  async function check() {
    if (!preview || busy || !edited) return;
    const isNewest = startTask();
    // Only a submission catches up: a preview that did would let the next one overwrite a change unseen.
    const shown = form.checkValidity() && await preview().catch((error) => statusOf(error) !== 412 && errorNote(error));
    if (isNewest()) fill(feedback, shown);
  }

  const checkSoon = debounced(check);
  form.addEventListener("input", () => {
    edited = true;
    checkSoon();
  });
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    if (busy) return;
    startTask();
    [busy, edited] = [true, false];
    event.submitter?.setAttribute("aria-disabled", "true"); // a disabled button would lose the focus
    fill(feedback, (await submit().catch(explain)) ?? null);
    event.submitter?.removeAttribute("aria-disabled");
    busy = false;
  });
  queueMicrotask(check);
  return feedback;
}

/** @type {(text: string, style?: string) => HTMLButtonElement} */
export const submitButton = (text, style = "primary") => h("button", { class: style }, text);

/**
 * Opens a modal form, which closes when its submission succeeds.
 * @param {Behaviour & {title: string, action: string, body?: Child, danger?: boolean, cancel?: string, parent?: Element}} options
 */
export function openDialog({ title, action, body, danger, cancel = "Cancel", parent = document.body, ...behaviour }) {
  const heading = h("h2", { id: newID() }, title);
  const form = h("form", { class: "stack" });
  const dialog = h("dialog", { "aria-labelledby": heading.id }, heading, form);
  dialog.addEventListener("close", () => dialog.remove());
  const feedback = bindForm(form, { ...behaviour, submit: () => behaviour.submit().then(() => dialog.close()) });
  fill(form, body, feedback, h("div", { class: "row end" },
    cancel && button(cancel, () => dialog.close()), submitButton(action, danger ? "danger" : "primary")));
  parent.append(dialog);
  dialog.showModal();
}
