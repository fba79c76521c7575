// An application's privileges, and the roles that bundle them.

/** @import {Application, Privilege} from "../lib/types.js" */
import { path } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, emptyState, h, rowButton, tag } from "../lib/dom.js";
import { checkboxes, field, input, select } from "../lib/fields.js";
import { card, cardTitle, refresh, table } from "../lib/layout.js";
import { trackApplication } from "./settings.js";

/** @type {Record<string, string>} */
const scopeMatches = { "": "Exactly", ignore_case: "Without case", numeric: "As numbers: 010 is 10" };

/** @param {Application} application */
export function rolesTab(application) {
  const { settings, write, onConflict } = trackApplication(application);
  const { privileges = [], roles = {} } = application.settings;
  const common = { onConflict, done: refresh };

  /** @param {string} [role] */
  function editRole(role) {
    const name = input(role, { required: true, readonly: Boolean(role) });
    const held = checkboxes("Privileges", [...new Set([...privileges.map((own) => own.name), "manage"])], roles[role ?? ""]);
    openChange({
      ...common, title: role ? "Edit role" : "New role", action: "Save", success: "Role saved.",
      body: [field("Name", name), held.element, h("small", {}, "Holders of manage can pass on what they hold, inside their scope.")],
      async write(query) {
        const chosen = name.value.trim();
        if (!role && Object.hasOwn(settings().roles ?? {}, chosen)) throw new Error("There is already a role of that name.");
        return write("PUT", path`/roles/${chosen}`, query, { privileges: held.chosen() });
      },
    });
  }

  /** @param {string} role */
  const deleteRole = (role) => openChange({
    ...common, title: `Delete the role ${role}?`, action: "Delete", success: "Role deleted.", danger: true,
    write: (query) => write("DELETE", path`/roles/${role}`, query),
  });

  /** @type {(query: {dry_run?: boolean}, old: string | undefined, ...added: Privilege[]) => ReturnType<typeof write>} */
  const replacePrivilege = (query, old, ...added) =>
    write("PUT", "", query,
      { ...settings(), privileges: [...(settings().privileges ?? []).filter(({ name }) => name !== old), ...added] });

  /** @param {Privilege} [privilege] */
  function editPrivilege(privilege) {
    const name = input(privilege?.name, { required: true, readonly: Boolean(privilege) });
    const match = select(Object.entries(scopeMatches), privilege?.scope_match);
    openChange({
      ...common, title: privilege ? "Edit privilege" : "New privilege", action: "Save", success: "Privilege saved.",
      body: [field("Name", name), field("Scopes compare", match)],
      write: (query) => replacePrivilege(query, privilege?.name, { name: name.value.trim(), scope_match: match.value || undefined }),
    });
  }

  /** @param {string} name */
  const deletePrivilege = (name) => openChange({
    ...common, title: `Delete the privilege ${name}?`, action: "Delete", success: "Privilege deleted.", danger: true,
    write: (query) => replacePrivilege(query, name),
  });

  const roleRows = Object.entries(roles).map(([role, held]) => [
    h("strong", {}, role),
    h("span", { class: "row" }, held.map((name) => tag(name))),
    [rowButton("Edit", role, () => editRole(role)), rowButton("Delete", role, () => deleteRole(role))],
  ]);
  const privilegeRows = privileges.map((own) => [
    h("strong", {}, own.name),
    scopeMatches[own.scope_match ?? ""],
    [rowButton("Edit", own.name, () => editPrivilege(own)), rowButton("Delete", own.name, () => deletePrivilege(own.name))],
  ]);
  return [
    card(cardTitle("Roles", button("New role", () => editRole())), roleRows.length ? table(["Role", "Privileges", ""], roleRows)
      : emptyState("No roles yet. A role bundles privileges under a name that people know, such as “editor”.")),
    card(cardTitle("Privileges", button("New privilege", () => editPrivilege())),
      privilegeRows.length ? table(["Privilege", "Scopes compare", ""], privilegeRows)
        : emptyState("No privileges yet. A privilege is an ability, such as “view”; a rule asks for it with has:view.")),
  ];
}
