// Asks Postern what the person behind a request may do.
//
//   const postern = new Client({ url: "http://127.0.0.1:9180", application: "calendar", token });
//   await postern.permits(request).assert("delete", calendarId);
//
// The person is the one in the Remote-User header, so the application must be
// reachable only through a proxy that Postern guards.

/** @typedef {string | number | bigint} Scope */
/** @typedef {{ get(name: string): string | null }} FetchHeaders */
/** @typedef {{ headers: FetchHeaders | Record<string, string | string[] | undefined> }} IncomingRequest */
/** @typedef {{ user: string, privilege: string, scope?: string, assert: boolean }} Question */
/** @typedef {{ allowed: boolean, message?: string, contact?: string, reference?: string }} Answer */

const maxAnswerBytes = 64 << 10;

/** Postern gave no answer. This is neither a yes nor a no. */
export class PosternError extends Error {
  name = "PosternError";

  /**
   * @param {string} detail
   * @param {number} posternStatus
   */
  constructor(detail, posternStatus) {
    super(detail);
    /**
     * 4xx if the question or the token is wrong; 0 if Postern was not reached.
     * It is not called status, which frameworks would send to the visitor.
     */
    this.posternStatus = posternStatus;
  }
}

/** A failed assert, and a ready 403. Its user, message, contact and reference are plain text. */
export class Denied extends Error {
  name = "Denied";
  status = 403;

  /** @param {{ user?: string, message?: string, contact?: string, reference?: string, accept?: string }} refusal */
  constructor({ user = "", message = "", contact = "", reference = "", accept = "" }) {
    super(message || "You do not have permission to do this.");
    this.user = user;
    this.contact = contact;
    this.reference = reference;

    const asHTML = accept.includes("text/html");
    /** @type {Record<string, string>} */
    this.headers = {
      "Content-Type": asHTML ? "text/html; charset=utf-8" : "application/problem+json",
      "Cache-Control": "no-store",
      "X-Content-Type-Options": "nosniff",
    };
    /** HTML if the request accepts that, and else JSON. */
    this.body = asHTML ? refusalPage(this) : refusalProblem(this);
  }

  /**
   * Answers a request of node:http or Express.
   * @param {{ writeHead(status: number, headers: Record<string, string>): unknown, end(body: string): unknown }} response
   */
  send(response) {
    response.writeHead(this.status, this.headers);
    response.end(this.body);
  }

  /**
   * Returns the answer for a handler of the Fetch API.
   * @returns {Response}
   */
  toResponse() {
    return new Response(this.body, { status: this.status, headers: this.headers });
  }
}

/** One application's client of Postern. */
export class Client {
  #endpoint;
  #application;
  #token;
  #timeoutMs;
  /** @type {WeakMap<IncomingRequest, Permits>} */
  #permits = new WeakMap();

  /**
   * @param {object} config
   * @param {string} config.url Postern's listen address
   * @param {string} config.application
   * @param {string} config.token from: postern token create --application NAME
   * @param {number} [config.timeoutMs] of one call; the default is 8 seconds
   */
  constructor({ url, application, token, timeoutMs = 8000 }) {
    if (!/^https?:\/\/[^@]+$/.test(url)) {
      throw new TypeError("url must be Postern's listen address, as in http://127.0.0.1:9180");
    }

    // fetch would quote a malformed header, token and all, in its error.
    if (typeof token !== "string" || !/^[!-~]+$/.test(token.trim())) {
      throw new TypeError("token must come from: postern token create --application NAME");
    }

    if (!Number.isInteger(timeoutMs) || timeoutMs <= 0) {
      throw new TypeError("timeoutMs must be a positive integer");
    }

    this.#endpoint = `${url.replace(/\/+$/, "")}/postern/api/v1/check`;
    this.#application = application;
    this.#token = token.trim();
    this.#timeoutMs = timeoutMs;
  }

  /**
   * Returns the Permits of a node:http or Fetch API request, the same one each time.
   * @param {IncomingRequest} request
   * @returns {Permits}
   */
  permits(request) {
    const existing = this.#permits.get(request);
    if (existing) {
      return existing;
    }

    const user = decodeUser(header(request, "remote-user"));
    const permits = new Permits((question) => this.#check(question), user, header(request, "accept"));
    this.#permits.set(request, permits);
    return permits;
  }

  /**
   * Asks Postern. Anything but a clear yes or no is a PosternError.
   * @param {Question} question
   * @returns {Promise<Answer>}
   */
  async #check(question) {
    const { status, text } = await this.#post(question);

    const answer = parseOrNull(text);
    if (status !== 200 || typeof answer?.allowed !== "boolean") {
      throw new PosternError(answer?.detail || `an unexpected answer with status ${status}`, status);
    }

    return answer;
  }

  /**
   * Sends a question, and returns whatever comes back.
   * @param {Question} question
   */
  async #post(question) {
    try {
      const response = await fetch(this.#endpoint, {
        method: "POST",
        headers: { Authorization: `Bearer ${this.#token}`, "Content-Type": "application/json" },
        body: JSON.stringify({ application: this.#application, ...question }),
        redirect: "manual",
        signal: AbortSignal.timeout(this.#timeoutMs),
      });

      return { status: response.status, text: await readBounded(response) };
    } catch (error) {
      const cause = error instanceof Error && error.cause ? error.cause : error;

      // Only its text is kept: a parser's error holds what the peer sent, which may echo the request.
      throw new PosternError(`Postern was not reached: ${cause}`, 0);
    }
  }
}

/**
 * Answers for one person during one request; get it from Client.permits. It remembers each yes
 * and no, but no error. Await every call: a promise is truthy, and stops no handler.
 */
export class Permits {
  #check;
  #user;
  #accept;
  /** @type {Map<string, { answer: Answer, asserted: boolean }>} */
  #remembered = new Map();
  /**
   * The latest call for each privilege and scope, for which the next one waits.
   * @type {Map<string, Promise<unknown>>}
   */
  #latestCalls = new Map();

  /**
   * @param {(question: Question) => Promise<Answer>} check
   * @param {string} user
   * @param {string} accept
   */
  constructor(check, user, accept) {
    this.#check = check;
    this.#user = user;
    this.#accept = accept;
  }

  /** The person's name; empty for an anonymous visitor, who has no privileges. */
  get user() {
    return this.#user;
  }

  /**
   * Whether the person holds a privilege on a scope. A missing scope is a PosternError.
   * @param {string} privilege
   * @param {Scope} scope
   */
  async has(privilege, scope) {
    const answer = await this.#ask({ privilege, scope: scopeText(scope), assert: false });
    return answer.allowed;
  }

  /**
   * Whether the person holds a privilege on any scope.
   * @param {string} privilege
   */
  async hasAny(privilege) {
    const answer = await this.#ask({ privilege, assert: false });
    return answer.allowed;
  }

  /**
   * Resolves only if the person holds a privilege on a scope; a no rejects with Denied.
   * @param {string} privilege
   * @param {Scope} scope
   */
  async assert(privilege, scope) {
    const answer = await this.#ask({ privilege, scope: scopeText(scope), assert: true });
    this.#throwIfDenied(answer);
  }

  /**
   * Resolves only if the person holds a privilege on any scope; a no rejects with Denied.
   * @param {string} privilege
   */
  async assertAny(privilege) {
    const answer = await this.#ask({ privilege, assert: true });
    this.#throwIfDenied(answer);
  }

  /** @param {Answer} answer */
  #throwIfDenied(answer) {
    if (!answer.allowed) {
      throw new Denied({ ...answer, user: this.#user, accept: this.#accept });
    }
  }

  /**
   * Answers a question about this person. Calls about the same privilege and scope run one after
   * another, so that those made at once get one answer: the later ones find it remembered.
   * @param {Omit<Question, "user">} question
   * @returns {Promise<Answer>}
   */
  async #ask({ privilege, scope, assert }) {
    if (!this.#user) {
      return { allowed: false };
    }

    const key = JSON.stringify([privilege, scope]);
    const proceed = () => this.#recallOrCheck(key, { user: this.#user, privilege, scope, assert });

    const previous = this.#latestCalls.get(key);
    const call = previous ? previous.then(proceed, proceed) : proceed();
    this.#latestCalls.set(key, call);
    return call;
  }

  /**
   * Returns the remembered answer, or else asks Postern and remembers what it says.
   * @param {string} key
   * @param {Question} question
   */
  async #recallOrCheck(key, question) {
    const known = this.#remembered.get(key);
    if (!known) {
      const answer = await this.#check(question);
      this.#remembered.set(key, { answer, asserted: question.assert });
      return answer;
    }

    const isFirstFailedAssert = question.assert && !known.answer.allowed && !known.asserted;
    if (!isFirstFailedAssert) {
      return known.answer;
    }

    // A remembered no stands; Postern is told only so that it logs the failed assert.
    const logged = await this.#check(question).catch(() => known.answer);
    const answer = { ...logged, allowed: false };
    this.#remembered.set(key, { answer, asserted: true });
    return answer;
  }
}

/**
 * Returns a header of a node:http or Fetch API request, or "" if it has none.
 * @param {IncomingRequest} request
 * @param {string} name
 */
function header({ headers }, name) {
  const value = typeof headers.get === "function" ? headers.get(name) : Reflect.get(headers, name);
  return String(value ?? "");
}

/**
 * Decodes the Remote-User header. A value that Postern cannot have sent gives "", which is anonymous.
 * @param {string} value one character for each byte, as raw UTF-8 arrives
 */
function decodeUser(value) {
  const escaped = value.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);

  try {
    return decodeURIComponent(escaped);
  } catch {
    return "";
  }
}

/**
 * Validates a scope, and returns it as text.
 * @param {unknown} scope
 */
function scopeText(scope) {
  if (Number.isSafeInteger(scope) || typeof scope === "bigint") {
    return String(scope);
  }

  // Postern would read a lone surrogate as U+FFFD, which is another scope.
  if (typeof scope === "string" && /^\P{Surrogate}+$/u.test(scope)) {
    return scope;
  }

  throw new PosternError(
    "the scope must be an integer or text that is not empty; to ask about any scope, use hasAny or assertAny",
    400,
  );
}

/**
 * Reads a response's body as text, and stops before it grows past maxAnswerBytes.
 * @param {Response} response
 */
async function readBounded(response) {
  const decoder = new TextDecoder();
  let text = "";
  let size = 0;

  for await (const chunk of response.body ?? []) {
    size += chunk.length;
    if (size > maxAnswerBytes) {
      break;
    }

    text += decoder.decode(chunk, { stream: true });
  }

  return text;
}

/** @param {string} text */
function parseOrNull(text) {
  try {
    return JSON.parse(text);
  } catch {
    return null;
  }
}

/**
 * Writes a refusal as a page of HTML.
 * @param {Denied} denied
 * @returns {string}
 */
function refusalPage({ message, user, contact, reference }) {
  const paragraphs = [
    message,
    user && `You are signed in as ${user}.`,
    contact && `For access, ask ${contact}.`,
    reference && `Reference: ${reference}`,
  ].filter(Boolean);

  return `<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>Access denied</title>
<h1>Access denied</h1>
${paragraphs.map((text) => `<p>${escapeHTML(text)}</p>\n`).join("")}</html>
`;
}

/** @param {string} text */
function escapeHTML(text) {
  return text.replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * Writes a refusal as an RFC 9457 problem, without the fields that are empty.
 * @param {Denied} denied
 * @returns {string}
 */
function refusalProblem({ status, user, message, contact, reference }) {
  const problem = { title: "Forbidden", status, user, detail: message, contact, reference };
  return JSON.stringify(problem, (_, value) => value || undefined);
}
