// Calls to the API, which lives beside these files on whatever host served them.

/** @typedef {Record<string, string | number | boolean | undefined>} Query */

const root = new URL("../../", import.meta.url).href;

/** Fires "signed-out" when a call shows that the browser must visit the sign-in page. */
export const session = new EventTarget();

export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no answer
   * @param {string} message
   */
  constructor(status, message, hasSignInPage = false) {
    super(message);
    this.status = status;
    this.hasSignInPage = hasSignInPage;
  }
}

/** @param {unknown} error */
export const statusOf = (error) => (error instanceof ApiError ? error.status : undefined);

export const signInURL = () => `${root}signin?return=${encodeURIComponent(location.pathname + location.search + location.hash)}`;

/**
 * A template tag that percent-encodes its values.
 * @param {TemplateStringsArray} parts
 * @param {(string | number)[]} values
 */
export const path = (parts, ...values) => String.raw(parts, ...values.map(encodeURIComponent));

/**
 * Leaves out what is not set; the result is empty or starts with "?".
 * @param {Query} query
 */
export function queryString(query) {
  const pairs = Object.entries(query).filter(([, value]) => value).map(([name, value]) => [name, String(value)]);
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

/** @type {(route: string, query?: Query) => string} */
export const apiURL = (route, query = {}) => `${root}api/v1${route}${queryString(query)}`;

/**
 * Uses XMLHttpRequest, since fetch cannot report an upload's progress.
 * @template T
 * @param {string} method
 * @param {string} route
 * @param {{query?: Query, body?: object, version?: string, onProgress?: (fraction: number) => void}} [options] a Blob is sent as CSV
 * @returns {Promise<T>}
 */
export function send(method, route, { query, body, version, onProgress } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, apiURL(route, query));
    request.responseType = "json";
    request.setRequestHeader("X-Requested-With", "Postern");
    if (version) request.setRequestHeader("If-Match", version);
    if (body) request.setRequestHeader("Content-Type", body instanceof Blob ? "text/csv" : "application/json");
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => {
      if (request.status === 204 || (request.status === 200 && request.response)) resolve(request.response);
      else reject(errorOf(request));
    };
    request.send(body instanceof Blob ? body : body && JSON.stringify(body));
  });
}

/** @param {XMLHttpRequest} request */
function errorOf(request) {
  const { status } = request;
  const hasSignInPage = status === 401 && request.getResponseHeader("WWW-Authenticate") === "Bearer";
  if (hasSignInPage) session.dispatchEvent(new Event("signed-out"));
  /** @type {Record<number, string>} */
  const proxyErrors = { 0: "Postern cannot be reached. Check your connection, and try again.", 413: "That is too large to send." };
  const message = request.response?.detail ?? proxyErrors[status] ?? `An unexpected answer came back, with status ${status}.`;
  return new ApiError(status, message, hasSignInPage);
}

/** @type {<T>(route: string, query?: Query) => Promise<T>} */
export const get = (route, query) => send("GET", route, { query });

/**
 * Looks through a list for a row that has no route of its own.
 * @template T
 * @param {string} route
 * @param {Query} query
 * @param {(item: T) => boolean} matches
 */
export async function find(route, query, matches) {
  const limit = 1000;
  for (let offset = 0; ; offset += limit) {
    /** @type {import("./types.js").Page<T>} */
    const { items, total } = await get(route, { ...query, limit, offset });
    const found = items.find(matches);
    if (found || offset + limit >= total) return found;
  }
}
