// Every change to the policy, and undoing one.

/** @import {Change, Page, Revision, PageContext} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { changeList, openChange } from "../lib/change.js";
import { h, rowButton } from "../lib/dom.js";
import { pluralize } from "../lib/format.js";
import { card, heading, link, refresh, time } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";

/** @param {PageContext} context */
export async function historyPage({ segments: [revision] }) {
  if (revision) return revisionPage(revision);
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<Revision>>} */ (get("/history", query)),
    empty: "Nothing has been changed yet.",
    render: (revisions) => h("ul", { class: "revisions" }, revisions.map(revisionItem)),
  });
  await list.ready;
  return [heading("History", "Every change, whether from here, a command, a policy file or plain SQL."), card(list.element)];
}

/** @param {Revision} item */
const revisionItem = ({ revision, at, actor, count, changes, undoable }) => h("li", {},
  h("div", { class: "row apart" },
    h("span", {}, h("strong", {}, actor.replace(/^user:/, "")), " ", h("small", {}, `revision ${revision} · `, time(at))),
    undoable && rowButton("Undo", `revision ${revision}`, () => undo(revision))),
  changeList(changes),
  count > changes.length && link(path`#/history/${revision}`, `All ${pluralize(count, "change")}`));

/** @param {number} revision */
const undo = (revision) => openChange({
  title: `Undo revision ${revision}?`, action: "Undo", success: "Undone.", danger: true, done: refresh,
  body: h("p", {}, "Later changes stay as they are. The undo is a new revision, which can be undone in turn."),
  write: (query) => send("POST", path`/history/${revision}/undo`, { query }),
});

/** @param {string} revision */
async function revisionPage(revision) {
  const list = pagedList({
    load: ({ limit, offset }) => /** @type {Promise<Page<Change>>} */ (get(path`/history/${revision}`, { limit, offset })),
    empty: "This revision changed nothing.",
    searchable: false,
    render: (changes) => changeList(changes),
  });
  await list.ready;
  return [heading(`Revision ${revision}`, link("#/history", "Back to the history")), card(list.element)];
}
