// A fit's result.

import { actions } from "../shared/controls.js";
import { announce, facts, folded, h, hint } from "../shared/dom.js";
import { aligned, count, figure, fixed, percent, pPhrase, pValue, statistic } from "../shared/format.js";
import { warnings } from "../shared/messages.js";
import { downloads, reproduction } from "../shared/request.js";
import { longTable, numberColumn, table, termColumn, termText, textColumn } from "../shared/table.js";
import { bracketsPlot } from "./brackets.js";
import { coefficientTable } from "./coefficients.js";
import { comparison } from "./comparison.js";
import { distributionSection } from "./shape.js";

const CODINGS = {
  weighted: "Each level is compared with the count-weighted mean of its factor.",
  reference: "Each level is compared with its factor's reference level.",
  sum: "Each level is compared with the unweighted mean of its factor's levels.",
};
const FAMILIES = { binomial: "Binomial", poisson: "Poisson" };
const RATIOS = { odds: "Odds ratios", hazard: "Hazard ratios", rate: "Rate ratios" };
const TESTS = { likelihood_ratio: "Likelihood ratio", wald: "Wald" };

export function fitResult(model, fit, request, name) {
  const confidence = request.json.confidence ?? 0.95;
  const outcome = fit.outcome ?? "the outcome";
  const kind = fit.first_stages ? "Two-stage least squares" : FAMILIES[fit.family] ?? model.title;
  const title = `${kind} fit of ${fit.form === "log_linear" ? `log ${outcome}` : outcome}`;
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
    fit.ratio && [h("h3", {}, RATIOS[fit.ratio]), ratioTable(RATIOS[fit.ratio], fit.ratios, confidence)],
    fit.first_stages && [h("h3", {}, "First stage"), firstStageTable(fit.first_stages)],
    fit.thresholds && [h("h3", {}, "Thresholds"), thresholdTable(fit.thresholds)],
    distributionSection(fit),
    fit.goodness_of_fit && [h("h3", {}, "Observed against fitted"), bracketsPlot(fit.goodness_of_fit)],
    fit.normalized && folded("Tobin's β/σ", coefficientTable("Normalized", fit.normalized, confidence, "z")),
    fit.term_tests.length > 0 && folded("Test of each term", termTable(fit.term_tests)),
    actions(compared.keep),
    compared.node,
    h("h3", {}, "Request that reproduces it"),
    reproduction(request),
  ];
}

function summary(fit) {
  const shown = (value, format) => value != null && format(value);
  const tested = (p) => (value) => (p == null ? statistic(value) : `${statistic(value)} (${pPhrase(p)})`);
  const { proportional_odds_test: parallel, overidentification: spare } = fit;
  return [
    ["Cases", count(fit.n)],
    ["At the lower limit", fit.n_lower && count(fit.n_lower)],
    ["At the upper limit", fit.n_upper && count(fit.n_upper)],
    ["Distribution", fit.distribution],
    ["Method", fit.method !== "ml" && fit.method],
    ["Event", fit.event],
    ["Exposure", fit.exposure],
    ["Link", fit.link],
    ["Dispersion", shown(fit.dispersion, statistic)],
    ["R²", shown(fit.r_squared, fixed(4))],
    ["σ", shown(fit.sigma, figure)],
    ["Shape", shown(fit.shape, figure)],
    ["F", shown(fit.f_statistic, tested(fit.f_p_value))],
    ["χ² against no terms", shown(fit.null_test?.statistic, tested(fit.null_test?.p_value))],
    ["χ² against a constant scale", shown(fit.scale_test?.statistic, tested(fit.scale_test?.p_value))],
    ["χ² against the normal", shown(fit.normality_test?.statistic, tested(fit.normality_test?.p_value))],
    ["χ² against parallel lines", shown(parallel?.statistic, tested(parallel?.p_value))],
    ["χ² of over-identification", shown(spare?.statistic, tested(spare?.p_value))],
    ["Log-likelihood", shown(fit.log_likelihood, statistic)],
    ["AIC", shown(fit.aic, statistic)],
  ];
}

function ratioTable(label, ratios, confidence) {
  const number = (title, field) => numberColumn(title, (row) => fixed(3)(row[field]));
  const ends = [number(`Low ${percent(confidence)}`, "ci_low"), number(`High ${percent(confidence)}`, "ci_high")];
  return longTable(label, ratios, [termColumn, number("Ratio", "estimate"), ...ends], termText);
}

function firstStageTable(stages) {
  return table("First stage", stages, [
    termColumn,
    numberColumn("df", (row) => count(row.df)),
    numberColumn("F", (row) => statistic(row.f_statistic)),
    numberColumn("p", (row) => pValue(row.p_value)),
    numberColumn("Partial R²", (row) => fixed(4)(row.partial_r_squared)),
  ]);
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
