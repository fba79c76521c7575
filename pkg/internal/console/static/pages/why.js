// What a request would be answered, and each step that led there.

/** @import {Explanation, ReadingTrace, PageContext} from "../lib/types.js" */
import { path, send } from "../lib/api.js";
import { combobox, suggestUsers } from "../lib/combobox.js";
import { emptyState, h, note, tag } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { submitButton } from "../lib/form.js";
import { conditionsOf, describePermit, describeRule, sentence } from "../lib/format.js";
import { card, cardTitle, code, facts, heading, link, table } from "../lib/layout.js";
import { methodMenu, questionForm } from "../lib/question.js";

/** @param {PageContext} context */
export async function whyPage({ query }) {
  const user = input("", { placeholder: "Anonymous" });
  const url = input("", { required: true, placeholder: "https://wiki.example.org/admin/" });
  const [method, from] = [methodMenu(query.get("method")), input("", { placeholder: "Unknown" })];
  const body = [
    field("URL", url),
    fieldRow(field("Person", combobox(user, suggestUsers)), field("Method", method), field("From address", from),
      submitButton("Explain")),
  ];
  return [
    heading("Why?", "See how a request is decided, by the code that answers the proxy."),
    await questionForm(query, { user, url, method, from }, body,
      async (question) => explanation(await send("POST", "/explain", { body: question })),
      emptyState("Enter a URL and a person to see which rule lets them in or keeps them out.")),
  ];
}

/** @param {Explanation} answer */
function explanation(answer) {
  const { allowed, status, reason, application, rule, permit, person, local_groups = [], problems = [], readings = [] } = answer;
  const groups = [...(person?.groups ?? []).map(({ name, ambiguous }) => ambiguous ? `${name} (ambiguous)` : name), ...local_groups];
  return [
    card(
      note(`verdict ${allowed ? "good" : "bad"}`, h("strong", {}, `${allowed ? "Allowed" : "Not allowed"} (${status})`),
        sentence(reason)),
      problems.map((problem) => note("warn", sentence(problem))),
      facts({
        Application: application && link(path`#/applications/${application}`, application),
        Rule: rule && code(describeRule(rule)),
        Permit: permit && code(describePermit(permit)),
        Person: person ? [person.name, person.user].filter(Boolean).join(" · ") : "Anonymous",
        Groups: groups.join(", "),
      })),
    readings.length > 1 && note("", "Applications may read this path in several ways, and every reading must pass."),
    ...readings.map(readingCard),
  ];
}

/** @param {ReadingTrace} reading */
const readingCard = ({ method, path: read, ignoring_case, outcome, reason, rows = [] }) => card(
  cardTitle([code(`${method} ${read}`), ignoring_case && h("small", {}, " ignoring case")],
    tag(outcome, outcome === "allowed" ? "good" : "bad")),
  rows.length ? table(["Pattern", "Rule", "Result"], rows.map(({ rule, result }) =>
    [code(rule.path), [code(`${rule.effect} ${rule.principal}`), h("small", {}, conditionsOf(rule))], result]))
    : h("p", { class: "soft" }, sentence(reason)));
