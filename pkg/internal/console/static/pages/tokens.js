// Tokens: one's own, and for a superadmin everyone's.

/** @import {Query} from "../lib/api.js" */
/** @import {Access, Token} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { button, h, rowButton, tag } from "../lib/dom.js";
import { checkboxes, field, fieldRow, input } from "../lib/fields.js";
import { openDialog } from "../lib/form.js";
import { card, heading, table, time, toast } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";

/**
 * @typedef {object} TokenKind
 * @property {"personal" | "application"} name as the API knows it
 * @property {string} title of the button and the dialog that make one
 * @property {string} defaultDays empty for no end
 */

/** @type {TokenKind} */
const personalToken = { name: "personal", title: "New token", defaultDays: "90" };

/** @type {TokenKind} */
const applicationToken = { name: "application", title: "New application token", defaultDays: "" };

export async function ownTokensPage() {
  const list = await tokenList({}, "You have no tokens. Make one for a script, so that it need not know your password.");
  const create = await createButton(personalToken, () => list.reload());

  return [heading("My tokens", "A token acts as you, in the applications that you choose.", create), card(list.element)];
}

export async function allTokensPage() {
  const list = await tokenList({ all: true }, "No tokens yet. An application needs one to ask what other people may do.");
  const create = await createButton(applicationToken, () => list.reload());

  return [heading("All tokens", "Those of people, and those of applications.", create), card(list.element)];
}

/**
 * Lists tokens, each with a button that revokes it.
 * @param {Query} filter
 * @param {string} empty the text to show if there are none
 */
export async function tokenList(filter, empty) {
  /** @param {Token} token */
  function tokenCells(token) {
    return [
      [h("strong", {}, token.label || "No label"), h("small", {}, token.id)],
      token.user ?? tag("application"),
      token.applications.join(", "),
      time(token.created),
      token.expires ? time(token.expires) : "Never",
      rowButton("Revoke", token.label || token.id, () => revokeToken(token, () => list.reload())),
    ];
  }

  /** @type {PagedList<Token>} */
  const list = new PagedList({
    load: (query) => get("/tokens", { ...query, ...filter }),
    empty,
    render: (tokens) => table(["Token", "Owner", "Applications", "Made", "Expires", ""], tokens.map(tokenCells)),
  });
  await list.reload();

  return list;
}

/**
 * @param {Token} token
 * @param {() => unknown} done
 */
function revokeToken({ id, label }, done) {
  openDialog({
    title: `Revoke ${label || id}?`,
    action: "Revoke",
    danger: true,
    body: h("p", {}, "Whatever uses this token stops working at once. This cannot be undone."),
    async submit() {
      await send("DELETE", path`/tokens/${id}`);
      toast("Token revoked.");
      done();
    },
  });
}

/**
 * @param {TokenKind} kind
 * @param {() => unknown} done
 */
async function createButton(kind, done) {
  /** @type {Access} */
  const { applications } = await get("/me/access");
  const names = applications.map(({ name }) => name);

  return button(kind.title, () => createToken(kind, names, done), "primary");
}

/**
 * @param {TokenKind} kind
 * @param {string[]} applicationNames those to choose from
 * @param {() => unknown} done
 */
function createToken(kind, applicationNames, done) {
  const label = input("", { required: true, placeholder: "What will use it" });
  const days = input(kind.defaultDays, { type: "number", min: 1, placeholder: kind.defaultDays || "Endless" });
  const applications = checkboxes("Applications", applicationNames);

  async function submit() {
    const body = {
      kind: kind.name,
      label: label.value.trim(),
      days: days.valueAsNumber || undefined,
      applications: applications.chosen(),
    };
    /** @type {{token: string}} */
    const { token } = await send("POST", "/tokens", { body });

    showSecret(token);
    done();
  }

  openDialog({
    title: kind.title,
    action: "Create",
    body: [
      fieldRow(field("Label", label, { wide: true }), field("Days valid", days)),
      applications.element,
    ],
    submit,
  });
}

/** @param {string} token */
function showSecret(token) {
  const secret = input(token, { readonly: true, onfocus: () => secret.select() });

  openDialog({
    title: "Copy the token now",
    action: "Done",
    cancel: "",
    body: field("Token", secret, { hint: "It is shown only this once. Send it as Authorization: Bearer, or as the password." }),
    submit: async () => null,
  });
}
