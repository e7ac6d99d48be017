// Fits side by side. The kept ones outlive a visit to another release, so that two years can be compared.

import { actions, button } from "../shared/controls.js";
import { announce, h, hint, put } from "../shared/dom.js";
import { aligned, count, figure, fixed, NONE, statistic } from "../shared/format.js";
import { longTable, numberColumn, table, termColumn, termText, textColumn } from "../shared/table.js";

let kept = [];

export function forgetFits() {
  kept = [];
}

/** `current` is {fit, title, source, request}. Gives the button that keeps it, and the place of the comparison. */
export function comparison(current) {
  const node = h("div", { class: "stack compared" });
  const signature = JSON.stringify(current.request);
  const keep = button("Keep to compare", () => {
    if (!kept.some((each) => each.signature === signature)) kept.push({ ...current, signature });
    announce("Kept. Change the model, or open another release, to see the two side by side.");
    draw();
  });

  function remove(gone) {
    kept = kept.filter((each) => each !== gone);
    draw();
    keep.focus();
  }

  function draw() {
    const isKept = kept.some((each) => each.signature === signature);
    keep.ariaDisabled = isKept;
    const fits = kept.map((each, i) => ({ ...each, label: `Fit ${i + 1}` }));
    if (!isKept) fits.push({ ...current, label: "This fit" });
    put(node, kept.length > 0 && [
      h("h3", {}, "Fits compared"),
      fits.length > 1 ? sideBySide(fits) : hint("Change the model, or open another release, to compare it with this."),
      actions(kept.map((each, i) => button(`Remove fit ${i + 1}`, () => remove(each)))),
    ]);
  }

  draw();
  return { keep, node };
}

const keyOf = (row) => JSON.stringify([row.term, row.level]);

function sideBySide(fits) {
  const all = fits.flatMap(({ fit }) => fit.coefficients);
  const terms = [...new Set(all.map((row) => row.term))];
  const rows = [...new Map(all.map((row) => [keyOf(row), row])).values()]
    .sort((a, b) => terms.indexOf(a.term) - terms.indexOf(b.term));
  const estimates = fits.map(({ fit, label }) => {
    const own = new Map(fit.coefficients.map((row) => [keyOf(row), row]));
    const format = aligned(fit.coefficients.map((row) => row.std_error ?? row.estimate));
    const cell = (found) => found && [format(found.estimate), " ", h("small", {}, `(${format(found.std_error)})`)];
    return { ...numberColumn(label, (row) => cell(own.get(keyOf(row)))), kind: "number paired" };
  });
  const statistics = [
    ["Data", (each) => each.source],
    ["Model", (each) => each.title],
    ["Standard errors", ({ fit }) => fit.covariance],
    ["Cases", ({ fit }) => count(fit.n)],
    ["R²", ({ fit }) => fixed(4)(fit.r_squared)],
    ["σ", ({ fit }) => figure(fit.sigma)],
    ["AIC", ({ fit }) => statistic(fit.aic)],
  ].filter(([, of]) => fits.some((each) => of(each) !== NONE));
  const described = fits.map((each) => ({ title: each.label, cell: ([, of]) => of(each), kind: "right" }));
  const bases = new Set(fits.map(({ fit, request }) => JSON.stringify([fit.coding, request.json.reference ?? {}])));
  return [
    longTable("Fits compared", rows, [termColumn, ...estimates], termText),
    hint("Standard errors are in brackets.",
      bases.size > 1 && " The fits compare their levels with different things, so a row is not one quantity."),
    table("The compared fits", statistics, [textColumn("Fit", ([name]) => name), ...described]),
  ];
}
