// An application's settings.

/** @import {Option} from "../lib/fields.js" */
/** @import {Application, Settings} from "../lib/types.js" */
/** @import {ApplicationWriter} from "./application-writer.js" */
import { openChange } from "../lib/change.js";
import { button, fill, h, stack } from "../lib/dom.js";
import { checkbox, field, fieldRow, input, optional, select, words } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { sentence } from "../lib/format.js";
import { card, cardTitle, go, refresh, toast } from "../lib/layout.js";
import { applicationWriter, changedKeys } from "./application-writer.js";

/** What an application may do to a path, by the keys of its upstream settings. */
const pathHandling = {
  splits_encoded_slash: "Splits at %2F",
  cuts_parameters: "Cuts at ;",
  decodes_twice: "Decodes twice",
  ignores_case: "Ignores case",
};

/** @type {Option[]} */
const yesNoOrUnknown = [
  ["", "Unknown"],
  ["true", "Yes"],
  ["false", "No"],
];

/** @param {Application} application */
export function settingsTab(application) {
  const writer = applicationWriter(application);
  const deleteButton = button("Delete application", () => deleteApplication(application.name, writer));

  return [
    card(settingsForm(application.settings, writer)),
    card(
      cardTitle("Delete this application", deleteButton),
      h("p", { class: "soft" }, "Its rules, permits and tokens go with it. History can bring back all but the tokens."),
    ),
  ];
}

/**
 * @param {Settings} settings
 * @param {ApplicationWriter} writer
 */
function settingsForm(settings, writer) {
  const controls = settingsControls(settings);
  const initial = readSettings(controls);

  /** Returns the edited settings alone, so that a second try after a conflict keeps the other person's change. */
  function readEdits() {
    const current = readSettings(controls);
    const entries = changedKeys(initial, current).map((key) => [key, current[key]]);
    return /** @type {Settings} */ (Object.fromEntries(entries));
  }

  async function preview() {
    const edits = readEdits();
    if (Object.keys(edits).length === 0) {
      return null;
    }

    const { warnings } = await writer.updateSettings({ dry_run: true }, edits);
    return warningNotes(warnings);
  }

  async function submit() {
    const { warnings } = await writer.updateSettings({}, readEdits());
    toast("Settings saved.", ...warnings.map(sentence));
    refresh();
  }

  const form = h("form", { class: "stack" });
  const feedback = bindForm(form, { preview, submit, onConflict: writer.onConflict });
  const save = h("div", {}, submitButton("Save settings"));
  return fill(form, basicFields(controls), advancedFields(controls), feedback, save);
}

/** @typedef {ReturnType<typeof settingsControls>} Controls */

/**
 * Builds a control for each setting, filled in.
 * @param {Settings} settings
 */
function settingsControls(settings) {
  const pathMenus = Object.entries(pathHandling).map(([key, label]) => {
    const menu = select(yesNoOrUnknown, String(settings.upstream?.[key]));
    return { key, label, menu };
  });

  return {
    sites: h("textarea", { rows: 3, spellcheck: "false" }, settings.sites?.join("\n")),
    message: input(settings.refusal?.message),
    contact: input(settings.refusal?.contact),
    superadmins: checkbox("Superadmins hold every privilege", settings.superadmins ?? true),
    challenge: checkbox(
      "Ask for other credentials when someone is refused",
      settings.denied_status === 401,
      "401 instead of 403.",
    ),
    passAuthorization: checkbox(
      "Let the application see the password",
      settings.pass_authorization,
      "Passes the Authorization header and Postern's cookie on.",
    ),
    preflight: checkbox("Pass CORS preflights without signing in", settings.preflight),
    webdav: checkbox(
      "It is a WebDAV server",
      settings.upstream?.webdav,
      "Deleting, locking or listing a whole folder then needs access to all that is in it.",
    ),
    pathMenus,
    origins: h("textarea", { rows: 2, spellcheck: "false" }, settings.allowed_origins?.join("\n")),
    hook: input(settings.fallback_hook, { placeholder: "None" }),
  };
}

/** @param {Controls} controls */
function basicFields({ sites, message, contact, superadmins, challenge, passAuthorization, preflight, webdav }) {
  const switches = [superadmins, challenge, passAuthorization, preflight, webdav].map(({ element }) => element);

  return [
    field("Sites", sites, { hint: "One a line: a host, *.domain or *, each with an optional path such as /calendar." }),
    fieldRow(
      field("Message for those who are refused", message, { wide: true }),
      field("Whom they can contact", contact),
    ),
    h("div", {}, switches),
  ];
}

/** @param {Controls} controls */
function advancedFields({ pathMenus, origins, hook }) {
  const fields = stack(
    h("p", { class: "soft" }, "How the application reads paths. Where that is unknown, a request must pass both ways."),
    fieldRow(pathMenus.map(({ label, menu }) => field(label, menu))),
    field("Allowed origins", origins, {
      hint: "One a line: the sites whose pages may frame or call this application, such as https://learn.example.org.",
    }),
    field("Fallback hook", hook, { hint: "Asked about privileges that no permit grants." }),
  );

  return h("details", {}, h("summary", {}, "Advanced"), fields);
}

/**
 * @param {Controls} controls
 * @returns {Settings}
 */
function readSettings(controls) {
  /** @type {Settings["upstream"]} */
  const upstream = {};
  for (const { key, menu } of controls.pathMenus) {
    if (menu.value) {
      upstream[key] = menu.value === "true";
    }
  }

  if (controls.webdav.box.checked) {
    upstream.webdav = true;
  }

  return {
    sites: words(controls.sites),
    refusal: { message: optional(controls.message), contact: optional(controls.contact) },
    superadmins: controls.superadmins.box.checked,
    denied_status: controls.challenge.box.checked ? 401 : undefined,
    pass_authorization: controls.passAuthorization.box.checked,
    preflight: controls.preflight.box.checked,
    allowed_origins: words(controls.origins),
    fallback_hook: optional(controls.hook),
    upstream,
  };
}

/**
 * @param {string} name
 * @param {ApplicationWriter} writer
 */
function deleteApplication(name, writer) {
  openChange({
    title: `Delete ${name}?`,
    action: "Delete",
    success: "Application deleted.",
    danger: true,
    write: (query) => writer.write("DELETE", "", query),
    onConflict: writer.onConflict,
    done: () => go("#/applications"),
  });
}
