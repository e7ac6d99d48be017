// Observed against fitted counts in each bracket, as a table with its plot.

import { h, hint, svg } from "../shared/dom.js";
import { count, fixed, pPhrase, statistic } from "../shared/format.js";
import { longTable, numberColumn, textColumn } from "../shared/table.js";

const tenths = fixed(1);

export function bracketsPlot({ brackets, pearson, df, p_value, small_expected_share }) {
  const largest = brackets.reduce((most, row) => Math.max(most, row.observed, row.expected), 0) || 1;
  const at = (value) => `${(96 * Math.max(value, 0)) / largest}%`;
  const isWhole = brackets.every((row) => Number.isInteger(row.observed));
  const key = (kind, word) => h("span", { class: `key ${kind}` }, word);
  const columns = [
    textColumn("Bracket", (row) => row.bracket),
    {
      kind: "plot wide",
      title: [key("observed", "Observed"), " ", key("fitted", "Fitted")],
      cell: (row) => svg("svg", { "aria-hidden": "true" },
        svg("rect", { class: "observed", y: "22%", height: "56%", width: at(row.observed) }),
        svg("line", { class: "fitted", x1: at(row.expected), x2: at(row.expected), y1: "10%", y2: "90%" })),
    },
    numberColumn("Observed", (row) => (isWhole ? count : tenths)(row.observed)),
    numberColumn("Fitted", (row) => tenths(row.expected)),
    numberColumn("Difference", (row) => tenths(row.observed - row.expected)),
  ];
  return [
    longTable("Observed against fitted", brackets, columns, (row) => row.bracket),
    p_value != null && hint(
      `Pearson's χ² is ${statistic(pearson)} on ${count(df)} degrees of freedom, with ${pPhrase(p_value)}.`,
      small_expected_share > 0.2 && " Many expected counts are under 5, so p is rough."),
  ];
}
