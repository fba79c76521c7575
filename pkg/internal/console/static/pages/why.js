// What a request would be answered, and each step that led there.

/** @import {Values} from "../lib/question.js" */
/** @import {Explanation, PageContext, ReadingTrace} from "../lib/types.js" */
import { path, send } from "../lib/api.js";
import { combobox } from "../lib/combobox.js";
import { emptyState, h, note, tag } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { submitButton, warningNotes } from "../lib/form.js";
import { conditionsOf, describePermit, describeRule, sentence } from "../lib/format.js";
import { card, cardTitle, code, facts, heading, link, table } from "../lib/layout.js";
import { methodMenu, questionForm } from "../lib/question.js";
import { suggestUsers } from "../lib/suggestions.js";

/** @param {PageContext} context */
export async function whyPage({ query }) {
  const user = input("", { placeholder: "Anonymous" });
  const url = input("", { required: true, placeholder: "https://wiki.example.org/admin/" });
  const method = methodMenu(query.get("method"));
  const from = input("", { placeholder: "Unknown" });

  const body = [
    field("URL", url),
    fieldRow(
      field("Person", combobox(user, suggestUsers)),
      field("Method", method),
      field("From address", from),
      submitButton("Explain"),
    ),
  ];

  const { form, result } = await questionForm({
    query,
    controls: { user, url, method, from },
    body,
    answer: explain,
    placeholder: emptyState("Enter a URL and a person to see which rule lets them in or keeps them out."),
  });

  return [heading("Why?", "See how a request is decided, by the code that answers the proxy."), form, result];
}

/** @param {Values} question */
async function explain(question) {
  /** @type {Explanation} */
  const explanation = await send("POST", "/explain", { body: question });
  const { problems = [], readings = [] } = explanation;

  return [
    card(verdictNote(explanation), warningNotes(problems), decisionFacts(explanation)),
    readings.length > 1 && note("", "Applications may read this path in several ways, and every reading must pass."),
    ...readings.map(readingCard),
  ];
}

/** @param {Explanation} explanation */
function verdictNote({ allowed, status, reason }) {
  const tone = allowed ? "good" : "bad";
  const verdict = allowed ? "Allowed" : "Not allowed";

  return note(`verdict ${tone}`, h("strong", {}, `${verdict} (${status})`), sentence(reason));
}

/**
 * Lists what the decision rested on.
 * @param {Explanation} explanation
 */
function decisionFacts({ application, rule, permit, person, local_groups = [] }) {
  const directoryGroups = (person?.groups ?? []).map(({ name, ambiguous }) => (ambiguous ? `${name} (ambiguous)` : name));

  return facts({
    Application: application && link(path`#/applications/${application}`, application),
    Rule: rule && code(describeRule(rule)),
    Permit: permit && code(describePermit(permit)),
    Person: person ? [person.name, person.user].filter(Boolean).join(" · ") : "Anonymous",
    Groups: [...directoryGroups, ...local_groups].join(", "),
  });
}

/**
 * Shows how one reading of the path was judged: by its rules, or else for what reason.
 * @param {ReadingTrace} reading
 */
function readingCard(reading) {
  const { outcome, reason, rows = [] } = reading;

  const title = [code(`${reading.method} ${reading.path}`), reading.ignoring_case && h("small", {}, " ignoring case")];
  const header = cardTitle(title, tag(outcome, outcome === "allowed" ? "good" : "bad"));
  if (rows.length === 0) {
    return card(header, h("p", { class: "soft" }, sentence(reason)));
  }

  const ruleRows = rows.map(({ rule, result }) => [
    code(rule.path),
    [code(`${rule.effect} ${rule.principal}`), h("small", {}, conditionsOf(rule))],
    result,
  ]);

  return card(header, table(["Pattern", "Rule", "Result"], ruleRows));
}
