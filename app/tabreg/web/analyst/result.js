// A fit's result.

import { actions } from "../shared/controls.js";
import { announce, facts, folded, h, hint } from "../shared/dom.js";
import { aligned, count, figure, fixed, pPhrase, pValue, statistic } from "../shared/format.js";
import { warnings } from "../shared/messages.js";
import { downloads, reproduction } from "../shared/request.js";
import { longTable, numberColumn, table, textColumn } from "../shared/table.js";
import { bracketsPlot } from "./brackets.js";
import { coefficientTable } from "./coefficients.js";
import { comparison } from "./comparison.js";
import { distributionSection } from "./shape.js";

const CODINGS = {
  weighted: "Each level is compared with the count-weighted mean of its factor.",
  reference: "Each level is compared with its factor's reference level.",
  sum: "Each level is compared with the unweighted mean of its factor's levels.",
};
const TESTS = { likelihood_ratio: "Likelihood ratio", wald: "Wald" };

export function fitResult(model, fit, request, name) {
  const confidence = request.json.confidence ?? 0.95;
  const outcome = fit.outcome ?? "the outcome";
  const title = `${model.title} fit of ${fit.form === "log_linear" ? `log ${outcome}` : outcome}`;
  announce(`${title} is ready.`);
  const compared = comparison({ fit, title, source: name, request });
  return [
    h("header", { class: "title" }, h("h2", {}, title), h("div", {}, downloads(`${name}-${model.name}`, request, fit))),
    facts(summary(fit)),
    warnings(fit.warnings),
    fit.coefficients.length > 0 && [
      coefficientTable("Coefficients", fit.coefficients, confidence, fit.df_inference ? "t" : "z"),
      hint(CODINGS[fit.coding], " Standard errors: ", fit.standard_errors),
    ],
    fit.scale_coefficients?.length > 0 && [
      h("h3", {}, "Coefficients of log σ"),
      coefficientTable("Scale", fit.scale_coefficients, confidence, fit.df_inference ? "t" : "z"),
    ],
    actions(compared.keep),
    compared.node,
    fit.thresholds && [h("h3", {}, "Thresholds"), thresholdTable(fit.thresholds)],
    distributionSection(fit),
    fit.goodness_of_fit && [h("h3", {}, "Observed against fitted"), bracketsPlot(fit.goodness_of_fit)],
    fit.normalized && folded("Tobin's β/σ", coefficientTable("Normalized", fit.normalized, confidence, "z")),
    fit.term_tests.length > 0 && folded("Test of each term", termTable(fit.term_tests)),
    h("h3", {}, "Request that reproduces it"),
    reproduction(request),
  ];
}

function summary(fit) {
  const shown = (value, format) => value != null && format(value);
  const tested = (p) => (value) => (p == null ? statistic(value) : `${statistic(value)} (${pPhrase(p)})`);
  return [
    ["Cases", count(fit.n)],
    ["At the lower limit", fit.n_lower && count(fit.n_lower)],
    ["At the upper limit", fit.n_upper && count(fit.n_upper)],
    ["Distribution", fit.distribution],
    ["Method", fit.method !== "ml" && fit.method],
    ["Link", fit.link],
    ["R²", shown(fit.r_squared, fixed(4))],
    ["σ", shown(fit.sigma, figure)],
    ["Shape", shown(fit.shape, figure)],
    ["F", shown(fit.f_statistic, tested(fit.f_p_value))],
    ["χ² against no terms", shown(fit.null_test?.statistic, tested(fit.null_test?.p_value))],
    ["χ² against a constant scale", shown(fit.scale_test?.statistic, tested(fit.scale_test?.p_value))],
    ["χ² against the normal", shown(fit.normality_test?.statistic, tested(fit.normality_test?.p_value))],
    ["Log-likelihood", shown(fit.log_likelihood, statistic)],
    ["AIC", shown(fit.aic, statistic)],
  ];
}

function thresholdTable(thresholds) {
  const format = aligned(thresholds.map((row) => row.std_error));
  const between = (row) => row.between.join(" | ");
  const columns = [
    textColumn("Between", between),
    numberColumn("Estimate", (row) => format(row.estimate)),
    numberColumn("Std. error", (row) => format(row.std_error)),
  ];
  return longTable("Thresholds", thresholds, columns, between);
}

function termTable(tests) {
  const isChiSquare = Boolean(tests[0].test);
  return table("Tests of terms", tests, [
    textColumn("Term", (row) => row.term),
    isChiSquare && textColumn("Test", (row) => TESTS[row.test]),
    numberColumn("df", (row) => count(row.df)),
    numberColumn(isChiSquare ? "χ²" : "F", (row) => statistic(isChiSquare ? row.statistic : row.f_statistic)),
    numberColumn("p", (row) => pValue(row.p_value)),
  ]);
}
