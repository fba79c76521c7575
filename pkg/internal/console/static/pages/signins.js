// The browsers in which a person is signed in.

/** @import {SignIn} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { h, rowButton, tag } from "../lib/dom.js";
import { openDialog } from "../lib/form.js";
import { card, heading, table, time, toast } from "../lib/layout.js";
import { PagedList } from "../lib/list.js";

// Names by what marks them in a User-Agent header. The order matters, since each browser also
// claims to be those after it.
const browsers = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const systems = { Android: "Android", iPhone: "iPhone", iPad: "iPad", Windows: "Windows", Mac: "macOS", Linux: "Linux" };

export async function signInsPage() {
  const list = await signInList();
  return [heading("My sign-ins", "Sign out any browser that you do not recognise."), card(list)];
}

/**
 * Lists a person's sign-ins, each with a button that ends it.
 * @param {string} [user] by default the visitor
 */
export async function signInList(user) {
  /** @param {SignIn} signIn */
  function confirmSignOut({ id, browser, current }) {
    openDialog({
      title: current ? "Sign this browser out?" : `Sign out ${browserName(browser)}?`,
      action: "Sign out",
      danger: true,
      async submit() {
        await send("DELETE", path`/signins/${id}`, { query: { user } });
        toast("Signed out.");
        void list.reload();
      },
    });
  }

  /** @param {SignIn} signIn */
  function signInCells(signIn) {
    const name = browserName(signIn.browser);

    return [
      [h("strong", { title: signIn.browser }, name), " ", signIn.current && tag("this one", "good")],
      signIn.client,
      time(signIn.created),
      time(signIn.last_seen),
      rowButton("Sign out", name, () => confirmSignOut(signIn)),
    ];
  }

  /** @type {PagedList<SignIn>} */
  const list = new PagedList({
    load: () => get("/signins", { user }),
    searchable: false,
    empty: "No browser is signed in. Passwords sent with each request, and tokens, do not show here.",
    render: (signIns) => table(["Browser", "Address", "Signed in", "Last seen", ""], signIns.map(signInCells)),
  });
  await list.reload();

  return list.element;
}

/**
 * Shortens a User-Agent header, as in "Firefox on Linux". One that is not recognised stays whole.
 * @param {string} userAgent
 */
function browserName(userAgent) {
  const recognised = [firstMatch(browsers, userAgent), firstMatch(systems, userAgent)].filter(Boolean);
  if (recognised.length > 0) {
    return recognised.join(" on ");
  }

  return userAgent || "Unknown";
}

/**
 * @param {Record<string, string>} namesByMark
 * @param {string} userAgent
 */
function firstMatch(namesByMark, userAgent) {
  const mark = Object.keys(namesByMark).find((candidate) => userAgent.includes(candidate));
  return mark && namesByMark[mark];
}
