// What the analyst sees of a survey's design, and of the models that a release carries.

import { field, numberOf, numbersInput, select } from "../shared/controls.js";
import { h } from "../shared/dom.js";
import { count, figure } from "../shared/format.js";

/** `about` is added to each label whose figure is not exact. */
export function sizeFacts({ cases, design }, about) {
  return [
    [`${design?.weighted ? "Respondents" : "Cases"}${about}`, count(design?.respondents ?? cases)],
    [`Weighted total${about}`, design?.weighted && count(cases)],
    ["Mean design effect", design && figure(design.design_effect)],
  ];
}

/** A choice among the declared models. `chosen` is nothing when the analyst makes their own. */
export function declaredChoice({ declared, outcome }, asked) {
  const titleOf = ({ model, options: { terms, outcome: own = outcome, family, link } }) =>
    `${own} ~ ${terms.join(" + ") || 1} (${[family ?? model, link].filter(Boolean).join(", ")})`;
  const control = select([["", "None: choose below"], ...declared.map((each, at) => [`${at}`, titleOf(each)])], asked?.get("declared"));
  return {
    node: declared.length > 0 && field("Declared model", control, "The custodian fitted these on the rows."),
    chosen: () => declared[control.value],
    kept: () => ({ declared: control.value }),
  };
}

/** A part of the model's form, for an office's table of weighted totals. */
export function sampleSize(applies) {
  const controls = { sample_size: numbersInput([], 1), design_effect: numbersInput([], 1) };
  return {
    node: h("div", { class: "stack" },
      field("Sample size", controls.sample_size, "If the counts are a survey's weighted totals."),
      field("Design effect", controls.design_effect, "The office's figure, which multiplies each variance.")),
    read: () => Object.fromEntries(Object.entries(controls).map(([name, control]) => [name, numberOf(control)])),
    applies: () => applies,
    restore() {},
  };
}
