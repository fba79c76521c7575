// Dialogs that write to the policy, and show beforehand what a dry run says.

/** @import {Child} from "./dom.js" */
/** @import {Change, ChangeResult, WriteQuery} from "./types.js" */
import { h, note, tag } from "./dom.js";
import { openDialog, warningNotes } from "./form.js";
import { sentence } from "./format.js";
import { code, toast } from "./layout.js";

const maxPreviewedChanges = 100;

const tones = { add: "good", change: "warn", remove: "bad" };

/**
 * Lists changed rows.
 * @param {Change[]} changes
 * @param {number} [total] how many there are, if these are only the first
 */
export function changeList(changes, total = changes.length) {
  const omitted = total - changes.length;
  const more = omitted > 0 && h("li", { class: "soft" }, `and ${omitted.toLocaleString()} more`);

  return h("ul", { class: "changes" }, changes.map(changeItem), more);
}

/** @param {Change} change */
function changeItem({ action, table, owner, row }) {
  const place = h("span", { class: "soft" }, `${owner} · ${table.replaceAll("_", " ")} `);
  return h("li", {}, tag(action, tones[action]), h("span", {}, place, code(row)));
}

/**
 * Sums up a change, as in "2 added, 1 removed". The text is empty if nothing changes.
 * @param {ChangeResult} result
 */
export function describeCounts({ added, changed, removed }) {
  return Object.entries({ added, changed, removed })
    .filter(([, count]) => count > 0)
    .map(([verb, count]) => `${count.toLocaleString()} ${verb}`)
    .join(", ");
}

/**
 * Shows a dry run in full: its warnings, its counts and the first of its rows.
 * @param {ChangeResult} result
 */
export function changePreview(result) {
  const { added, changed, removed, changes, warnings } = result;
  const counts = describeCounts(result);

  return [
    ...warningNotes(warnings),
    note("", counts ? `Preview: ${counts}.` : "Nothing would change."),
    changes.length > 0 && changeList(changes.slice(0, maxPreviewedChanges), added + changed + removed),
  ];
}

/**
 * Opens a dialog that previews a change as its fields are filled in, and makes it when submitted.
 * @param {object} options
 * @param {string} options.title
 * @param {string} options.action the text of the submit button
 * @param {Child} [options.body]
 * @param {boolean} [options.danger] marks the change as destructive, and lists its rows in the preview
 * @param {(query: WriteQuery) => Promise<ChangeResult>} options.write
 * @param {() => Promise<string>} [options.onConflict] see Behaviour in form.js
 * @param {string} options.success the message to show afterwards
 * @param {() => unknown} options.done
 */
export function openChange({ write, success, done, ...dialog }) {
  async function preview() {
    const result = await write({ dry_run: true });
    if (dialog.danger) {
      return changePreview(result);
    }

    if (result.warnings.length > 0) {
      return warningNotes(result.warnings);
    }

    return describeCounts(result) ? note("good", "No problems found.") : null;
  }

  async function submit() {
    const { warnings } = await write({});
    toast(success, ...warnings.map(sentence));
    done();
  }

  openDialog({ ...dialog, preview, submit });
}
