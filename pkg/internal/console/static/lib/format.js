// Values as people read them.

/** @import {Permit, Rule} from "./types.js" */

/** @type {(count: number, one: string, many?: string) => string} */
export const pluralize = (count, one, many = `${one}s`) => `${count.toLocaleString()} ${count === 1 ? one : many}`;

/** @param {string | number} time */
export const formatTime = (time) => new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

/**
 * A bare date is a day in UTC, and must not slip into its neighbour in another zone.
 * @param {string} until
 */
export function formatUntil(until) {
  const isBareDate = /^\d{4}-\d\d-\d\d$/.test(until);
  if (isBareDate) return new Date(until).toLocaleDateString(undefined, { dateStyle: "medium", timeZone: "UTC" });
  return /(Z|[+-]\d\d:\d\d)$/.test(until) && Date.parse(until) ? formatTime(until) : `${until} UTC`;
}

/**
 * The API writes its messages as Go does, in lower case and with no full stop.
 * @param {unknown} message
 */
export function sentence(message) {
  const text = message instanceof Error ? message.message : String(message);
  return text.replace(/^[a-z]+(?=[ ,])/, (word) => word[0]?.toUpperCase() + word.slice(1)).replace(/[^.?!]$/, "$&.");
}

/** @param {Rule} rule */
export const conditionsOf = ({ methods, from, until }) =>
  [methods?.replace(/, */g, ", "), from && `from ${from.replace(/, */g, ", ")}`, until && `until ${formatUntil(until)}`]
    .filter(Boolean).join(" · ");

/** @param {Rule} rule */
export const describeRule = (rule) => [rule.effect, rule.principal, "on", rule.path, conditionsOf(rule)].join(" ").trim();

/** @param {Permit} permit */
export const describePermit = ({ principal, role, privilege, scope, until }) =>
  [`${role ?? privilege} for ${principal}`, scope && `on ${scope}`, until && `until ${formatUntil(until)}`].filter(Boolean).join(" ");
