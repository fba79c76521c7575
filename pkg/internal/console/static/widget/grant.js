// The widget's form for adding someone.

/** @import {ChangeResult} from "../lib/types.js" */
/** @import {Context} from "./view.js" */
import { send } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { field, fieldRow, focusableIn, input, optional } from "../lib/fields.js";
import { bindForm, submitButton } from "../lib/form.js";
import { entitlementOf, principalName, principalPicker, rolePicker, scopePicker } from "./pickers.js";

/**
 * Builds the form that gives a permit.
 * @param {Context} context
 * @param {() => void} onAttempt runs as each submission starts
 */
export function grantForm(context, onAttempt) {
  const { plugins, route, picksRole, picksScope } = context;
  const { labels } = plugins;

  const role = rolePicker(context);
  const scope = scopePicker(context);
  const until = input("", { type: "date" });
  let principal = principalPicker(context);

  function principalField() {
    return field(labels.principal, principal.element, { wide: true });
  }

  /** Empties the principal by making a new picker, since a plugin's cannot be told to clear itself. */
  function resetPrincipal() {
    const oldField = principal.element.parentElement;
    principal = principalPicker(context);
    oldField?.replaceWith(principalField());

    const control = /** @type {HTMLElement} */ (focusableIn(principal.element));
    control.focus();
  }

  async function submit() {
    onAttempt();

    const permit = {
      principal: principal.value(),
      ...entitlementOf(role.value()),
      scope: scope.value() || undefined,
      until: optional(until),
    };
    /** @type {ChangeResult} */
    const result = await plugins.unlessVetoed({ action: "grant", permit }, () => send("POST", route, { body: permit }));

    resetPrincipal(); // the other fields stay, since people are often added in batches
    await context.onChanged(`${labels.added}: ${principalName(context, permit.principal)}`, result);
  }

  const fields = fieldRow(
    principalField(),
    picksRole && field(labels.role, role.element),
    picksScope && field(labels.scope, scope.element),
    field(`${labels.until} (${labels.optional})`, until),
    submitButton(labels.add),
  );

  const form = h("form", { class: "grant stack" });
  const feedback = bindForm(form, { submit });
  return fill(form, fields, feedback);
}
