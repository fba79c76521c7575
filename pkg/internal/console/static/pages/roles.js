// An application's privileges, and the roles that bundle them.

/** @import {Application, Privilege} from "../lib/types.js" */
/** @import {ApplicationWriter} from "./application-writer.js" */
import { path } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, emptyState, h, rowButton, tag } from "../lib/dom.js";
import { checkboxes, field, input, select } from "../lib/fields.js";
import { card, cardTitle, refresh, table } from "../lib/layout.js";
import { applicationWriter } from "./application-writer.js";

/** @type {Record<string, string>} */
const scopeMatches = {
  "": "Exactly",
  ignore_case: "Without case",
  numeric: "As numbers: 010 is 10",
};

/** @param {Application} application */
export function rolesTab(application) {
  const writer = applicationWriter(application);
  const newRole = button("New role", () => editRole(application, writer));
  const newPrivilege = button("New privilege", () => editPrivilege(writer));

  return [
    card(cardTitle("Roles", newRole), roleTable(application, writer)),
    card(cardTitle("Privileges", newPrivilege), privilegeTable(application, writer)),
  ];
}

/**
 * @param {Application} application
 * @param {ApplicationWriter} writer
 */
function roleTable(application, writer) {
  const roles = Object.entries(application.settings.roles ?? {});
  if (roles.length === 0) {
    return emptyState("No roles yet. A role bundles privileges under a name that people know, such as “editor”.");
  }

  const rows = roles.map(([role, privileges]) => {
    const tags = privileges.map((name) => tag(name));
    const buttons = [
      rowButton("Edit", role, () => editRole(application, writer, role)),
      rowButton("Delete", role, () => deleteRole(writer, role)),
    ];

    return [h("strong", {}, role), h("span", { class: "row" }, tags), buttons];
  });

  return table(["Role", "Privileges", ""], rows);
}

/**
 * @param {Application} application
 * @param {ApplicationWriter} writer
 * @param {string} [role] by default a new one
 */
function editRole(application, writer, role) {
  const { privileges = [], roles = {} } = application.settings;
  const available = new Set([...privileges.map((privilege) => privilege.name), "manage"]);

  const name = input(role, { required: true, readonly: Boolean(role) });
  const held = checkboxes("Privileges", [...available], roles[role ?? ""]);

  openChange({
    title: role ? "Edit role" : "New role",
    action: "Save",
    success: "Role saved.",
    body: [
      field("Name", name),
      held.element,
      h("small", {}, "Holders of manage can pass on what they hold, inside their scope."),
    ],
    async write(query) {
      const chosenName = name.value.trim();
      const exists = Object.hasOwn(writer.settings().roles ?? {}, chosenName);
      if (exists && !role) {
        throw new Error("There is already a role of that name.");
      }

      return writer.write("PUT", path`/roles/${chosenName}`, query, { privileges: held.chosen() });
    },
    onConflict: writer.onConflict,
    done: refresh,
  });
}

/**
 * @param {ApplicationWriter} writer
 * @param {string} role
 */
function deleteRole(writer, role) {
  openChange({
    title: `Delete the role ${role}?`,
    action: "Delete",
    success: "Role deleted.",
    danger: true,
    write: (query) => writer.write("DELETE", path`/roles/${role}`, query),
    onConflict: writer.onConflict,
    done: refresh,
  });
}

/**
 * @param {Application} application
 * @param {ApplicationWriter} writer
 */
function privilegeTable(application, writer) {
  const { privileges = [] } = application.settings;
  if (privileges.length === 0) {
    return emptyState("No privileges yet. A privilege is an ability, such as “view”; a rule asks for it with has:view.");
  }

  const rows = privileges.map((privilege) => {
    const { name } = privilege;
    const buttons = [
      rowButton("Edit", name, () => editPrivilege(writer, privilege)),
      rowButton("Delete", name, () => deletePrivilege(writer, name)),
    ];

    return [h("strong", {}, name), scopeMatches[privilege.scope_match ?? ""], buttons];
  });

  return table(["Privilege", "Scopes compare", ""], rows);
}

/**
 * @param {ApplicationWriter} writer
 * @param {Privilege} [privilege] by default a new one
 */
function editPrivilege(writer, privilege) {
  const name = input(privilege?.name, { required: true, readonly: Boolean(privilege) });
  const match = select(Object.entries(scopeMatches), privilege?.scope_match);

  openChange({
    title: privilege ? "Edit privilege" : "New privilege",
    action: "Save",
    success: "Privilege saved.",
    body: [field("Name", name), field("Scopes compare", match)],
    write(query) {
      const others = privilegesExcept(writer, privilege?.name);
      const edited = { name: name.value.trim(), scope_match: match.value || undefined };
      return writer.updateSettings(query, { privileges: [...others, edited] });
    },
    onConflict: writer.onConflict,
    done: refresh,
  });
}

/**
 * @param {ApplicationWriter} writer
 * @param {string} name
 */
function deletePrivilege(writer, name) {
  openChange({
    title: `Delete the privilege ${name}?`,
    action: "Delete",
    success: "Privilege deleted.",
    danger: true,
    write: (query) => writer.updateSettings(query, { privileges: privilegesExcept(writer, name) }),
    onConflict: writer.onConflict,
    done: refresh,
  });
}

/**
 * Lists the privileges as last seen, without the one of a given name.
 * @param {ApplicationWriter} writer
 * @param {string | undefined} name
 */
function privilegesExcept(writer, name) {
  const { privileges = [] } = writer.settings();
  return privileges.filter((privilege) => privilege.name !== name);
}
