// The table of coefficients, with their plot running through its rows.

import { svg } from "../shared/dom.js";
import { aligned, compact, percent, pValue, statistic } from "../shared/format.js";
import { longTable, numberColumn, termColumn, termText } from "../shared/table.js";

const MOST_TICKS = 4;

// These are not effects, and on the effects' axis they would dwarf them.
const isEffect = (row) => !["(Intercept)", "1/sigma"].includes(row.term) && row.estimate != null;

export function coefficientTable(label, rows, confidence, statisticName) {
  const format = aligned(rows.map((row) => row.std_error ?? row.estimate));
  const number = (title, field, shown = format) => numberColumn(title, (row) => shown(row[field]));
  const columns = (page) => [
    termColumn,
    page.some(isEffect) && plotColumn(page.filter(isEffect), confidence),
    number("Estimate", "estimate"),
    number("Std. error", "std_error"),
    number(statisticName, "statistic", statistic),
    number("p", "p_value", pValue),
    number(`Low ${percent(confidence)}`, "ci_low"),
    number(`High ${percent(confidence)}`, "ci_high"),
    rows.some((row) => row.noise_share != null) && number("Noise's share", "noise_share", percent),
  ];
  return longTable(label, rows, columns, termText);
}

function plotColumn(effects, confidence) {
  const ends = effects.flatMap((row) => [row.ci_low ?? row.estimate, row.ci_high ?? row.estimate]);
  const { ticks, at } = axis(Math.min(0, ...ends), Math.max(0, ...ends));
  const rule = (value) => svg("line", { class: value ? "grid" : "zero", x1: at(value), x2: at(value), y2: "100%" });
  const marks = ({ estimate, ci_low, ci_high }) => [
    ci_low != null && svg("line", { class: "interval", x1: at(ci_low), x2: at(ci_high), y1: "50%", y2: "50%" }),
    svg("circle", { class: "point", cx: at(estimate), cy: "50%", r: 3.5 }),
  ];
  const label = (value) => svg("text", { x: at(value), y: "50%" }, tickText(value));
  const described = `Plot of each estimate and its ${percent(confidence)} interval`;
  return {
    kind: "plot",
    title: svg("svg", { role: "img", "aria-label": described }, ticks.map(label)),
    cell: (row) => svg("svg", { "aria-hidden": "true" }, ticks.map(rule), isEffect(row) && marks(row)),
  };
}

function tickText(value) {
  const size = Math.abs(value);
  if (size === 0 || (size >= 1e-3 && size < 1e15)) return compact(value);
  return value.toExponential(1).replace(".0", "").replace("+", "").replaceAll("-", "−");
}

/** A few round ticks, and a value's place as a percentage, so that the plot fits any width with no distortion. */
function axis(low, high) {
  if (!(high - low > 1e-300)) return axis(-1, 1);
  const power = 10 ** Math.floor(Math.log10((high - low) / 4));
  const multiples = (step) => Math.floor(high / step) - Math.ceil(low / step) + 1;
  const step = [1, 2, 5, 10, 20].map((times) => times * power).find((each) => multiples(each) <= MOST_TICKS);
  // Zero alone would give no scale.
  if (multiples(step) === 1) return high > -low ? axis(low, step) : axis(-step, high);
  const ticks = Array.from({ length: multiples(step) }, (_, i) => (Math.ceil(low / step) + i) * step);
  return { ticks, at: (value) => `${8 + (84 * (value - low)) / (high - low)}%` };
}
