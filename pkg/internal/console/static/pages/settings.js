// An application's settings.

/** @import {Application, ChangeResult, Settings} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { openChange } from "../lib/change.js";
import { button, fill, h } from "../lib/dom.js";
import { checkbox, field, fieldRow, input, optional, select, words } from "../lib/fields.js";
import { bindForm, submitButton, warningNotes } from "../lib/form.js";
import { sentence } from "../lib/format.js";
import { card, cardTitle, go, refresh, toast } from "../lib/layout.js";

const pathHandling = {
  splits_encoded_slash: "Splits at %2F", cuts_parameters: "Cuts at ;", decodes_twice: "Decodes twice", ignores_case: "Ignores case",
};

/**
 * Follows an application's version through stale writes.
 * @param {Application} application
 */
export function trackApplication(application) {
  const route = path`/applications/${application.name}`;
  let newest = application;
  return {
    settings: () => newest.settings,
    /** @type {(method: string, below: string, query: {dry_run?: boolean}, body?: object) => Promise<ChangeResult>} */
    write: (method, below, query, body) => send(method, route + below, { query, body, version: newest.version }),
    async onConflict() {
      const before = /** @type {Record<string, unknown>} */ (newest.settings);
      newest = await get(route);
      const after = /** @type {Record<string, unknown>} */ (newest.settings);
      const changed = Object.keys({ ...before, ...after }).filter((key) => !same(before[key], after[key]));
      return `They changed: ${changed.join(", ") || "its rows"}. Try again to make your change on top of theirs.`;
    },
  };
}

/** @type {(a: unknown, b: unknown) => boolean} */
const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);

/** @param {Settings} settings */
function settingsFields(settings) {
  const sites = h("textarea", { rows: 3, spellcheck: "false" }, settings.sites?.join("\n"));
  const [message, contact] = [input(settings.refusal?.message), input(settings.refusal?.contact)];
  const origins = h("textarea", { rows: 2, spellcheck: "false" }, settings.allowed_origins?.join("\n"));
  const hook = input(settings.fallback_hook, { placeholder: "None" });
  const superadmins = checkbox("Superadmins hold every privilege", settings.superadmins ?? true);
  const challenge = checkbox("Ask for other credentials when someone is refused", settings.denied_status === 401,
    "401 instead of 403.");
  const password = checkbox("Let the application see the password", settings.pass_authorization,
    "Passes the Authorization header and Postern's cookie on.");
  const preflight = checkbox("Pass CORS preflights without signing in", settings.preflight);
  const webdav = checkbox("It is a WebDAV server", settings.upstream?.webdav,
    "Deleting, locking or listing a whole folder then needs access to all that is in it.");
  const upstream = Object.entries(pathHandling).map(([key, label]) =>
    ({ key, label, menu: select([["", "Unknown"], ["true", "Yes"], ["false", "No"]], String(settings.upstream?.[key])) }));
  return {
    body: [
      field("Sites", sites, { hint: "One a line: a host, *.domain or *, each with an optional path such as /calendar." }),
      fieldRow(field("Message for those who are refused", message, { wide: true }), field("Whom they can contact", contact)),
      h("div", {}, [superadmins, challenge, password, preflight, webdav].map(({ element }) => element)),
      h("details", {}, h("summary", {}, "Advanced"), h("div", { class: "stack" },
        h("p", { class: "soft" }, "How the application reads paths. Where that is unknown, a request must pass both ways."),
        fieldRow(upstream.map(({ label, menu }) => field(label, menu))),
        field("Allowed origins", origins,
          { hint: "One a line: the sites whose pages may frame or call this application, such as https://learn.example.org." }),
        field("Fallback hook", hook, { hint: "Asked about privileges that no permit grants." }))),
    ],
    /** @returns {Record<string, unknown>} */
    read: () => ({
      sites: words(sites),
      refusal: { message: optional(message), contact: optional(contact) },
      superadmins: superadmins.box.checked,
      denied_status: challenge.box.checked ? 401 : undefined,
      pass_authorization: password.box.checked,
      preflight: preflight.box.checked,
      allowed_origins: words(origins),
      fallback_hook: optional(hook),
      upstream: {
        ...Object.fromEntries(upstream.filter(({ menu }) => menu.value).map(({ key, menu }) => [key, menu.value === "true"])),
        webdav: webdav.box.checked || undefined,
      },
    }),
  };
}

/** @param {Application} application */
export function settingsTab(application) {
  const { settings, write, onConflict } = trackApplication(application);
  const { body, read } = settingsFields(application.settings);
  const initial = read();
  // Only edited keys are laid over the newest settings, so that a second try keeps the other person's change.
  const edits = () => Object.fromEntries(Object.entries(read()).filter(([key, value]) => !same(value, initial[key])));
  /** @param {{dry_run?: boolean}} query */
  const save = (query) => write("PUT", "", query, { ...settings(), ...edits() });
  const form = h("form", { class: "stack" });
  const feedback = bindForm(form, {
    onConflict,
    preview: async () => Object.keys(edits()).length > 0 && warningNotes((await save({ dry_run: true })).warnings),
    async submit() {
      toast("Settings saved.", ...(await save({})).warnings.map(sentence));
      refresh();
    },
  });
  const remove = () => openChange({
    title: `Delete ${application.name}?`, action: "Delete", success: "Application deleted.", danger: true, onConflict,
    write: (query) => write("DELETE", "", query),
    done: () => go("#/applications"),
  });
  return [
    card(fill(form, body, feedback, h("div", {}, submitButton("Save settings")))),
    card(cardTitle("Delete this application", button("Delete application", remove)),
      h("p", { class: "soft" }, "Its rules, permits and tokens go with it. History can bring back all but the tokens.")),
  ];
}
