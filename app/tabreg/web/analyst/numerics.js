// What the figures tell of each numeric covariate.

import { figure, fixed } from "../shared/format.js";
import { longTable, numberColumn, textColumn } from "../shared/table.js";

export function numericsTable({ tables, tabulation, variables, outcome }) {
  const numerics = variables.filter((variable) => !variable.levels);
  if (!numerics.length) return null;
  const rows = numerics.map(tables ? fromMoments(tables) : fromCells(tabulation));
  const column = (title, name, format = figure) =>
    rows.some((row) => row[name] != null) && numberColumn(title, (row) => format(row[name]));
  const columns = [
    textColumn("Covariate", (row) => row.name),
    column("Mean", "mean"),
    column("Std. dev.", "sd"),
    column("Lowest", "lowest"),
    column("Highest", "highest"),
    column("Clipped below", "floor"),
    column("Clipped above", "ceiling"),
    column(`Correlation with ${outcome}`, "correlation", fixed(3)),
  ];
  return longTable("Numeric covariates", rows, columns, (row) => row.name);
}

// Privacy noise can make a variance negative.
const root = (variance) => (variance >= 0 ? Math.sqrt(variance) : null);

const fromMoments = ({ numerics, outcome }) => (numeric) => {
  const sd = root(numeric.covariances[numerics.indexOf(numeric)]);
  const scale = sd * root(outcome?.variance);
  const correlation = scale && Math.max(-1, Math.min(1, numeric.outcome_covariance / scale));
  const [floor, ceiling] = numeric.bounds ?? [];
  return { name: numeric.name, mean: numeric.mean, sd, floor, ceiling, correlation: scale ? correlation : null };
};

const fromCells = (tabulation) => ({ name, column }) => {
  const counts = tabulation.count;
  const total = (of) => counts.reduce((sum, number, row) => sum + number * of(column[row]), 0);
  const cases = total(() => 1);
  const mean = total((value) => value) / cases;
  const held = column.filter((_, row) => counts[row] > 0).sort((a, b) => a - b);
  const sd = root(total((value) => (value - mean) ** 2) / (cases - 1));
  return { name, mean: cases > 0 ? mean : null, sd, lowest: held[0], highest: held.at(-1) };
};
