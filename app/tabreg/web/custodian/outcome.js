// How the outcome is published.

import {
  checkbox, field, fields, group, linesOf, numberOf, numbersInput, numbersOf, reveal, select, ticked,
} from "../shared/controls.js";
import { h } from "../shared/dom.js";

const SHAPES = [
  ["pairwise", "Means, with two-way tables"],
  ["cells", "Means, in every combination of levels"],
  ["event", "The share that has one answer"],
  ["categories", "Counts in ordered categories"],
  ["labels", "Counts in the brackets that its labels name"],
  ["two-way brackets", "Counts in brackets, with two-way tables"],
  ["brackets", "Counts in brackets, in every combination of levels"],
  ["limits", "Counts at limits, and means between"],
];
const IN_CELLS = ["cells", "brackets", "limits"];
const OF_LABELS = ["event", "categories", "labels"];
const BOUND = String.raw`(-?\d+(?:\.\d+)?|open)`;
const LABEL_AND_BOUNDS = new RegExp(String.raw`^(.+?)\s*=\s*${BOUND}\s+${BOUND}$`);

/** `chosen()` is the column that is the outcome, if there is one. */
export function outcomeFields(chosen) {
  const shape = select(SHAPES);
  const log = checkbox(false);
  const cuts = numbersInput([], null, { required: true });
  const [lower, upper, bounds] = [numbersInput([], 1), numbersInput([], 1), numbersInput([], 2)];
  const event = h("input", { required: true, autocomplete: "off" });
  const categories = h("textarea", { rows: 4, required: true });
  const labels = h("textarea", { rows: 4 });
  const shownFor = [
    [["event"], field("The answer that counts as 1", event, "Any other answer counts as 0.")],
    [["categories"], field("Categories", categories, "One a line, from the lowest up.")],
    [["labels"], field("Each label's ends", labels,
      "Leave it empty to have them read from the labels. Or one a line: 0-4999 = 0 5000, or over 99999 = 100000 open.")],
    [["brackets", "two-way brackets"],
      field("Cut points", cuts, "Such as 20000 30000 50000. A cut point goes in the bracket above.")],
    [["limits"], field("Lower limit", lower)],
    [["limits"], field("Upper limit", upper)],
    [["pairwise", "cells", "limits"],
      field("Bounds", bounds, "The lowest and highest value, to clip to. Optional, unless private.")],
  ];
  const ofNumbers = ticked(log, "Take its logarithm", "cut points, limits and bounds are then on the log scale");
  let filledFor;

  function refresh() {
    if (chosen() !== filledFor) fill();
    for (const [shapes, each] of shownFor) reveal(each, shapes.includes(shape.value));
    reveal(ofNumbers, !OF_LABELS.includes(shape.value));
  }

  function fill() {
    filledFor = chosen();
    const levels = filledFor?.preview?.levels ?? [];
    categories.value = levels.join("\n");
    event.value = levels.at(-1) ?? "";
    // Two words have no mean. More are left to the custodian, as only they know the order.
    if (levels.length === 2 && !filledFor.isNumber) shape.value = "event";
    else if (shape.value === "event") shape.value = "pairwise";
  }

  function labelled() {
    const ends = (match) => match.slice(2).map((end) => (end === "open" ? null : Number(end)));
    const matches = linesOf(labels).map((line) => line.match(LABEL_AND_BOUNDS)).filter(Boolean);
    return matches.length ? Object.fromEntries(matches.map((match) => [match[1], ends(match)])) : true;
  }

  labels.addEventListener("input", () => {
    const fine = linesOf(labels).every((line) => LABEL_AND_BOUNDS.test(line));
    labels.setCustomValidity(fine ? "" : "Write each line as a label, =, and its two ends. An open end is: open");
  });
  refresh();
  return {
    node: group("Outcome", fields(field("Publish as", shape), shownFor.map(([, each]) => each)), ofNumbers),
    refresh,
    read() {
      const { name, ...variable } = chosen().variable();
      const logged = { name: `log_${name}`, column: variable.expression ? undefined : name, transform: "log" };
      return {
        layout: IN_CELLS.includes(shape.value) ? "cells" : "pairwise",
        outcome: {
          ...variable,
          ...(log.checked && !log.disabled ? logged : { name }),
          bounds: numbersOf(bounds),
          brackets: numbersOf(cuts),
          limits: shape.value === "limits" ? { lower: numberOf(lower), upper: numberOf(upper) } : undefined,
          event: shape.value === "event" ? event.value : undefined,
          categories: shape.value === "categories" ? linesOf(categories) : undefined,
          bracket_labels: shape.value === "labels" ? labelled() : undefined,
        },
      };
    },
  };
}
