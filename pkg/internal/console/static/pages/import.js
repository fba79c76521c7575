// Uploading a CSV file: first a preview, then the very same bytes for real.

/** @import {Query} from "../lib/api.js" */
/** @import {Application, ChangeResult, Page, PageContext} from "../lib/types.js" */
import { get, send } from "../lib/api.js";
import { changePreview, describeCounts } from "../lib/change.js";
import { fill, h, note, taskTracker } from "../lib/dom.js";
import { field, fieldRow, input, optional, select } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { card, heading } from "../lib/layout.js";
import { editsPolicy } from "./application.js";

/** @type {Record<string, string>} */
const columns = {
  permits: "Columns: principal or user_id, and role or privilege; optionally application, scope and until.",
  members: "Columns: group_name and user_id. Or two columns with no header: a group and a user.",
  rules: "Columns: path, effect and principal; optionally application, methods, networks and until. Or just a group and a URI.",
};

/** @param {PageContext} context */
export async function importPage({ me }) {
  /** @type {Page<Application>} */
  const applications = await get("/applications", { limit: 1000 });
  const names = applications.items.map(({ name }) => /** @type {[string, string]} */ ([name, name]));
  /** @type {[string, string][]} */
  const kinds = [["permits", "Permits"], ["members", "Group members"], ["rules", "Rules"]];
  const kind = select(editsPolicy(me) ? kinds : kinds.slice(0, 1));
  const application = select([["", "As the file says"], ...names], names.length === 1 ? names[0]?.[0] : "");
  const scope = input("", { placeholder: "None: only add" });
  const file = h("input", { type: "file", accept: ".csv,.tsv,.txt,text/csv", required: true });
  const applicationField = field("Application", application);
  const scopeField = field("Replace scope", scope, { hint: "Its permits become exactly the file's." });
  const help = h("small");
  const progress = h("div", { role: "status" });
  const applyForm = h("form", { class: "stack" });
  const form = h("form", { class: "stack" });
  const startTask = taskTracker();

  /** @type {(route: string, query: Query, body: Blob) => Promise<ChangeResult>} */
  function upload(route, query, body) {
    const [text, bar] = [h("span", {}, "Uploading…"), h("progress", { value: 0 })];
    fill(progress, h("label", {}, text, bar));
    /** @param {number} fraction */
    function onProgress(fraction) {
      bar.value = fraction || 0;
      if (fraction < 1) return;
      bar.removeAttribute("value");
      text.textContent = query.dry_run ? "Checking every row…" : "Importing…";
    }
    return /** @type {Promise<ChangeResult>} */ (send("POST", route, { query, body, onProgress })).finally(() => fill(progress));
  }

  async function preview() {
    const isNewest = startTask();
    fill(applyForm);
    const route = `/imports/${kind.value}`;
    const query = {
      application: !applicationField.hidden && application.value, replace_scope: !scopeField.hidden && optional(scope),
    };
    const body = new Blob([await file.files?.[0]?.arrayBuffer() ?? ""]);
    const outcome = await upload(route, { ...query, dry_run: true }, body);
    if (!isNewest()) return null;
    apply = () => upload(route, query, body);
    if (describeCounts(outcome)) fill(applyForm, h("div", {}, submitButton("Import", outcome.removed ? "danger" : "primary")));
    return changePreview(outcome);
  }

  /** @type {() => Promise<ChangeResult>} */
  let apply;
  const previewed = bindForm(form, { submit: preview });
  const applied = bindForm(applyForm, {
    async submit() {
      const outcome = await apply();
      reset();
      return [note("good", `Imported: ${describeCounts(outcome) || "nothing changed"}.`), warningNotes(outcome.warnings)];
    },
  });

  function reset() {
    startTask();
    for (const element of [applyForm, previewed, applied]) fill(element);
    applicationField.hidden = kind.value === "members";
    scopeField.hidden = kind.value !== "permits";
    help.textContent = columns[kind.value] ?? "";
  }
  form.addEventListener("input", reset);
  form.addEventListener("submit", () => fill(applied));
  reset();

  fill(form, fieldRow(field("What", kind), applicationField, scopeField), h("div", { class: "field" }, field("File", file), help),
    h("div", {}, submitButton("Preview", "")));
  return [
    heading("Import", "Upload a CSV file as your spreadsheet saves it. One bad row refuses the whole file."),
    card(form, previewed, progress, applyForm, applied),
  ];
}
