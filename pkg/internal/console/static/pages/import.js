// Uploading a CSV file: first a preview, then the very same bytes for real.

/** @import {Query} from "../lib/api.js" */
/** @import {Option} from "../lib/fields.js" */
/** @import {Application, ChangeResult, Me, Page, PageContext} from "../lib/types.js" */
import { get, send } from "../lib/api.js";
import { changePreview, describeCounts } from "../lib/change.js";
import { fill, h, note, taskTracker } from "../lib/dom.js";
import { field, fieldRow, input, optional, select } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { card, heading } from "../lib/layout.js";
import { editsPolicy } from "./application.js";

/** @typedef {{route: string, query: Query, body: Blob}} Upload */

/** @type {Option[]} */
const kindsForManagers = [["permits", "Permits"]];

/** @type {Option[]} */
const allKinds = [...kindsForManagers, ["members", "Group members"], ["rules", "Rules"]];

/** @type {Record<string, string>} */
const columnHelp = {
  permits: "Columns: principal or user_id, and role or privilege; optionally application, scope and until.",
  members: "Columns: group_name and user_id. Or two columns with no header: a group and a user.",
  rules: "Columns: path, effect and principal; optionally application, methods, networks and until. Or just a group and a URI.",
};

/** @param {PageContext} context */
export async function importPage({ me }) {
  /** @type {Page<Application>} */
  const applications = await get("/applications", { limit: 1000 });
  const names = applications.items.map(({ name }) => name);

  return [
    heading("Import", "Upload a CSV file as your spreadsheet saves it. One bad row refuses the whole file."),
    importCard(importFields(me, names)),
  ];
}

/**
 * Builds the fields that say what to import. It returns them with a function that reads the upload.
 * @param {Me} me
 * @param {string[]} applications
 */
function importFields(me, applications) {
  /** @type {Option[]} */
  const applicationOptions = applications.map((name) => [name, name]);
  const onlyApplication = applications.length === 1 ? applications[0] : "";

  const kind = select(editsPolicy(me) ? allKinds : kindsForManagers);
  const application = select([["", "As the file says"], ...applicationOptions], onlyApplication);
  const scope = input("", { placeholder: "None: only add" });
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,text/csv", required: true });

  const applicationField = field("Application", application);
  const scopeField = field("Replace scope", scope, { hint: "Its permits become exactly the file's." });
  const help = h("small");

  /** Shows only what applies to the chosen kind of file. */
  function update() {
    applicationField.hidden = kind.value === "members";
    scopeField.hidden = kind.value !== "permits";
    help.textContent = columnHelp[kind.value] ?? "";
  }

  /**
   * Reads the fields, and copies the file's bytes so that a later change on disk does not reach them.
   * @returns {Promise<Upload>}
   */
  async function read() {
    const route = `/imports/${kind.value}`;
    const query = {
      application: applicationField.hidden ? undefined : application.value,
      replace_scope: scopeField.hidden ? undefined : optional(scope),
    };
    const bytes = await file.files?.[0]?.arrayBuffer();

    return { route, query, body: new Blob([bytes ?? ""]) };
  }

  const body = [
    fieldRow(field("What", kind), applicationField, scopeField),
    h("div", { class: "field" }, field("File", file), help),
  ];

  return { body, update, read };
}

/**
 * Builds two forms. The first previews the file; the second then appears, and imports what was
 * previewed. Any edit of the fields takes the second away again.
 * @param {ReturnType<typeof importFields>} fields
 */
function importCard(fields) {
  const previewForm = h("form", { class: "stack" }, fields.body, h("div", {}, submitButton("Preview", "")));
  const applyForm = h("form", { class: "stack" });
  const previewFeedback = bindForm(previewForm, { submit: preview });
  const applyFeedback = bindForm(applyForm, { submit: apply });
  const progress = h("div", { role: "status" });
  const startTask = taskTracker();

  /** @type {Upload} */
  let previewed;

  async function preview() {
    const isNewest = startTask();
    fill(applyForm);

    const upload = await fields.read();
    const dryRun = { ...upload, query: { ...upload.query, dry_run: true } };
    const result = await sendWithProgress(dryRun, progress);
    if (!isNewest()) {
      return null;
    }

    previewed = upload;
    if (describeCounts(result)) {
      const importButton = submitButton("Import", result.removed ? "danger" : "primary");
      fill(applyForm, h("div", {}, importButton));
    }

    return changePreview(result);
  }

  async function apply() {
    const result = await sendWithProgress(previewed, progress);
    reset();

    const counts = describeCounts(result) || "nothing changed";
    return [note("good", `Imported: ${counts}.`), warningNotes(result.warnings)];
  }

  function reset() {
    startTask(); // drops any preview that is under way
    fill(applyForm);
    fill(previewFeedback);
    fill(applyFeedback);
    fields.update();
  }

  previewForm.addEventListener("input", reset);
  previewForm.addEventListener("submit", () => fill(applyFeedback));
  reset();

  return card(previewForm, previewFeedback, progress, applyForm, applyFeedback);
}

/**
 * Sends an upload, and shows a progress bar in an element until the answer comes.
 * @param {Upload} upload
 * @param {HTMLElement} target
 * @returns {Promise<ChangeResult>}
 */
async function sendWithProgress({ route, query, body }, target) {
  const text = h("span", {}, "Uploading…");
  const bar = h("progress", { value: 0 });
  fill(target, h("label", {}, text, bar));

  /** @param {number} fraction */
  function onProgress(fraction) {
    bar.value = fraction || 0;
    if (fraction < 1) {
      return;
    }

    bar.removeAttribute("value"); // how long the server takes is not known
    text.textContent = query.dry_run ? "Checking every row…" : "Importing…";
  }

  try {
    return await send("POST", route, { query, body, onProgress });
  } finally {
    fill(target);
  }
}
