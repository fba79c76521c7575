// Calls to the API, which lives beside these files on whatever host served them.

/** @import {Page} from "./types.js" */

/**
 * @typedef {Record<string, string | number | boolean | undefined>} Query
 *
 * @typedef {object} SendOptions
 * @property {Query} [query]
 * @property {object} [body] a Blob is sent as CSV, and anything else as JSON
 * @property {string} [version] makes the call fail with 412 if the row has changed since
 * @property {(fraction: number) => void} [onProgress] reports on the upload
 */

const root = new URL("../../", import.meta.url).href;

/**
 * Messages by status, for failures that come from the network or a proxy and so have no detail.
 * @type {Record<number, string>}
 */
const proxyErrors = {
  0: "Postern cannot be reached. Check your connection, and try again.",
  413: "That is too large to send.",
};

/** Fires "signed-out" when a call shows that the browser must visit the sign-in page. */
export const session = new EventTarget();

/** A call that failed. */
export class ApiError extends Error {
  /**
   * @param {number} status 0 if there was no answer
   * @param {string} message
   * @param {boolean} [hasSignInPage] whether visiting the sign-in page would help
   */
  constructor(status, message, hasSignInPage = false) {
    super(message);
    this.status = status;
    this.hasSignInPage = hasSignInPage;
  }
}

/**
 * Returns the HTTP status of a failed call, and undefined for any other error.
 * @param {unknown} error
 */
export function statusOf(error) {
  return error instanceof ApiError ? error.status : undefined;
}

/** Returns the address of the sign-in page, with a way back to the current page. */
export function signInURL() {
  const currentPage = location.pathname + location.search + location.hash;
  return `${root}signin?return=${encodeURIComponent(currentPage)}`;
}

/**
 * A template tag that percent-encodes its values: path`/groups/${"a/b"}` is "/groups/a%2Fb".
 * @param {TemplateStringsArray} parts
 * @param {(string | number)[]} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

/**
 * Encodes a query, leaving out what is not set. The result is empty or starts with "?".
 * @param {Query} query
 */
export function queryString(query) {
  const pairs = Object.entries(query)
    .filter(([, value]) => value)
    .map(([name, value]) => [name, String(value)]);

  return pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : "";
}

/**
 * Returns the full address of a route.
 * @param {string} route
 * @param {Query} [query]
 */
export function apiURL(route, query = {}) {
  return `${root}api/v1${route}${queryString(query)}`;
}

/**
 * Calls a route, and resolves with its JSON or rejects with an ApiError. It uses XMLHttpRequest,
 * since fetch cannot report an upload's progress.
 * @template T
 * @param {string} method
 * @param {string} route
 * @param {SendOptions} [options]
 * @returns {Promise<T>}
 */
export function send(method, route, { query, body, version, onProgress } = {}) {
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    request.open(method, apiURL(route, query));
    request.responseType = "json";
    request.setRequestHeader("X-Requested-With", "Postern");
    if (version) {
      request.setRequestHeader("If-Match", version);
    }

    if (onProgress) {
      request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    }

    request.onloadend = () => {
      if (succeeded(request)) {
        resolve(request.response);
      } else {
        reject(errorOf(request));
      }
    };

    if (body instanceof Blob) {
      request.setRequestHeader("Content-Type", "text/csv");
      request.send(body);
    } else if (body) {
      request.setRequestHeader("Content-Type", "application/json");
      request.send(JSON.stringify(body));
    } else {
      request.send();
    }
  });
}

/**
 * Reports whether a finished call succeeded. A 200 that is not JSON did not come from the API.
 * @param {XMLHttpRequest} request
 */
function succeeded({ status, response }) {
  return status === 204 || (status === 200 && Boolean(response));
}

/**
 * Turns a failed call into an error, and fires "signed-out" if signing in would help.
 * @param {XMLHttpRequest} request
 */
function errorOf(request) {
  const { status, response } = request;

  const hasSignInPage = status === 401 && request.getResponseHeader("WWW-Authenticate") === "Bearer";
  if (hasSignInPage) {
    session.dispatchEvent(new Event("signed-out"));
  }

  const message = response?.detail ?? proxyErrors[status] ?? `An unexpected answer came back, with status ${status}.`;
  return new ApiError(status, message, hasSignInPage);
}

/**
 * Reads a route.
 * @template T
 * @param {string} route
 * @param {Query} [query]
 * @returns {Promise<T>}
 */
export function get(route, query) {
  return send("GET", route, { query });
}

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
    /** @type {Page<T>} */
    const { items, total } = await get(route, { ...query, limit, offset });

    const found = items.find(matches);
    const isLastPage = offset + limit >= total;
    if (found || isLastPage) {
      return found;
    }
  }
}
