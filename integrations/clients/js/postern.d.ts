/** Postern gave no answer. This is neither a yes nor a no. */
export class PosternError extends Error {
    /**
     * @param {string} detail
     * @param {number} posternStatus
     */
    constructor(detail: string, posternStatus: number);
    /**
     * 4xx if the question or the token is wrong; 0 if Postern was not reached.
     * It is not called status, which frameworks would send to the visitor.
     */
    posternStatus: number;
}
/** A failed assert, and a ready 403. Its user, message, contact and reference are plain text. */
export class Denied extends Error {
    /** @param {{ user?: string, message?: string, contact?: string, reference?: string, accept?: string }} refusal */
    constructor({ user, message, contact, reference, accept }: {
        user?: string;
        message?: string;
        contact?: string;
        reference?: string;
        accept?: string;
    });
    status: number;
    user: string;
    contact: string;
    reference: string;
    /** @type {Record<string, string>} */
    headers: Record<string, string>;
    /** HTML if the request accepts that, and else JSON. */
    body: string;
    /**
     * Answers a request of node:http or Express.
     * @param {{ writeHead(status: number, headers: Record<string, string>): unknown, end(body: string): unknown }} response
     */
    send(response: {
        writeHead(status: number, headers: Record<string, string>): unknown;
        end(body: string): unknown;
    }): void;
    /**
     * Returns the answer for a handler of the Fetch API.
     * @returns {Response}
     */
    toResponse(): Response;
}
/** One application's client of Postern. */
export class Client {
    /**
     * @param {object} config
     * @param {string} config.url Postern's listen address
     * @param {string} config.application
     * @param {string} config.token from: postern token create --application NAME
     * @param {number} [config.timeoutMs] of one call; the default is 8 seconds
     */
    constructor({ url, application, token, timeoutMs }: {
        url: string;
        application: string;
        token: string;
        timeoutMs?: number | undefined;
    });
    /**
     * Returns the Permits of a node:http or Fetch API request, the same one each time.
     * @param {IncomingRequest} request
     * @returns {Permits}
     */
    permits(request: IncomingRequest): Permits;
    #private;
}
/**
 * Answers for one person during one request; get it from Client.permits. It remembers each yes
 * and no, but no error. Await every call: a promise is truthy, and stops no handler.
 */
export class Permits {
    /**
     * @param {(question: Question) => Promise<Answer>} check
     * @param {string} user
     * @param {string} accept
     */
    constructor(check: (question: Question) => Promise<Answer>, user: string, accept: string);
    /** The person's name; empty for an anonymous visitor, who has no privileges. */
    get user(): string;
    /**
     * Whether the person holds a privilege on a scope. A missing scope is a PosternError.
     * @param {string} privilege
     * @param {Scope} scope
     */
    has(privilege: string, scope: Scope): Promise<boolean>;
    /**
     * Whether the person holds a privilege on any scope.
     * @param {string} privilege
     */
    hasAny(privilege: string): Promise<boolean>;
    /**
     * Resolves only if the person holds a privilege on a scope; a no rejects with Denied.
     * @param {string} privilege
     * @param {Scope} scope
     */
    assert(privilege: string, scope: Scope): Promise<void>;
    /**
     * Resolves only if the person holds a privilege on any scope; a no rejects with Denied.
     * @param {string} privilege
     */
    assertAny(privilege: string): Promise<void>;
    #private;
}
export type Scope = string | number | bigint;
export type FetchHeaders = {
    get(name: string): string | null;
};
export type IncomingRequest = {
    headers: FetchHeaders | Record<string, string | string[] | undefined>;
};
export type Question = {
    user: string;
    privilege: string;
    scope?: string;
    assert: boolean;
};
export type Answer = {
    allowed: boolean;
    message?: string;
    contact?: string;
    reference?: string;
};
