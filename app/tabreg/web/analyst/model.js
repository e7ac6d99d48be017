// The form that specifies a model. Every change fits it again.

import { send } from "../shared/api.js";
import { checkbox, field, form, group, reveal, select, ticked } from "../shared/controls.js";
import { card, folded, h } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { pairsOf } from "../shared/heatmap.js";
import { Output } from "../shared/output.js";
import { fitResult, KIND_NAMES } from "./result.js";

// Ticking several terms in a row asks for one fit.
const PAUSE_MS = 200;

const CHOICES = [
  { name: "distribution", label: "Distribution", kinds: ["grouped"],
    values: { normal: "Normal", logistic: "Logistic", exponential: "Exponential", weibull: "Weibull" } },
  { name: "form", label: "Form", kinds: ["grouped"], values: { linear: "Linear", log_linear: "Log-linear" } },
  { name: "link", label: "Link", kinds: ["ordinal"], values: { probit: "Probit", logit: "Logit", cloglog: "Cloglog" } },
  { name: "coding", label: "Levels compared with",
    values: { weighted: "Their weighted mean", reference: "A reference level", sum: "Their unweighted mean" } },
];
const METHOD = { name: "method", label: "Method", kinds: ["grouped"],
  values: {
    ml: "Maximum likelihood", em: "EM", initial: "Initial estimate", moment: "Moment", two_iterations: "Two iterations",
    two_step: "Two-step", midpoint: "Midpoints", sheppard: "Sheppard's correction", rank_one: "Rank one",
  } };

/** `source` is the part of the request that names or holds the data. */
export function modelCard(content, source, name) {
  const output = new Output();
  const kind = select(content.kinds.map((each) => [each, KIND_NAMES[each]]));
  // Two-way tables of several covariates do not give the likelihood.
  const method = choice({ ...METHOD, chosen: content.tables && content.variables.length > 1 ? "moment" : "ml" });
  const basic = [terms(content), ...CHOICES.map(choice), references(content)];
  const further = [covariance(content), confidence(), method, separation()];

  function fit() {
    const json = {};
    for (const part of [...basic, ...further]) {
      reveal(part.node, part.applies?.(kind.value, json) ?? true);
      if (!part.node.hidden) Object.assign(json, part.read(json));
    }
    const request = { method: "POST", path: `v1/analyst/fits/${kind.value}`, json: { ...source, ...json } };
    const chosen = kind.value;
    output.load("Fitting…", async (calling) => {
      await new Promise((resume) => setTimeout(resume, PAUSE_MS));
      return fitResult(chosen, await send(request, calling), request, name);
    });
  }

  const controls = form(fit,
    content.kinds.length > 1 && field("Kind of fit", kind),
    basic.map((part) => part.node),
    folded("More options", further.map((part) => part.node)));
  controls.addEventListener("change", fit);
  fit();
  return h("div", { class: "workbench" }, card("Model", controls), h("section", { class: "card fit" }, output.node));
}

// Each part of the form is {node, read(json), applies(kind, json)}, where `json` is the request so far.

function choice({ name, label, kinds, values, chosen }) {
  const control = select(Object.entries(values), chosen);
  return {
    node: field(label, control),
    read: () => ({ [name]: control.value }),
    applies: (kind) => kinds?.includes(kind),
  };
}

function terms({ variables, tabulation }) {
  const main = variables.map((variable) => ({ ...variable, box: checkbox(true) }));
  // Two-way tables cannot give an interaction, unless the custodian made it a factor.
  const pairs = tabulation ? pairsOf(main).map((parts) => ({ parts, box: checkbox(false) })) : [];
  const size = ({ levels }) => (levels ? counted(levels.length, "level") : "numeric");
  const names = ({ parts }) => parts.map((part) => part.name);
  return {
    node: group("Terms",
      main.map((each) => ticked(each.box, each.name, size(each))),
      pairs.length > 0 && folded("Interactions", pairs.map((pair) => ticked(pair.box, names(pair).join(" × "))))),
    applies: () => main.length > 0,
    read() {
      for (const { parts, box } of pairs) {
        box.disabled = !parts.every((part) => part.box.checked);
        box.checked &&= !box.disabled;
      }
      const chosen = [...main, ...pairs].filter(({ box }) => box.checked);
      return { terms: chosen.map((term) => term.name ?? names(term).join(":")) };
    },
  };
}

function references({ variables }) {
  const factors = variables.filter((variable) => variable.levels).map(({ name, levels }) => {
    const control = select([["", "The first"], ...levels.map((level, code) => [code, level])]);
    return { name, levels, control, node: field(`Reference for ${name}`, control) };
  });
  return {
    node: h("div", { class: "stack" }, factors.map((factor) => factor.node)),
    applies: (_, json) => json.coding === "reference",
    read(json) {
      for (const { name, node } of factors) node.hidden = !json.terms.includes(name);
      const chosen = factors.filter(({ node, control }) => !node.hidden && control.value);
      const entries = chosen.map(({ name, levels, control }) => [name, levels[control.value]]);
      return entries.length ? { reference: Object.fromEntries(entries) } : {};
    },
  };
}

function covariance({ variables, tabulation }) {
  const factors = variables.filter((variable) => variable.levels);
  const clusters = factors.map(({ name }) => [`Clustered by ${name}`, { cluster: name }]);
  const choices = [["Classical", {}], ["Robust", { covariance: "robust" }], ...clusters];
  const control = select(choices.map(([label], i) => [i, label]));
  return {
    node: field("Standard errors", control),
    read: () => choices[control.value][1],
    applies: () => Boolean(tabulation),
  };
}

function confidence() {
  const control = select([["0.9", "90%"], ["", "95%"], ["0.99", "99%"]], "");
  return { node: field("Confidence", control), read: () => ({ confidence: Number(control.value) || undefined }) };
}

function separation() {
  const box = checkbox(false);
  return {
    node: ticked(box, "Leave out cells whose estimate is infinite", "drop_separated"),
    read: () => (box.checked ? { drop_separated: true } : {}),
    applies: (kind) => kind !== "linear",
  };
}
