// Who can open a URL.

/** @import {Audience, AudienceEntry, ReadingAudience, PageContext} from "../lib/types.js" */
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
  const body = fieldRow(field("URL", url, { wide: true }), field("Method", method), submitButton("Find out"));
  return [
    heading("Who can open this URL?", "The people and groups that the rules and permits let through."),
    await questionForm(query, { url, method }, body,
      async (question) => audience(await send("POST", "/audience", { body: question })),
      emptyState("Enter a URL to see who is let in, and by which rule.")),
  ];
}

/** @param {Audience} answer */
const audience = ({ application, reason, readings }) => [
  reason && note("verdict bad", h("strong", {}, "Nobody"), sentence(reason)),
  readings.length > 1 && note("", "Applications may read this path in several ways, and a person must pass all of them."),
  ...readings.map((reading) => readingCard(reading, application)),
];

/** @type {(reading: ReadingAudience, application?: string) => HTMLElement} */
const readingCard = ({ path: read, ignoring_case, allowed, denied, truncated }, application) => card(
  cardTitle([code(read), ignoring_case && h("small", {}, " ignoring case")],
    application && link(path`#/applications/${application}`, `Rules of ${application}`)),
  allowed.length ? parties("Allowed", allowed) : emptyState("Nobody is allowed."),
  denied.length > 0 && parties("Refused even so", denied),
  truncated && note("warn", "Only the first 1,000 are listed. The application's permits have the rest."));

/** @type {(title: string, list: AudienceEntry[]) => HTMLElement} */
const parties = (title, list) => table([title, "Because of"], list.map(({ principal, rule, permit }) =>
  [h("strong", {}, principal), [code(describeRule(rule)), permit && h("small", {}, describePermit(permit))]]));
