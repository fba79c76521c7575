// Forms that validate as you type, show the API's errors, and keep what was typed.

/** @import {Child} from "./dom.js" */
import { statusOf } from "./api.js";
import { button, debounced, fill, h, newID, note, taskTracker } from "./dom.js";
import { sentence } from "./format.js";

/**
 * @typedef {object} Behaviour
 * @property {() => Promise<Child | void>} submit may return something to show
 * @property {() => Promise<Child>} [preview] runs whenever the fields are complete and have changed
 * @property {() => Promise<string>} [onConflict] runs when a submission finds that someone else has
 *   changed the row. It takes on the newest version, so that a second try can succeed, and says what that is.
 *
 * @typedef {object} DialogLayout
 * @property {string} title
 * @property {string} action the text of the submit button
 * @property {Child} [body]
 * @property {boolean} [danger] marks the action as destructive
 * @property {string} [cancel] the text of the cancel button; "" for none
 * @property {Element} [parent] by default the page's body
 */

/** @param {unknown} error */
export function errorNote(error) {
  return h("p", { class: "note bad", role: "alert" }, sentence(error));
}

/** @param {string[]} warnings */
export function warningNotes(warnings) {
  return warnings.map((warning) => note("warn", sentence(warning)));
}

/**
 * @param {string} text
 * @param {string} [style] a class
 */
export function submitButton(text, style = "primary") {
  return h("button", { class: style }, text);
}

/**
 * Makes a form preview and submit itself, and returns the element in which it shows the results.
 * @param {HTMLFormElement} form
 * @param {Behaviour} behaviour
 */
export function bindForm(form, { submit, preview, onConflict }) {
  const feedback = h("div", { class: "feedback", "aria-live": "polite" });
  const startTask = taskTracker();
  let isSubmitting = false;
  let needsPreview = true;

  async function showPreview() {
    if (!preview || isSubmitting || !needsPreview) {
      return;
    }

    const isNewest = startTask();
    const content = form.checkValidity() ? await preview().catch(previewFailure) : null;
    if (isNewest()) {
      fill(feedback, content);
    }
  }

  /** @param {SubmitEvent} event */
  async function onSubmit(event) {
    event.preventDefault();
    if (isSubmitting) {
      return;
    }

    startTask(); // drops any preview that is under way
    isSubmitting = true;
    needsPreview = false;
    event.submitter?.setAttribute("aria-disabled", "true"); // a disabled button would lose the focus

    const content = await submit().catch((error) => submitFailure(error, onConflict));
    fill(feedback, content ?? null);

    event.submitter?.removeAttribute("aria-disabled");
    isSubmitting = false;
  }

  const previewSoon = debounced(showPreview);
  form.addEventListener("input", () => {
    needsPreview = true;
    previewSoon();
  });
  form.addEventListener("submit", onSubmit);
  queueMicrotask(showPreview);

  return feedback;
}

/**
 * Explains why a preview failed, but says nothing of a conflict. Only a submission takes on the
 * newest version: a preview that did would let the next submission overwrite a change unseen.
 * @param {unknown} error
 */
function previewFailure(error) {
  return statusOf(error) === 412 ? null : errorNote(error);
}

/**
 * Explains why a submission failed. To a form that handles conflicts, a row that is gone is one too.
 * @param {unknown} error
 * @param {Behaviour["onConflict"]} onConflict
 */
async function submitFailure(error, onConflict) {
  const status = statusOf(error);
  const isConflict = status === 412 || (status === 404 && onConflict !== undefined);
  if (!isConflict) {
    return errorNote(error);
  }

  const advice = onConflict ? await onConflict().catch(sentence) : "Reload the page to see how it is now.";
  return errorNote(`Someone else changed this in the meantime, so nothing was saved. ${advice}`);
}

/**
 * Opens a modal form, which closes when its submission succeeds.
 * @param {DialogLayout & Behaviour} options
 */
export function openDialog({ title, action, body, danger, cancel = "Cancel", parent = document.body, ...behaviour }) {
  const heading = h("h2", { id: newID() }, title);
  const form = h("form", { class: "stack" });
  const dialog = h("dialog", { "aria-labelledby": heading.id }, heading, form);
  dialog.addEventListener("close", () => dialog.remove());

  async function submit() {
    await behaviour.submit();
    dialog.close();
  }

  const feedback = bindForm(form, { ...behaviour, submit });
  const cancelButton = cancel && button(cancel, () => dialog.close());
  const buttons = h("div", { class: "row end" }, cancelButton, submitButton(action, danger ? "danger" : "primary"));
  fill(form, body, feedback, buttons);

  parent.append(dialog);
  dialog.showModal();
}
