// Every change to the policy, and undoing one.

/** @import {Change, PageContext, Revision} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { changeList, openChange } from "../lib/change.js";
import { h, rowButton } from "../lib/dom.js";
import { checkbox } from "../lib/fields.js";
import { pluralize } from "../lib/format.js";
import { card, heading, link, refresh, time } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";

/** @param {PageContext} context */
export async function historyPage({ segments }) {
  const [revision] = segments;
  if (revision) {
    return revisionPage(revision);
  }

  const withTokens = checkbox("Show tokens and revocations", false);
  withTokens.box.addEventListener("change", () => list.reload());

  /** @type {PagedList<Revision>} */
  const list = new PagedList({
    load: (query) => get("/history", { ...query, policy_only: !withTokens.box.checked }),
    tools: withTokens.element,
    empty: "Nothing has been changed yet.",
    render: (revisions) => h("ul", { class: "revisions" }, revisions.map(revisionItem)),
  });
  await list.reload();

  return [heading("History", "Every change, whether from here, a command, a policy file or plain SQL."), card(list.element)];
}

/** @param {Revision} item */
function revisionItem({ revision, at, actor, count, changes, undoable }) {
  const who = h("strong", {}, actor.replace(/^user:/, ""));
  const when = h("small", {}, `revision ${revision} · `, time(at));
  const undoButton = undoable && rowButton("Undo", `revision ${revision}`, () => undo(revision));
  const header = h("div", { class: "row apart" }, h("span", {}, who, " ", when), undoButton);

  const isTruncated = count > changes.length;
  const allChanges = isTruncated && link(path`#/history/${revision}`, `All ${pluralize(count, "change")}`);

  return h("li", {}, header, changeList(changes), allChanges);
}

/** @param {number} revision */
function undo(revision) {
  openChange({
    title: `Undo revision ${revision}?`,
    action: "Undo",
    success: "Undone.",
    danger: true,
    body: h("p", {}, "Later changes stay as they are. The undo is a new revision, which can be undone in turn."),
    write: (query) => send("POST", path`/history/${revision}/undo`, { query }),
    done: refresh,
  });
}

/** @param {string} revision */
async function revisionPage(revision) {
  /** @type {PagedList<Change>} */
  const list = new PagedList({
    load: ({ limit, offset }) => get(path`/history/${revision}`, { limit, offset }),
    empty: "This revision changed nothing.",
    searchable: false,
    render: (changes) => changeList(changes),
  });
  await list.reload();

  return [heading(`Revision ${revision}`, link("#/history", "Back to the history")), card(list.element)];
}
