// The audit trail.

/** @import {Query} from "../lib/api.js" */
/** @import {Option} from "../lib/fields.js" */
/** @import {Values} from "../lib/question.js" */
/** @import {AuditCounts, AuditRecord, PageContext} from "../lib/types.js" */
import { get, queryString } from "../lib/api.js";
import { combobox } from "../lib/combobox.js";
import { button, emptyState, fill, h, tag } from "../lib/dom.js";
import { field, fieldRow, input, select } from "../lib/fields.js";
import { errorNote, submitButton } from "../lib/form.js";
import { card, code, heading, link, table, time } from "../lib/layout.js";
import { questionForm } from "../lib/question.js";
import { suggestUsers } from "../lib/suggestions.js";
import { chart } from "./chart.js";

const pageSize = 50;
const msPerHour = 3_600_000;

/** @type {Option[]} */
const periodsInHours = [
  ["1", "Last hour"],
  ["24", "Last day"],
  ["168", "Last week"],
  ["720", "Last 30 days"],
  ["8760", "Last year"],
];

/** @type {Option[]} */
const outcomes = [
  ["", "Any"],
  ["allowed", "Allowed"],
  ["denied", "Denied"],
  ["challenged", "Challenged"],
  ["unavailable", "Unavailable"],
];

/** @type {Option[]} */
const kinds = [
  ["", "Any"],
  ["request", "Requests"],
  ["check", "Checks"],
  ["signin", "Sign-ins"],
  ["gap", "Gaps"],
];

/** @type {Record<string, string>} */
const tones = { allowed: "good", denied: "bad", unavailable: "warn", lost: "warn" };

/** @param {PageContext} context */
export async function auditPage({ query }) {
  const controls = {
    hours: select(periodsInHours, "24"),
    user: input("", { placeholder: "Anyone" }),
    application: input("", { placeholder: "Any" }),
    outcome: select(outcomes),
    kind: select(kinds),
    reference: input("", { placeholder: "Any" }),
  };
  const body = fieldRow(
    field("Period", controls.hours),
    field("Person", combobox(controls.user, suggestUsers)),
    field("Application", controls.application),
    field("Outcome", controls.outcome),
    field("Kind", controls.kind),
    field("Reference", controls.reference),
    submitButton("Filter"),
  );

  const { form, result } = await questionForm({ query, controls, body, answer: chartAndRecords });
  form.classList.add("filters");

  return [heading("Audit trail", "What was asked, and what Postern answered."), form, result];
}

/** @param {Values} values */
async function chartAndRecords({ hours, ...filters }) {
  // A reference names one record, however old it is.
  const since = filters.reference ? undefined : new Date(Date.now() - Number(hours) * msPerHour).toISOString();
  const query = { ...filters, since };

  const records = card();
  /** @type {Promise<AuditCounts>} */
  const loadingCounts = get("/audit/counts", query);
  const [counts] = await Promise.all([loadingCounts, showRecords(records, query, [])]);

  return [!filters.reference && card(chart(counts)), records];
}

/**
 * Fills an element with one page of records, and the buttons that lead to its neighbours.
 * @param {HTMLElement} target
 * @param {Query} query
 * @param {number[]} cursors the last id of each newer page
 */
async function showRecords(target, query, cursors) {
  // One record more than a page tells whether there is an older page.
  /** @type {{items: AuditRecord[]}} */
  const { items } = await get("/audit", { ...query, limit: pageSize + 1, before: cursors.at(-1) });
  const records = items.slice(0, pageSize);
  const hasOlder = items.length > pageSize;
  const hasNewer = cursors.length > 0;

  /** @param {number[]} newCursors */
  async function turnTo(newCursors) {
    try {
      await showRecords(target, query, newCursors);
      target.focus();
    } catch (error) {
      target.append(errorNote(error));
    }
  }

  const newer = hasNewer && button("Newer", () => turnTo(cursors.slice(0, -1)));
  const older = hasOlder && button("Older", () => turnTo([...cursors, records[pageSize - 1].id]));

  target.tabIndex = -1;
  fill(target, recordTable(records), h("div", { class: "row end" }, newer, older));
}

/** @param {AuditRecord[]} records */
function recordTable(records) {
  if (records.length === 0) {
    return emptyState("Nothing was recorded that matches. Try a longer period or fewer filters.");
  }

  return table(["When", "Outcome", "Person", "What", ""], records.map(recordCells));
}

/** @param {AuditRecord} record */
function recordCells(record) {
  const { at, reference, outcome, count, user, client, reason } = record;

  return [
    [time(at), h("small", {}, reference)],
    [tag(outcome, tones[outcome]), count > 1 && ` ×${count.toLocaleString()}`],
    [user ?? h("span", { class: "soft" }, "anonymous"), h("small", {}, client)],
    [code(subjectOf(record)), h("small", {}, reason)],
    whyLink(record),
  ];
}

/**
 * Says what a record is about, as in "GET wiki.example.org/admin" or "calendar: delete@17".
 * @param {AuditRecord} record
 */
function subjectOf({ kind, application, method, host, path, privilege, scope }) {
  switch (kind) {
    case "request":
      return `${method ?? ""} ${host ?? ""}${path ?? ""}`;
    case "check": {
      const subject = `${application}: ${privilege ?? path ?? ""}`;
      return scope ? `${subject}@${scope}` : subject;
    }
    case "signin":
      return "Sign-in";
    default:
      return kind;
  }
}

/**
 * Links to the explanation of a request. Other records have none.
 * @param {AuditRecord} record
 */
function whyLink({ kind, user, client, method, host, path }) {
  if (kind !== "request" || !host) {
    return null;
  }

  const question = { user, url: host + (path ?? ""), method, from: client };
  return link(`#/why${queryString(question)}`, "Why?");
}
