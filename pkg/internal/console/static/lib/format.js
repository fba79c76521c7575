// Values as people read them.

/** @import {Permit, Rule} from "./types.js" */

/**
 * Writes a number with its noun, as in "1 member" and "2 members".
 * @param {number} count
 * @param {string} singular
 * @param {string} [plural]
 */
export function pluralize(count, singular, plural = `${singular}s`) {
  return `${count.toLocaleString()} ${count === 1 ? singular : plural}`;
}

/**
 * Writes a date and time in the browser's language and zone.
 * @param {string | number} time
 */
export function formatTime(time) {
  return new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
}

/**
 * Writes the end date of a rule or a permit.
 * @param {string} until
 */
export function formatUntil(until) {
  // A bare date is a day in UTC, and must not slip into its neighbour in another zone.
  const isBareDate = /^\d{4}-\d\d-\d\d$/.test(until);
  if (isBareDate) {
    return new Date(until).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" });
  }

  const hasZone = /(Z|[+-]\d\d:\d\d)$/.test(until);
  if (hasZone && Date.parse(until)) {
    return formatTime(until);
  }

  return `${until} UTC`;
}

/**
 * Gives a message a capital and a full stop. The API writes its messages as Go does, with neither.
 * A first word that is more than letters, such as user:bob, keeps its case.
 * @param {unknown} message
 */
export function sentence(message) {
  const text = message instanceof Error ? message.message : String(message);
  const capitalized = text.replace(/^[a-z]+(?=[ ,])/, (word) => word[0].toUpperCase() + word.slice(1));

  return capitalized.replace(/[^.?!]$/, "$&.");
}

/**
 * Writes a rule's conditions, as in "GET, POST · from 10.0.0.0/8".
 * @param {Rule} rule
 */
export function conditionsOf({ methods, from, until }) {
  const conditions = [
    methods && spaceAfterCommas(methods),
    from && `from ${spaceAfterCommas(from)}`,
    until && `until ${formatUntil(until)}`,
  ];

  return conditions.filter(Boolean).join(" · ");
}

/** @param {string} list */
function spaceAfterCommas(list) {
  return list.replace(/, */g, ", ");
}

/**
 * Writes a rule, as in "allow group:staff on /reports GET".
 * @param {Rule} rule
 */
export function describeRule(rule) {
  return [rule.effect, rule.principal, "on", rule.path, conditionsOf(rule)].join(" ").trim();
}

/**
 * Writes a permit, as in "editor for user:bob on 2026F".
 * @param {Permit} permit
 */
export function describePermit({ principal, role, privilege, scope, until }) {
  const parts = [
    `${role ?? privilege} for ${principal}`,
    scope && `on ${scope}`,
    until && `until ${formatUntil(until)}`,
  ];

  return parts.filter(Boolean).join(" ");
}
