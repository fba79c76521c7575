// Tokens: one's own, and for a superadmin everyone's.

/** @import {Query} from "../lib/api.js" */
/** @import {Access, Page, Token} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { button, h, rowButton, tag } from "../lib/dom.js";
import { checkboxes, field, fieldRow, input } from "../lib/fields.js";
import { openDialog } from "../lib/form.js";
import { card, heading, table, time, toast } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";

export async function ownTokensPage() {
  const list = await tokenList({}, "You have no tokens. Make one for a script, so that it need not know your password.");
  return [
    heading("My tokens", "A token acts as you, in the applications that you choose.",
      await createButton("New token", "personal", list.reload)),
    card(list.element),
  ];
}

export async function allTokensPage() {
  const list = await tokenList({ all: true }, "No tokens yet. An application needs one to ask what other people may do.");
  return [
    heading("All tokens", "Those of people, and those of applications.",
      await createButton("New application token", "application", list.reload)),
    card(list.element),
  ];
}

/**
 * @param {Query} filter
 * @param {string} empty
 */
export async function tokenList(filter, empty) {
  /** @param {Token} token */
  const revoke = ({ id, label }) => openDialog({
    title: `Revoke ${label || id}?`, action: "Revoke", danger: true,
    body: h("p", {}, "Whatever uses this token stops working at once. This cannot be undone."),
    async submit() {
      await send("DELETE", path`/tokens/${id}`);
      toast("Token revoked.");
      void list.reload();
    },
  });
  /** @type {ReturnType<typeof pagedList<Token>>} */
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<Token>>} */ (get("/tokens", { ...query, ...filter })),
    empty,
    render: (tokens) => table(["Token", "Owner", "Applications", "Made", "Expires", ""], tokens.map((token) => [
      [h("strong", {}, token.label || "No label"), h("small", {}, token.id)],
      token.user ?? tag("application"), token.applications.join(", "), time(token.created),
      token.expires ? time(token.expires) : "Never",
      rowButton("Revoke", token.label || token.id, () => revoke(token)),
    ])),
  });
  await list.ready;
  return list;
}

/** @type {(title: string, kind: "personal" | "application", done: () => unknown) => Promise<HTMLElement>} */
async function createButton(title, kind, done) {
  /** @type {Access} */
  const { applications } = await get("/me/access");
  return button(title, () => {
    const label = input("", { required: true, placeholder: "What will use it" });
    const days = input(kind === "personal" ? "90" : "",
      { type: "number", min: 1, placeholder: kind === "personal" ? "90" : "Endless" });
    const reach = checkboxes("Applications", applications.map(({ name }) => name));
    openDialog({
      title, action: "Create",
      body: [fieldRow(field("Label", label, { wide: true }), field("Days valid", days)), reach.element],
      async submit() {
        const body = { kind, label: label.value.trim(), days: days.valueAsNumber || undefined, applications: reach.chosen() };
        /** @type {{token: string}} */
        const { token } = await send("POST", "/tokens", { body });
        showSecret(token);
        done();
      },
    });
  }, "primary");
}

/** @param {string} token */
function showSecret(token) {
  const secret = input(token, { readonly: true, onfocus: () => secret.select() });
  openDialog({
    title: "Copy the token now", action: "Done", cancel: "", submit: async () => null,
    body: field("Token", secret, { hint: "It is shown only this once. Send it as Authorization: Bearer, or as the password." }),
  });
}
