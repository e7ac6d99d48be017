// A grouped fit's distribution: its density over the brackets, and what a free one assumes of its tails.

import { facts, h, hint, svg } from "../shared/dom.js";
import { compact, figure, fixed, percent } from "../shared/format.js";

// The curve is drawn in a box of this many units each way, and stretched to fit the page.
const BOX = 1000;
// Labels on the axis are at least this share of its length apart, so that they do not touch on a phone.
const LABEL_GAP = 0.1;
const [hundredths, thousandths] = [fixed(2), fixed(3)];

export function distributionSection(fit) {
  if (!fit.density) return null;
  const [prediction] = fit.predictions;
  return [
    h("h3", {}, "Fitted distribution"),
    densityPlot(fit),
    prediction && overall(prediction),
    fit.free && hint(tailsText(fit.free), prediction && restingText(prediction)),
  ];
}

function densityPlot({ density: { values, densities }, goodness_of_fit, distribution, form, n, outcome }) {
  const isPositive = form === "log_linear" || ["exponential", "weibull"].includes(distribution);
  const [first, last] = [isPositive ? 0 : values[0], values.at(-1)];
  const brackets = (goodness_of_fit?.brackets ?? []).map(({ lower, upper, observed }) =>
    ({ lower: lower ?? (isPositive ? 0 : -Infinity), upper: upper ?? Infinity, share: observed / n }));
  const isDrawn = ({ lower, upper }) => first <= lower && upper <= last && lower < upper;
  const bars = brackets.filter(isDrawn).map((each) => ({ ...each, height: each.share / (each.upper - each.lower) }));
  // A density may be infinite at 0, so the bars limit the scale.
  const tallest = Math.max(0, ...bars.map((bar) => bar.height));
  const top = 1.05 * Math.max(tallest, Math.min(Math.max(...densities), 2 * tallest || Infinity));
  const along = (value) => (value - first) / (last - first);
  const [x, y] = [(value) => BOX * along(value), (density) => BOX * (1 - Math.max(density, 0) / top)];
  const open = brackets.filter((each) => !isDrawn(each) && each.share > 0).map(({ lower, upper, share }) =>
    `${percent(share)} ${upper > last ? `above ${figure(lower)}` : `below ${figure(upper)}`}`);
  const bounds = [...new Set(bars.length ? bars.flatMap((bar) => [bar.lower, bar.upper]) : [first, last])];
  const label = `The fitted density of ${outcome ?? "the outcome"}, over the share of cases in each bracket`;
  return h("figure", { class: "density" },
    h("figcaption", {}, h("span", { class: "key observed" }, "Observed"), h("span", { class: "key curve" }, "Fitted")),
    svg("svg", { role: "img", "aria-label": label, viewBox: `0 0 ${BOX} ${BOX}`, preserveAspectRatio: "none" },
      bars.map(({ lower, upper, height }) => svg("rect",
        { class: "observed", x: x(lower), y: y(height), width: x(upper) - x(lower), height: BOX - y(height) })),
      svg("polyline", { points: values.map((value, i) => `${x(value)},${y(densities[i])}`).join(" ") })),
    svg("svg", { class: "axis", "aria-hidden": "true" },
      spaced(bounds, along).map((value) => svg("text", { x: `${100 * along(value)}%`, y: "75%" }, compact(value)))),
    hint("A bar's area is its bracket's share of all cases.", open.length > 0 && ` Not drawn: ${open.join(" and ")}.`));
}

function spaced(values, along) {
  const kept = [];
  for (const value of values) if (!kept.length || along(value) - along(kept.at(-1)) >= LABEL_GAP) kept.push(value);
  return kept;
}

function overall({ quantiles, mean, gini }) {
  const shown = (each, format) => each && `${format(each.estimate)} (${format(each.ci_low)} to ${format(each.ci_high)})`;
  return facts([
    ["Median", shown(quantiles.find((each) => each.probability === 0.5), figure)],
    ["Mean", shown(mean, figure)],
    ["Gini", shown(gini, thousandths)],
  ]);
}

function tailsText({ tails: [lower, upper] }) {
  const [kind, what, format] = upper.kind === "pareto" ? ["Pareto", "index", hundredths] : ["exponential", "rate", figure];
  return `No bracket shows the tails. They are taken to be ${kind}, ` +
    `with the ${what} ${format(lower.rate)} below and ${format(upper.rate)} above.`;
}

function restingText({ tails: [, upper], mean, gini }) {
  if (!mean || !gini) return null;
  return ` If the cases above ${figure(upper.bound)} were all at it, the mean would be ` +
    `${percent(upper.of_mean / mean.estimate)} lower and the Gini ${percent(upper.of_gini / gini.estimate)} lower.`;
}
