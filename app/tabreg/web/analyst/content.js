// One description of `tables` and of a `tabulation`, for the views that need not know which they have.
//
// It is {outcome, cases, variables, brackets, design, declared, tables, tabulation}. A variable is {name, levels},
// with no levels if it is numeric. `brackets` is the outcome as such a variable.

import { inFull } from "../shared/format.js";

export function describe({ tables, tabulation }) {
  const { design, models } = tables ?? tabulation;
  return { ...(tables ? ofTables(tables) : ofTabulation(tabulation)), design, declared: models ?? [] };
}

function ofTables(tables) {
  const brackets = tables.factors.find((factor) => factor.lower || factor.is_outcome);
  return {
    tables,
    brackets,
    outcome: (brackets ?? tables.outcome)?.name,
    cases: tables.n,
    variables: [...tables.factors.filter((factor) => factor !== brackets), ...(tables.numerics ?? [])],
  };
}

function ofTabulation(tabulation) {
  const declared = new Map(Object.entries(tabulation.levels ?? {}));
  const variables = Object.entries(tabulation.covariates ?? {}).map(([name, column]) => {
    if (!declared.has(name) && typeof column[0] !== "string") return { name, column };
    return { name, column: column.map(String), levels: declared.get(name) ?? [...new Set(column)] };
  });
  const outcome = tabulation.outcome ?? "outcome";
  const brackets = bracketsOf(tabulation);
  return {
    tabulation,
    outcome,
    brackets: brackets && { name: outcome, ...brackets },
    cases: tabulation.count.reduce((sum, each) => sum + each, 0),
    variables,
  };
}

function bracketsOf({ category, categories, lower, upper, mean, closed }) {
  if (category) return { column: category, levels: categories };
  if (!lower) return null;
  const column = lower.map((low, row) => bracketLabel(low, upper[row], Boolean(mean), closed));
  const rowOf = new Map(column.map((label, row) => [label, row]));
  const from = (row) => lower[row] ?? -Infinity;
  const to = (row) => upper[row] ?? Infinity;
  const rising = [...rowOf.values()].sort((a, b) => from(a) - from(b) || to(a) - to(b) || 0);
  const overlap = !mean && rising.some((row, i) => i > 0 && from(row) < to(rising[i - 1]));
  return { column, overlap, levels: rising.map((row) => column[row]) };
}

function bracketLabel(low, high, hasLimits, closed) {
  if (low == null && high == null) return hasLimits ? "not at a limit" : "not known";
  if (low == null) return hasLimits || closed === "right" ? `${inFull(high)} or less` : `below ${inFull(high)}`;
  if (high == null) return hasLimits || closed === "left" ? `${inFull(low)} or more` : `above ${inFull(low)}`;
  return low === high ? inFull(low) : `${inFull(low)} to ${inFull(high)}`;
}
