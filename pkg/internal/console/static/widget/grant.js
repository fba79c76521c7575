// The widget's form for adding someone.

/** @import {ChangeResult} from "../lib/types.js" */
/** @import {Context} from "./view.js" */
import { send } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { field, fieldRow, focusableIn, input, optional } from "../lib/fields.js";
import { bindForm, submitButton } from "../lib/form.js";
import { entitlementOf, principalName, principalPicker, rolePicker, scopePicker } from "./pickers.js";

/**
 * @param {Context} context
 * @param {() => void} onAttempt
 */
export function grantForm(context, onAttempt) {
  const { plugins, route, picksRole, picksScope } = context;
  const { labels } = plugins;
  const [role, scope, until] = [rolePicker(context), scopePicker(context), input("", { type: "date" })];
  let principal = principalPicker(context);
  const principalField = () => field(labels.principal, principal.element, { wide: true });
  const form = h("form", { class: "grant stack" });

  async function submit() {
    onAttempt();
    const permit = {
      principal: principal.value(), ...entitlementOf(role.value()), scope: scope.value() || undefined, until: optional(until),
    };
    /** @type {ChangeResult} */
    const outcome = await plugins.unlessVetoed({ action: "grant", permit }, () => send("POST", route, { body: permit }));
    // The other fields stay, since people are often added in batches.
    const used = principal.element.parentElement;
    principal = principalPicker(context);
    used?.replaceWith(principalField());
    /** @type {HTMLElement} */ (focusableIn(principal.element)).focus();
    await context.changed(`${labels.added}: ${principalName(context, permit.principal)}`, outcome);
  }

  return fill(form, fieldRow(
    principalField(),
    picksRole && field(labels.role, role.element),
    picksScope && field(labels.scope, scope.element),
    field(`${labels.until} (${labels.optional})`, until),
    submitButton(labels.add),
  ), bindForm(form, { submit }));
}
