// Who can open a URL.

/** @import {Values} from "../lib/question.js" */
/** @import {Audience, AudienceEntry, PageContext, ReadingAudience} from "../lib/types.js" */
import { path, send } from "../lib/api.js";
import { emptyState, h, note } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { submitButton } from "../lib/form.js";
import { describePermit, describeRule, sentence } from "../lib/format.js";
import { card, cardTitle, code, heading, link, table } from "../lib/layout.js";
import { methodMenu, questionForm } from "../lib/question.js";

/** @param {PageContext} context */
export async function audiencePage({ query }) {
  const url = input("", { required: true, placeholder: "https://wiki.example.org/admin/" });
  const method = methodMenu(query.get("method"));

  const { form, result } = await questionForm({
    query,
    controls: { url, method },
    body: fieldRow(field("URL", url, { wide: true }), field("Method", method), submitButton("Find out")),
    answer: audienceOf,
    placeholder: emptyState("Enter a URL to see who is let in, and by which rule."),
  });

  return [heading("Who can open this URL?", "The people and groups that the rules and permits let through."), form, result];
}

/** @param {Values} question */
async function audienceOf(question) {
  /** @type {Audience} */
  const { application, reason, readings } = await send("POST", "/audience", { body: question });

  return [
    reason && note("verdict bad", h("strong", {}, "Nobody"), sentence(reason)),
    readings.length > 1 && note("", "Applications may read this path in several ways, and a person must pass all of them."),
    ...readings.map((reading) => readingCard(reading, application)),
  ];
}

/**
 * @param {ReadingAudience} reading
 * @param {string} [application]
 */
function readingCard(reading, application) {
  const { allowed, denied, truncated } = reading;
  const title = [code(reading.path), reading.ignoring_case && h("small", {}, " ignoring case")];
  const rulesLink = application && link(path`#/applications/${application}`, `Rules of ${application}`);

  return card(
    cardTitle(title, rulesLink),
    allowed.length > 0 ? entryTable("Allowed", allowed) : emptyState("Nobody is allowed."),
    denied.length > 0 && entryTable("Refused even so", denied),
    truncated && note("warn", "Only the first 1,000 are listed. The application's permits have the rest."),
  );
}

/**
 * @param {string} title
 * @param {AudienceEntry[]} entries
 */
function entryTable(title, entries) {
  const rows = entries.map(({ principal, rule, permit }) => [
    h("strong", {}, principal),
    [code(describeRule(rule)), permit && h("small", {}, describePermit(permit))],
  ]);

  return table([title, "Because of"], rows);
}
