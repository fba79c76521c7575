// Stacked bars of the audit trail's counts.

/** @import {AuditCounts, AuditStep} from "../lib/types.js" */
import { h, svg } from "../lib/dom.js";
import { formatTime } from "../lib/format.js";

// Denials stand on the baseline, where they are easiest to compare.
const series = /** @type {const} */ (["denied", "allowed", "other"]);

/** The height of the plot in its own units, in which each step is 1 wide. */
const plotHeight = 100;

/**
 * Draws a bar for each step of time, with a legend and both axes.
 * @param {AuditCounts} counts
 */
export function chart(counts) {
  const steps = counts.items;
  const top = topOfScale(steps);

  const totals = series.map((name) => {
    const total = steps.reduce((sum, step) => sum + step[name], 0);
    return `${total.toLocaleString()} ${name}`;
  });
  const legendEntries = series.map((name, index) => h("span", { class: name }, totals[index]));
  const legend = h("figcaption", { class: "row" }, legendEntries);
  const scale = h("small", { class: "scale" }, h("span", {}, top.toLocaleString()), h("span", {}, "0"));

  const bars = steps.map((step, index) => bar(step, index, top));
  const plotAttributes = {
    viewBox: `0 0 ${steps.length || 1} ${plotHeight}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `Over time: ${totals.join(", ")}`,
  };

  return h("figure", { class: "chart" }, legend, scale, svg("svg", plotAttributes, bars), timeAxis(counts));
}

/**
 * Returns the highest bar's count, rounded up to one significant digit: 342 gives 400.
 * @param {AuditStep[]} steps
 */
function topOfScale(steps) {
  const highest = Math.max(1, ...steps.map(({ allowed, denied, other }) => allowed + denied + other));
  const magnitude = 10 ** Math.floor(Math.log10(highest));

  return Math.ceil(highest / magnitude) * magnitude;
}

/**
 * @param {AuditStep} step
 * @param {number} index
 * @param {number} top the count that fills the plot's height
 */
function bar(step, index, top) {
  const segments = [];
  let y = plotHeight;

  for (const name of series) {
    if (step[name] > 0) {
      const height = (plotHeight * step[name]) / top;
      y -= height;
      segments.push(svg("rect", { class: name, x: index + 0.1, width: 0.8, y, height }));
    }
  }

  const counts = series.map((name) => `${step[name]} ${name}`).join(", ");
  const tooltip = svg("title", {}, `${formatTime(step.at)}: ${counts}`);
  return svg("g", {}, tooltip, segments);
}

/**
 * Shows when the first step starts and the last one ends.
 * @param {AuditCounts} counts
 */
function timeAxis({ items, step_seconds }) {
  if (items.length === 0) {
    return null;
  }

  const start = items[0].at;
  const end = Date.parse(items[items.length - 1].at) + step_seconds * 1000;
  return h("small", { class: "period row apart" }, h("span", {}, formatTime(start)), h("span", {}, formatTime(end)));
}
