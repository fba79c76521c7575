// One row of the widget. Edits wait for Save, so that arrowing through the roles grants none of them.

/** @import {ChangeResult, PermitFields, StoredPermit} from "../lib/types.js" */
/** @import {Context} from "./view.js" */
import { find, send } from "../lib/api.js";
import { button, fill, h, note, rowButton, tag } from "../lib/dom.js";
import { focusableIn, input, optional } from "../lib/fields.js";
import { bindForm, openDialog, submitButton } from "../lib/form.js";
import { formatUntil, describePermit } from "../lib/format.js";
import { entitlementName, entitlementOf, keyOf, principalName, rolePicker } from "./pickers.js";

/** @type {(permit: PermitFields) => PermitFields} */
const fieldsOf = ({ principal, role, privilege, scope, until }) => ({ principal, role, privilege, scope, until });

/**
 * @param {Context} context
 * @param {StoredPermit} permit
 */
export function permitRow(context, permit) {
  const { plugins, route, entitlements, picksRole } = context;
  const { labels } = plugins;
  const name = principalName(context, permit.principal);
  const who = h("span", { class: "who" }, name, " ",
    permit.principal.startsWith("group:") && [tag(labels.group), " "],
    !picksRole && !entitlements.some((entitlement) => keyOf(entitlement) === keyOf(permit)) && [tag(entitlementName(context, keyOf(permit))), " "],
    permit.expired && tag(labels.expired, "warn"));
  const ending = permit.until ? `${labels.until} ${formatUntil(permit.until)}` : labels.noEnd;
  const form = h("form", { class: "row" });
  if (!permit.editable) {
    const level = picksRole && entitlementName(context, keyOf(permit));
    return h("li", { class: "permit" }, fill(form, who, h("span", { class: "soft" }, level && `${level} · `, ending)));
  }

  let stored = permit;
  const role = rolePicker(context, permit);
  focusableIn(role.element).ariaLabel = `${labels.role}: ${name}`;
  const date = input(permit.until?.slice(0, 10), { type: "date", "aria-label": `${labels.until}: ${name}` });
  const until = h("span", { class: "until" });
  until.append(button(ending, () => {
    fill(until, date);
    date.focus();
  }, "quiet"));
  const save = submitButton(labels.save);
  save.hidden = true;
  form.addEventListener("input", () => (save.hidden = false));

  async function onConflict() {
    /** @type {StoredPermit | undefined} */
    const newest = await find(route, { scope: permit.scope, q: permit.principal }, ({ id }) => id === permit.id);
    if (!newest) return "The permit is gone.";
    stored = newest;
    return `It is now ${describePermit(newest)}. Try again to go ahead anyway.`;
  }

  async function submit() {
    // An untouched date keeps its time of day, which the field cannot show.
    const end = date.value === date.defaultValue ? stored.until : optional(date);
    const body = { principal: stored.principal, scope: stored.scope, ...entitlementOf(role.value()), until: end };
    /** @type {ChangeResult} */
    const outcome = await plugins.unlessVetoed({ action: "change", permit: body, previous: fieldsOf(stored) },
      () => send("PUT", `${route}/${stored.id}`, { body, version: stored.version }));
    await context.changed(`${labels.saved}: ${name}`, outcome);
  }

  const remove = () => openDialog({
    title: `${labels.remove} ${name}?`, action: labels.remove, cancel: labels.cancel, danger: true, parent: context.frame, onConflict,
    body: [
      h("p", {}, `${labels.role}: ${entitlementName(context, keyOf(permit))}`,
        permit.scope && ` · ${labels.scope}: ${permit.scope_label ?? permit.scope}`),
      permit.from_file && note("warn", labels.fromFileWarning),
    ],
    async submit() {
      /** @type {ChangeResult} */
      const outcome = await plugins.unlessVetoed({ action: "revoke", permit: fieldsOf(stored) },
        () => send("DELETE", `${route}/${stored.id}`, { version: stored.version }));
      void context.changed(`${labels.removed}: ${name}`, outcome);
    },
  });

  fill(form, who, picksRole && h("span", { class: "level" }, role.element), until, save, rowButton(labels.remove, name, remove));
  return h("li", { class: "permit" }, form, bindForm(form, { submit, onConflict }));
}
