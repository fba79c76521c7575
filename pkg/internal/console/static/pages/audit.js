// The audit trail.

/** @import {Query} from "../lib/api.js" */
/** @import {AuditCounts, AuditRecord, PageContext} from "../lib/types.js" */
import { get, queryString } from "../lib/api.js";
import { combobox, suggestUsers } from "../lib/combobox.js";
import { button, emptyState, fill, h, tag } from "../lib/dom.js";
import { field, fieldRow, input, select } from "../lib/fields.js";
import { errorNote, submitButton } from "../lib/form.js";
import { card, code, heading, link, table, time } from "../lib/layout.js";
import { questionForm } from "../lib/question.js";
import { chart } from "./chart.js";

const limit = 50;

/** @type {Record<string, string>} */
const tones = { allowed: "good", denied: "bad", unavailable: "warn", lost: "warn" };

/** @param {PageContext} context */
export async function auditPage({ query }) {
  const controls = {
    hours: select([
      ["1", "Last hour"], ["24", "Last day"], ["168", "Last week"], ["720", "Last 30 days"], ["8760", "Last year"],
    ], "24"),
    user: input("", { placeholder: "Anyone" }),
    application: input("", { placeholder: "Any" }),
    outcome: select([
      ["", "Any"], ["allowed", "Allowed"], ["denied", "Denied"], ["challenged", "Challenged"], ["unavailable", "Unavailable"],
    ]),
    kind: select([["", "Any"], ["request", "Requests"], ["check", "Checks"], ["signin", "Sign-ins"], ["gap", "Gaps"]]),
    reference: input("", { placeholder: "Any" }),
  };
  const body = fieldRow(
    field("Period", controls.hours), field("Person", combobox(controls.user, suggestUsers)),
    field("Application", controls.application), field("Outcome", controls.outcome), field("Kind", controls.kind),
    field("Reference", controls.reference), submitButton("Filter"));
  const parts = await questionForm(query, controls, body, trail);
  parts[0]?.classList.add("filters");
  return [heading("Audit trail", "What was asked, and what Postern answered."), parts];
}

/** @param {Record<string, string | undefined>} values */
async function trail({ hours, ...filters }) {
  // A reference names one record, however old it is.
  const query = { ...filters, since: !filters.reference && new Date(Date.now() - Number(hours) * 3_600_000).toISOString() };
  const records = card();
  const [counts] = await Promise.all([
    /** @type {Promise<AuditCounts>} */ (get("/audit/counts", query)), showRecords(records, query, []),
  ]);
  return [!filters.reference && card(chart(counts)), records];
}

/**
 * @param {HTMLElement} target
 * @param {Query} query
 * @param {number[]} cursors the last id of each newer page
 */
async function showRecords(target, query, cursors) {
  /** @type {{items: AuditRecord[]}} */
  const { items } = await get("/audit", { ...query, limit: limit + 1, before: cursors.at(-1) });
  const last = items.length > limit && items[limit - 1];
  /** @param {number[]} wanted */
  const turnTo = (wanted) => showRecords(target, query, wanted)
    .then(() => target.focus(), (error) => target.append(errorNote(error)));
  target.tabIndex = -1;
  fill(target,
    items.length ? table(["When", "Outcome", "Person", "What", ""], items.slice(0, limit).map(recordCells))
      : emptyState("Nothing was recorded that matches. Try a longer period or fewer filters."),
    h("div", { class: "row end" },
      cursors.length > 0 && button("Newer", () => turnTo(cursors.slice(0, -1))),
      last && button("Older", () => turnTo([...cursors, last.id]))));
}

/** @param {AuditRecord} record */
function recordCells(record) {
  const { at, outcome, count, kind, user, client, application, method, host, path, privilege, scope, reason, reference } = record;
  /** @type {Record<string, string>} */
  const subjects = {
    request: `${method ?? ""} ${host ?? ""}${path ?? ""}`,
    check: `${application}: ${privilege ?? path ?? ""}${scope ? `@${scope}` : ""}`,
    signin: "Sign-in",
  };
  return [
    [time(at), h("small", {}, reference)],
    [tag(outcome, tones[outcome]), count > 1 && ` ×${count.toLocaleString()}`],
    [user ?? h("span", { class: "soft" }, "anonymous"), h("small", {}, client)],
    [code(subjects[kind] ?? kind), h("small", {}, reason)],
    kind === "request" && host && link(`#/why${queryString({ user, url: host + (path ?? ""), method, from: client })}`, "Why?"),
  ];
}
