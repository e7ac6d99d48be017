// The counts of a release or a published table: two-way heat maps, and each factor's counts and means.

import { folded, h, hint } from "../shared/dom.js";
import { aligned, count, inFull, NONE } from "../shared/format.js";
import { heatMaps, pairsOf } from "../shared/heatmap.js";
import { longTable, numberColumn, textColumn } from "../shared/table.js";

export function countViews(content) {
  const { tables, tabulation } = content;
  const maps = tables ? pairwiseMaps(tables) : summedMaps(content);
  const { rounding, noise } = tables ?? tabulation;
  const margins = tables ? tables.factors.filter((factor) => factor.means) : summedMargins(content);
  return [
    maps.length ? heatMaps(maps) : hint("There are no factors to tabulate."),
    maps.length > 0 && hint(
      content.design?.weighted ? "Weighted counts." : "Counts.",
      " A stronger shade is a larger count within its table.",
      rounding && ` They were rounded at random to multiples of ${rounding.base}, so tables need not agree.`,
      noise && " They carry privacy noise, so some may be negative.",
      tabulation && hasGaps(content) && ` A cell with ${NONE} is not in the table.`,
      content.brackets?.overlap && " Brackets overlap: a case is counted only in the one that it is known to be in.",
      tabulation?.pool && " A cell that starts with ≥ also holds counts that were suppressed."),
    margins.length > 0 && folded(`Mean ${content.outcome} by level`, meansTable(margins)),
  ];
}

function hasGaps({ variables, brackets, tabulation }) {
  const cells = variables.reduce((product, each) => product * withLevels(each).levels.length, 1);
  return tabulation.count.length < cells * (brackets?.levels.length ?? 1);
}

function pairwiseMaps({ factors, crosstabs = [] }) {
  const levels = new Map(factors.map((factor) => [factor.name, factor.levels]));
  const map = (names, countAt) => ({
    factors: names,
    grid: () => ({ levels: names.map((name) => levels.get(name)), cell: (codes) => ({ count: countAt(...codes) }) }),
  });
  if (!crosstabs.length) return factors.map(({ name, counts }) => map([name], (i) => counts[i]));
  return crosstabs.map(({ rows, columns, counts }) => map([rows, columns], (i, j) => counts[i][j]));
}

function summedMaps({ variables, brackets, tabulation }) {
  const covariates = variables.map(withLevels);
  const dimensions = brackets ? [...covariates, brackets] : covariates;
  const pairs = pairsOf(dimensions).sort((a, b) => b.includes(brackets) - a.includes(brackets));
  return (pairs.length ? pairs : dimensions.map((each) => [each])).map((chosen) => ({
    factors: chosen.map((each) => each.name),
    grid: () => summed(chosen, tabulation.count, chosen.includes(brackets) ? tabulation.pool : null),
  }));
}

function withLevels({ name, levels, column }) {
  if (levels) return { name, levels, column };
  const values = [...new Set(column)].sort((a, b) => a - b);
  return { name, levels: values.map(inFull), values, column };
}

/** The rows of a pool share a count, which cannot be put down to any one of their brackets. */
function summed(dimensions, counts, pool) {
  const positions = dimensions.map((each) => new Map((each.values ?? each.levels).map((level, code) => [level, code])));
  const sums = new Map();
  const incomplete = new Set();
  counts.forEach((number, row) => {
    const cell = dimensions.map((each, i) => positions[i].get(each.column[row])).join();
    if (pool?.[row] == null) sums.set(cell, (sums.get(cell) ?? 0) + number);
    else incomplete.add(cell);
  });
  const cell = (codes) => {
    const known = sums.get(codes.join());
    if (incomplete.has(codes.join())) return { count: known ?? 0, text: `≥ ${count(known ?? 0)}` };
    return known === undefined ? { count: 0, text: NONE } : { count: known };
  };
  return { levels: dimensions.map((each) => each.levels), cell };
}

/** Only where every cell has a true count and a mean, or the pooled means would mislead. */
function summedMargins({ variables, brackets, tabulation: { count: counts, mean, noise } }) {
  if (brackets || noise || counts.some((number, row) => number > 0 && mean[row] == null)) return [];
  return variables.filter((variable) => variable.levels).map(({ name, levels, column }) => {
    const sums = new Map(levels.map((level) => [level, { cases: 0, total: 0 }]));
    counts.forEach((number, row) => {
      sums.get(column[row]).cases += number;
      sums.get(column[row]).total += number * mean[row];
    });
    const each = [...sums.values()];
    const means = each.map(({ cases, total }) => (cases ? total / cases : null));
    return { name, levels, counts: each.map(({ cases }) => cases), means };
  });
}

function meansTable(factors) {
  const rows = factors.flatMap(({ name, levels, counts, means }) =>
    levels.map((level, i) => ({ name, level, cases: counts[i], mean: means[i] })));
  const means = rows.map((row) => row.mean).filter((mean) => mean != null).sort((a, b) => a - b);
  const format = aligned([means.at(-1) - means[0] || means[0]]);
  const columns = [
    textColumn("Factor", (row) => row.name),
    textColumn("Level", (row) => row.level),
    numberColumn("Count", (row) => count(row.cases)),
    numberColumn("Mean", (row) => format(row.mean)),
  ];
  return h("div", { class: "narrow" }, longTable("Means", rows, columns, (row) => `${row.name} ${row.level}`));
}
