// One row of the widget. Edits wait for Save, so that arrowing through the roles grants none of them.

/** @import {ChangeResult, PermitFields, StoredPermit} from "../lib/types.js" */
/** @import {Context} from "./view.js" */
import { find, send } from "../lib/api.js";
import { button, fill, h, note, rowButton, tag } from "../lib/dom.js";
import { editedDate, focusableIn, input } from "../lib/fields.js";
import { bindForm, openDialog, submitButton } from "../lib/form.js";
import { describePermit, formatUntil } from "../lib/format.js";
import { entitlementName, entitlementOf, keyOf, principalName, rolePicker } from "./pickers.js";

/**
 * Builds a permit's row, with controls if the caller may change it.
 * @param {Context} context
 * @param {StoredPermit} permit
 */
export function permitRow(context, permit) {
  return permit.editable ? editableRow(context, permit) : readOnlyRow(context, permit);
}

/**
 * @param {Context} context
 * @param {StoredPermit} permit
 */
function readOnlyRow(context, permit) {
  const holder = holderCell(context, permit, principalName(context, permit.principal));
  const level = context.picksRole && entitlementName(context, keyOf(permit));
  const details = h("span", { class: "soft" }, level && `${level} · `, describeEnd(context, permit));

  return h("li", { class: "permit" }, h("form", { class: "row" }, holder, details));
}

/**
 * @param {Context} context
 * @param {StoredPermit} permit
 */
function editableRow(context, permit) {
  const { labels } = context.plugins;
  const name = principalName(context, permit.principal);
  const writer = permitWriter(context, permit);

  const role = rolePicker(context, permit);
  focusableIn(role.element).ariaLabel = `${labels.role}: ${name}`;
  const date = input(permit.until?.slice(0, 10), { type: "date", "aria-label": `${labels.until}: ${name}` });

  const form = h("form", { class: "row" });
  const save = submitButton(labels.save);
  save.hidden = true;
  form.addEventListener("input", () => {
    save.hidden = false;
  });

  async function submit() {
    const { principal, scope, until } = writer.current();
    const result = await writer.change({ principal, scope, ...entitlementOf(role.value()), until: editedDate(date, until) });
    await context.onChanged(`${labels.saved}: ${name}`, result);
  }

  function confirmRemoval() {
    openDialog({
      title: `${labels.remove} ${name}?`,
      action: labels.remove,
      cancel: labels.cancel,
      danger: true,
      parent: context.frame,
      body: removalSummary(context, permit),
      onConflict: writer.onConflict,
      async submit() {
        const result = await writer.revoke();
        void context.onChanged(`${labels.removed}: ${name}`, result);
      },
    });
  }

  fill(
    form,
    holderCell(context, permit, name),
    context.picksRole && h("span", { class: "level" }, role.element),
    untilCell(describeEnd(context, permit), date),
    save,
    rowButton(labels.remove, name, confirmRemoval),
  );

  const feedback = bindForm(form, { submit, onConflict: writer.onConflict });
  return h("li", { class: "permit" }, form, feedback);
}

/**
 * Shows who holds a permit. Where there is no role column, a tag marks a permit that gives
 * something other than what the widget offers.
 * @param {Context} context
 * @param {StoredPermit} permit
 * @param {string} name
 */
function holderCell(context, permit, name) {
  const { labels } = context.plugins;
  const key = keyOf(permit);
  const isGroup = permit.principal.startsWith("group:");
  const isOffered = context.entitlements.some((entitlement) => keyOf(entitlement) === key);
  const needsRoleTag = !context.picksRole && !isOffered;

  const tags = [
    isGroup && [tag(labels.group), " "],
    needsRoleTag && [tag(entitlementName(context, key)), " "],
    permit.expired && tag(labels.expired, "warn"),
  ];

  return h("span", { class: "who" }, name, " ", tags);
}

/**
 * Shows the end date as a button, which gives way to the date field when pressed.
 * @param {string} text
 * @param {HTMLInputElement} date
 */
function untilCell(text, date) {
  const cell = h("span", { class: "until" });

  function edit() {
    fill(cell, date);
    date.focus();
  }

  return fill(cell, button(text, edit, "quiet"));
}

/**
 * @param {Context} context
 * @param {StoredPermit} permit
 */
function describeEnd({ plugins }, { until }) {
  const { labels } = plugins;
  return until ? `${labels.until} ${formatUntil(until)}` : labels.noEnd;
}

/**
 * Says what is about to be removed.
 * @param {Context} context
 * @param {StoredPermit} permit
 */
function removalSummary(context, permit) {
  const { labels } = context.plugins;
  const role = `${labels.role}: ${entitlementName(context, keyOf(permit))}`;
  const scope = permit.scope && ` · ${labels.scope}: ${permit.scope_label ?? permit.scope}`;

  return [h("p", {}, role, scope), permit.from_file && note("warn", labels.fromFileWarning)];
}

/**
 * Returns the functions that write one permit, unless a plugin vetoes. Each write names the version
 * that was last seen, which onConflict moves on.
 * @param {Context} context
 * @param {StoredPermit} permit
 */
function permitWriter({ plugins, route }, permit) {
  const permitRoute = `${route}/${permit.id}`;
  let stored = permit;

  /** @returns {PermitFields} */
  function current() {
    const { principal, role, privilege, scope, until } = stored;
    return { principal, role, privilege, scope, until };
  }

  /**
   * @param {PermitFields} body
   * @returns {Promise<ChangeResult>}
   */
  function change(body) {
    const write = () => send("PUT", permitRoute, { body, version: stored.version });
    return plugins.unlessVetoed({ action: "change", permit: body, previous: current() }, write);
  }

  /** @returns {Promise<ChangeResult>} */
  function revoke() {
    const write = () => send("DELETE", permitRoute, { version: stored.version });
    return plugins.unlessVetoed({ action: "revoke", permit: current() }, write);
  }

  async function onConflict() {
    /** @type {StoredPermit | undefined} */
    const newest = await find(route, { scope: permit.scope, q: permit.principal }, ({ id }) => id === permit.id);
    if (!newest) {
      return "The permit is gone.";
    }

    stored = newest;
    return `It is now ${describePermit(newest)}. Try again to go ahead anyway.`;
  }

  return { current, change, revoke, onConflict };
}
