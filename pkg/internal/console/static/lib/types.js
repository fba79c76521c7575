// The parts of api/openapi.yaml that are used here. Only the type checker reads this file.

/**
 * @template T
 * @typedef {{items: T[], total: number}} Page
 */

/**
 * Who is signed in, and what is theirs.
 *
 * @typedef {object} Me
 * @property {string} [user]
 * @property {string} [name]
 * @property {string} [email]
 * @property {string[]} groups
 * @property {boolean} superadmin
 * @property {string[]} [applications] set at an application's own address, where only its permits can be managed
 *
 * @typedef {{permits: Permit[], superadmin: boolean, applications: {name: string, sites: string[]}[]}} Access
 * @typedef {{id: string, created: string, last_seen: string, client: string, browser: string, current: boolean}} SignIn
 * @typedef {{id: string, user?: string, applications: string[], label: string, created: string, expires?: string}} Token
 */

/**
 * The rows of the policy. An entitlement is what a permit gives: a role, or one privilege.
 *
 * @typedef {{role?: string, privilege?: string}} Entitlement
 * @typedef {Entitlement & {principal: string, scope?: string, until?: string}} PermitFields
 * @typedef {PermitFields & {application: string}} Permit
 * @typedef {{id: number, version: string, from_file: boolean}} Stored
 * @typedef {Permit & Stored & {scope_label?: string, expired: boolean, editable: boolean}} StoredPermit
 * @typedef {{path: string, effect: string, principal: string, methods?: string, from?: string, until?: string}} Rule
 * @typedef {Rule & Stored} StoredRule
 * @typedef {{message: string, severity: string, rule?: Rule}} Warning
 * @typedef {{scope: string, label: string, version: string, permits: number}} Scope
 * @typedef {{name: string, members: number, version: string}} Group
 * @typedef {{principal: string, label: string, kind: string}} Suggestion
 * @typedef {{name: string, scope_match?: string}} Privilege
 */

/**
 * Applications.
 *
 * @typedef {object} Settings
 * @property {string[]} [sites]
 * @property {Privilege[]} [privileges]
 * @property {Record<string, string[]>} [roles]
 * @property {Record<string, boolean | undefined>} [upstream]
 * @property {number} [denied_status]
 * @property {boolean} [superadmins]
 * @property {boolean} [pass_authorization]
 * @property {boolean} [preflight]
 * @property {string[]} [allowed_origins]
 * @property {string} [fallback_hook]
 * @property {{message?: string, contact?: string}} [refusal]
 *
 * @typedef {{all: boolean, scopes: string[]}} ManagedScopes
 *
 * @typedef {object} Application
 * @property {string} name
 * @property {string} version
 * @property {Settings} settings
 * @property {boolean} scoped
 * @property {ManagedScopes} manages where the caller may give permits
 * @property {Entitlement[]} grantable what the caller may give
 */

/**
 * Changes to the policy, and their history.
 *
 * @typedef {{dry_run?: boolean}} WriteQuery
 * @typedef {{action: "add" | "remove" | "change", table: string, owner: string, row: string}} Change
 * @typedef {{added: number, changed: number, removed: number, changes: Change[], warnings: string[]}} ChangeResult
 * @typedef {{revision: number, at: string, actor: string, count: number, changes: Change[], undoable: boolean}} Revision
 */

/**
 * Why a request is decided as it is, and who can open a URL. A reading is one interpretation of its path.
 *
 * @typedef {{path: string, ignoring_case: boolean}} Reading
 * @typedef {Reading & {method: string, outcome: string, reason: string, rows?: {rule: Rule, result: string}[]}} ReadingTrace
 *
 * @typedef {object} Explanation
 * @property {number} status
 * @property {boolean} allowed
 * @property {string} reason
 * @property {string} [application]
 * @property {Rule} [rule]
 * @property {Permit} [permit]
 * @property {{user: string, name?: string, groups: {name: string, ambiguous?: boolean}[]}} [person]
 * @property {string[]} [local_groups]
 * @property {string[]} [problems]
 * @property {ReadingTrace[]} [readings]
 *
 * @typedef {{principal: string, rule: Rule, permit?: Permit}} AudienceEntry
 * @typedef {Reading & {allowed: AudienceEntry[], denied: AudienceEntry[], truncated: boolean}} ReadingAudience
 * @typedef {{application?: string, reason?: string, readings: ReadingAudience[]}} Audience
 */

/**
 * The audit trail.
 *
 * @typedef {"user" | "application" | "client" | "method" | "host" | "path" | "privilege" | "scope"} AuditDetail
 * @typedef {{id: number, reference: string, at: string, count: number, kind: string, outcome: string, reason: string}} AuditEvent
 * @typedef {AuditEvent & Partial<Record<AuditDetail, string>>} AuditRecord
 * @typedef {{at: string, allowed: number, denied: number, other: number}} AuditStep
 * @typedef {{step_seconds: number, items: AuditStep[]}} AuditCounts
 */

/**
 * What a page of the console is given: the hash's segments after the first, and its query.
 * @typedef {{me: Me, segments: string[], query: URLSearchParams}} PageContext
 */

export {};
