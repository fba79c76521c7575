// Local groups and their members.

/** @import {Group, ChangeResult, Page, PageContext} from "../lib/types.js" */
import { find, get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { combobox } from "../lib/combobox.js";
import { suggestUsers } from "../lib/suggestions.js";
import { button, fill, h, note, rowButton } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { pluralize } from "../lib/format.js";
import { card, code, go, heading, link, refresh, table } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";

/** @param {PageContext} context */
export async function groupsPage({ segments: [name] }) {
  if (name) return membersPage(name);
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<Group>>} */ (get("/groups", query)),
    empty: "No local groups yet. Make one for people whom the directory does not group; its own groups work without this.",
    render: (groups) => table(["Group", "Members", ""], groups.map((group) => [
      link(path`#/groups/${group.name}`, h("strong", {}, group.name)),
      group.members.toLocaleString(),
      rowButton("Delete", group.name, () => remove(group)),
    ])),
  });
  await list.ready;
  return [
    heading("Groups", "Local groups, beside those of the directory.", button("New group", create, "primary")), card(list.element),
  ];
}

function create() {
  const name = input("", { required: true });
  openChange({
    title: "New group", action: "Create", success: "The group is ready for members.", body: field("Name", name),
    write: (query) => send("PUT", path`/groups/${name.value.trim()}`, { query }),
    done: () => go(path`#/groups/${name.value.trim()}`),
  });
}

/** @param {Group} group */
function remove({ name, version }) {
  let current = version;
  openChange({
    title: `Delete the group ${name}?`, action: "Delete", success: "Group deleted.", danger: true, done: refresh,
    write: (query) => send("DELETE", path`/groups/${name}`, { query, version: current }),
    async onConflict() {
      /** @type {Group | undefined} */
      const newest = await find("/groups", { q: name }, (group) => group.name === name);
      current = newest?.version ?? current;
      return newest ? `It now has ${pluralize(newest.members, "member")}. Try again to delete it anyway.` : "The group is gone.";
    },
  });
}

/** @param {string} group */
async function membersPage(group) {
  const route = path`/groups/${group}/members`;
  /** @param {string} user */
  const removeMember = (user) => openChange({
    title: `Remove ${user} from ${group}?`, action: "Remove", success: "Member removed.", danger: true,
    write: (query) => send("DELETE", route + path`/${user}`, { query }),
    done: () => list.reload(),
  });
  /** @type {ReturnType<typeof pagedList<string>>} */
  const list = pagedList({
    load: (query) => /** @type {Promise<Page<string>>} */ (get(route, query)),
    empty: "No members yet. Add them above, or many at once under Import.",
    render: (users) => table(["Member", ""], users.map((user) => [user, rowButton("Remove", user, () => removeMember(user))])),
  });
  const newMember = input("", { required: true, placeholder: "Start typing a name" });
  const form = h("form", { class: "stack" });
  const feedback = bindForm(form, {
    async submit() {
      const user = newMember.value.trim();
      /** @type {ChangeResult} */
      const { added, warnings } = await send("PUT", route + path`/${user}`);
      newMember.value = "";
      await list.reload();
      return [note("good", added ? `Added: ${user}` : `${user} is already a member.`), warningNotes(warnings)];
    },
  });
  fill(form, fieldRow(field("Person", combobox(newMember, suggestUsers), { wide: true }), submitButton("Add member")), feedback);
  await list.ready;
  return [
    heading(group, ["A local group. Rules and permits name it as ", code(`group:${group}`), "."]), card(form), card(list.element),
  ];
}
