// Dialogs that write to the policy, and show beforehand what a dry run says.

/** @import {Child} from "./dom.js" */
/** @import {Change, ChangeResult} from "./types.js" */
import { h, note, tag } from "./dom.js";
import { openDialog, warningNotes } from "./form.js";
import { sentence } from "./format.js";
import { code, toast } from "./layout.js";

const tones = { add: "good", change: "warn", remove: "bad" };

/** @type {(changes: Change[], count?: number) => HTMLElement} */
export const changeList = (changes, count = changes.length) => h("ul", { class: "changes" },
  changes.map(({ action, table, owner, row }) => h("li", {},
    tag(action, tones[action]),
    h("span", {}, h("span", { class: "soft" }, `${owner} · ${table.replaceAll("_", " ")} `), code(row)))),
  count > changes.length && h("li", { class: "soft" }, `and ${(count - changes.length).toLocaleString()} more`));

/** @param {ChangeResult} outcome */
export const describeCounts = ({ added, changed, removed }) => Object.entries({ added, changed, removed })
  .filter(([, count]) => count).map(([what, count]) => `${count.toLocaleString()} ${what}`).join(", ");

/** @param {ChangeResult} outcome */
export function changePreview(outcome) {
  const { added, changed, removed, changes, warnings } = outcome;
  return [
    ...warningNotes(warnings),
    note("", describeCounts(outcome) ? `Preview: ${describeCounts(outcome)}.` : "Nothing would change."),
    changes.length > 0 && changeList(changes.slice(0, 100), added + changed + removed),
  ];
}

/**
 * @param {object} options
 * @param {string} options.title
 * @param {string} options.action
 * @param {Child} [options.body]
 * @param {boolean} [options.danger] also lists the rows that would change
 * @param {(query: {dry_run?: boolean}) => Promise<ChangeResult>} options.write
 * @param {() => Promise<string>} [options.onConflict]
 * @param {string} options.success
 * @param {() => unknown} options.done
 */
export function openChange({ write, success, done, ...dialog }) {
  openDialog({
    ...dialog,
    async preview() {
      const outcome = await write({ dry_run: true });
      if (dialog.danger) return changePreview(outcome);
      if (outcome.warnings.length) return warningNotes(outcome.warnings);
      return describeCounts(outcome) ? note("good", "No problems found.") : null;
    },
    async submit() {
      toast(success, ...(await write({})).warnings.map(sentence));
      done();
    },
  });
}
