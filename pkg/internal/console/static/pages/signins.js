// The browsers in which a person is signed in.

/** @import {Page, SignIn} from "../lib/types.js" */
import { get, path, send } from "../lib/api.js";
import { h, rowButton, tag } from "../lib/dom.js";
import { openDialog } from "../lib/form.js";
import { card, heading, table, time, toast } from "../lib/layout.js";
import { pagedList } from "../lib/list.js";

// In order, since each browser also claims to be those after it.
const browsers = { Edg: "Edge", Firefox: "Firefox", Chrome: "Chrome", Safari: "Safari" };
const systems = { Android: "Android", iPhone: "iPhone", iPad: "iPad", Windows: "Windows", Mac: "macOS", Linux: "Linux" };

/** @param {string} agent */
const browserName = (agent) => [browsers, systems]
  .map((names) => Object.entries(names).find(([mark]) => agent.includes(mark))?.[1])
  .filter(Boolean).join(" on ") || agent || "Unknown";

export const signInsPage = async () =>
  [heading("My sign-ins", "Sign out any browser that you do not recognise."), card(await signInList())];

/** @param {string} [user] by default the visitor */
export async function signInList(user) {
  /** @param {SignIn} signIn */
  const end = ({ id, browser, current }) => openDialog({
    title: current ? "Sign this browser out?" : `Sign out ${browserName(browser)}?`, action: "Sign out", danger: true,
    async submit() {
      await send("DELETE", path`/signins/${id}`, { query: { user } });
      toast("Signed out.");
      void list.reload();
    },
  });
  /** @type {ReturnType<typeof pagedList<SignIn>>} */
  const list = pagedList({
    load: () => /** @type {Promise<Page<SignIn>>} */ (get("/signins", { user })),
    searchable: false,
    empty: "No browser is signed in. Passwords sent with each request, and tokens, do not show here.",
    render: (signIns) => table(["Browser", "Address", "Signed in", "Last seen", ""], signIns.map((signIn) => [
      [h("strong", { title: signIn.browser }, browserName(signIn.browser)), " ", signIn.current && tag("this one", "good")],
      signIn.client, time(signIn.created), time(signIn.last_seen),
      rowButton("Sign out", browserName(signIn.browser), () => end(signIn)),
    ])),
  });
  await list.ready;
  return list.element;
}
