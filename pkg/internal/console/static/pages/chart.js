// Stacked bars of the audit trail's counts.

/** @import {AuditCounts} from "../lib/types.js" */
import { h, svg } from "../lib/dom.js";
import { formatTime } from "../lib/format.js";

// Denials stand on the baseline, where they are easiest to compare.
const series = /** @type {const} */ (["denied", "allowed", "other"]);

/** @param {AuditCounts} counts */
export function chart({ items, step_seconds }) {
  const highest = Math.max(1, ...items.map(({ allowed, denied, other }) => allowed + denied + other));
  const magnitude = 10 ** Math.floor(Math.log10(highest));
  const top = Math.ceil(highest / magnitude) * magnitude;
  const totals = series.map((name) => `${items.reduce((sum, step) => sum + step[name], 0).toLocaleString()} ${name}`);
  const bars = items.map((step, x) => {
    let y = 100;
    return svg("g", {},
      svg("title", {}, `${formatTime(step.at)}: ${series.map((name) => `${step[name]} ${name}`).join(", ")}`),
      series.filter((name) => step[name]).map((name) => {
        const height = (100 * step[name]) / top;
        y -= height;
        return svg("rect", { class: name, x: x + 0.1, width: 0.8, y, height });
      }));
  });
  const [first, last] = [items[0], items.at(-1)];
  return h("figure", { class: "chart" },
    h("figcaption", { class: "row" }, series.map((name, i) => h("span", { class: name }, totals[i]))),
    h("small", { class: "scale" }, h("span", {}, top.toLocaleString()), h("span", {}, "0")),
    svg("svg", {
      viewBox: `0 0 ${items.length || 1} 100`, preserveAspectRatio: "none", role: "img",
      "aria-label": `Over time: ${totals.join(", ")}`,
    }, bars),
    first && last && h("small", { class: "period row apart" },
      h("span", {}, formatTime(first.at)), h("span", {}, formatTime(Date.parse(last.at) + step_seconds * 1000))));
}
