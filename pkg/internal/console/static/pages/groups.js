// Local groups and their members.

/** @import {ChangeResult, Group, PageContext} from "../lib/types.js" */
import { find, get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { combobox } from "../lib/combobox.js";
import { button, fill, h, note, rowButton } from "../lib/dom.js";
import { field, fieldRow, input } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { pluralize } from "../lib/format.js";
import { card, code, go, heading, link, refresh, table } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";
import { suggestUsers } from "../lib/suggestions.js";

/** @param {PageContext} context */
export async function groupsPage({ segments }) {
  const [name] = segments;
  if (name) {
    return membersPage(name);
  }

  /** @type {PagedList<Group>} */
  const list = new PagedList({
    load: (query) => get("/groups", query),
    empty: "No local groups yet. Make one for people whom the directory does not group; its own groups work without this.",
    render: (groups) => table(["Group", "Members", ""], groups.map(groupCells)),
  });
  await list.reload();

  const create = button("New group", createGroup, "primary");
  return [heading("Groups", "Local groups, beside those of the directory.", create), card(list.element)];
}

/** @param {Group} group */
function groupCells(group) {
  return [
    link(path`#/groups/${group.name}`, h("strong", {}, group.name)),
    group.members.toLocaleString(),
    rowButton("Delete", group.name, () => deleteGroup(group)),
  ];
}

function createGroup() {
  const name = input("", { required: true });

  openChange({
    title: "New group",
    action: "Create",
    success: "The group is ready for members.",
    body: field("Name", name),
    write: (query) => send("PUT", path`/groups/${name.value.trim()}`, { query }),
    done: () => go(path`#/groups/${name.value.trim()}`),
  });
}

/** @param {Group} group */
function deleteGroup(group) {
  const { name } = group;
  let version = group.version;

  async function onConflict() {
    /** @type {Group | undefined} */
    const newest = await find("/groups", { q: name }, (other) => other.name === name);
    if (!newest) {
      return "The group is gone.";
    }

    version = newest.version;
    return `It now has ${pluralize(newest.members, "member")}. Try again to delete it anyway.`;
  }

  openChange({
    title: `Delete the group ${name}?`,
    action: "Delete",
    success: "Group deleted.",
    danger: true,
    write: (query) => send("DELETE", path`/groups/${name}`, { query, version }),
    onConflict,
    done: refresh,
  });
}

/** @param {string} group */
async function membersPage(group) {
  const reload = () => list.reload();

  /** @param {string} user */
  function memberCells(user) {
    return [user, rowButton("Remove", user, () => removeMember(group, user, reload))];
  }

  /** @type {PagedList<string>} */
  const list = new PagedList({
    load: (query) => get(path`/groups/${group}/members`, query),
    empty: "No members yet. Add them above, or many at once under Import.",
    render: (users) => table(["Member", ""], users.map(memberCells)),
  });
  await list.reload();

  return [
    heading(group, ["A local group. Rules and permits name it as ", code(`group:${group}`), "."]),
    card(addMemberForm(group, reload)),
    card(list.element),
  ];
}

/**
 * @param {string} group
 * @param {() => Promise<void>} done
 */
function addMemberForm(group, done) {
  const name = input("", { required: true, placeholder: "Start typing a name" });

  async function submit() {
    const user = name.value.trim();
    /** @type {ChangeResult} */
    const { added, warnings } = await send("PUT", path`/groups/${group}/members/${user}`);

    name.value = "";
    await done();

    const message = added ? `Added: ${user}` : `${user} is already a member.`;
    return [note("good", message), warningNotes(warnings)];
  }

  const form = h("form", { class: "stack" });
  const person = field("Person", combobox(name, suggestUsers), { wide: true });
  const feedback = bindForm(form, { submit });
  return fill(form, fieldRow(person, submitButton("Add member")), feedback);
}

/**
 * @param {string} group
 * @param {string} user
 * @param {() => unknown} done
 */
function removeMember(group, user, done) {
  openChange({
    title: `Remove ${user} from ${group}?`,
    action: "Remove",
    success: "Member removed.",
    danger: true,
    write: (query) => send("DELETE", path`/groups/${group}/members/${user}`, { query }),
    done,
  });
}
