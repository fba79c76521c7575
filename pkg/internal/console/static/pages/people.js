// One person's sign-ins and tokens, for a superadmin.

/** @import {Values} from "../lib/question.js" */
/** @import {PageContext} from "../lib/types.js" */
import { path, send } from "../lib/api.js";
import { combobox } from "../lib/combobox.js";
import { button, emptyState, h } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { openDialog, submitButton } from "../lib/form.js";
import { pluralize, sentence } from "../lib/format.js";
import { card, cardTitle, heading, refresh, toast } from "../lib/layout.js";
import { questionForm } from "../lib/question.js";
import { suggestUsers } from "../lib/suggestions.js";
import { signInList } from "./signins.js";
import { tokenList } from "./tokens.js";

/** @param {PageContext} context */
export async function peoplePage({ query }) {
  const user = input("", { required: true, placeholder: "Start typing a name" });

  const { form, result } = await questionForm({
    query,
    controls: { user },
    body: fieldRow(field("Person", combobox(user, suggestUsers)), submitButton("Look up")),
    answer: personCards,
    placeholder: emptyState("Look someone up when they leave, or when a device or a password is lost."),
  });

  return [heading("People", "Where someone is signed in, and the tokens that they hold."), form, result];
}

/** @param {Values} values */
async function personCards({ user = "" }) {
  const [signIns, tokens] = await Promise.all([signInList(user), tokenList({ user }, `${user} has no tokens.`)]);
  const revokeButton = button("Revoke everything", () => revokeEverything(user));

  return [
    card(cardTitle(`Sign-ins of ${user}`, revokeButton), signIns),
    card(cardTitle("Tokens"), tokens.element),
  ];
}

/** @param {string} user */
function revokeEverything(user) {
  async function submit() {
    /** @type {{tokens: number, warning?: string}} */
    const { tokens, warning } = await send("POST", path`/users/${user}/revoke`);

    const lines = [`Ended the sign-ins and ${pluralize(tokens, "token")} of ${user}.`];
    if (warning) {
      lines.push(sentence(warning));
    }

    toast(...lines);
    refresh();
  }

  openDialog({
    title: `Revoke all sign-ins and tokens of ${user}?`,
    action: "Revoke",
    danger: true,
    body: h("p", {}, "This cannot be undone. Their permits stay, and they can sign in again unless the directory refuses them."),
    submit,
  });
}
