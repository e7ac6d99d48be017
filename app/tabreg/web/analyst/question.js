// A published table that was refused: the question, a button for each answer, and what was found in the file.

import { button } from "../shared/controls.js";
import { card, folded, h } from "../shared/dom.js";
import { count } from "../shared/format.js";
import { box, coded, problemBox } from "../shared/messages.js";
import { numberColumn, table, textColumn } from "../shared/table.js";
import { markedTable } from "./marked_table.js";

/** False if the problem has nothing to show but its words. `choose` is given the options of the next try. */
export function questionCards(problem, choose, startAgain) {
  const { choices, dimensions, preview } = problem;
  if (!choices && !preview) return false;
  const asked = choices && [
    h("div", { role: "alert" }, box("caution", "Question", problem.message, coded(problem.code))),
    h("div", { class: "choices", role: "group", "aria-label": "Choices" },
      choices.map(({ label, options }) => button(label, () => choose(options)))),
  ];
  return [
    card(choices ? "Choose how to read it" : "It was not read", asked || problemBox(problem), startAgain),
    preview && card("What was found", markedTable(preview), dimensions && folded("Dimensions", dimensions.map(levels))),
  ];
}

function levels({ name, size, levels: labels, figures }) {
  const title = size > labels.length ? `${name} (the first ${labels.length} of ${count(size)})` : name;
  return table(name, labels.map((label, i) => [label, figures[i]]), [
    textColumn(title, ([label]) => label),
    numberColumn("Sum of its figures", ([, figure]) => count(figure)),
  ]);
}
