// The form that specifies a model. Every change fits it again.

import { send } from "../shared/api.js";
import {
  checkbox, field, fields, form, group, numberOf, numbersInput, reveal, select, ticked,
} from "../shared/controls.js";
import { card, folded, h } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { pairsOf } from "../shared/heatmap.js";
import { Output } from "../shared/output.js";
import { fitResult } from "./result.js";
import { exposure, instruments } from "./roles.js";
import { declaredChoice, sampleSize } from "./survey.js";

// Ticking several terms in a row asks for one fit.
const PAUSE_MS = 200;

// The service says which models suit the figures, and which values each of their fields takes. These are the words.
const CHOICES = {
  family: "Family", distribution: "Distribution", form: "Form", link: "Link", coding: "Levels compared with",
};
const VALUES = {
  log_linear: "Log-linear", weighted: "Their weighted mean", reference: "A reference level",
  sum: "Their unweighted mean", ml: "Maximum likelihood", em: "EM", initial: "Initial estimate", two_step: "Two-step",
  midpoint: "Midpoints", sheppard: "Sheppard's correction",
};
const inWords = (value) => VALUES[value] ?? value[0].toUpperCase() + value.slice(1).replaceAll("_", " ");

/** `source` is the part of the request that names or holds the data. The model is kept in `settings`, if given. */
export function modelCard(content, source, name, settings) {
  const output = new Output();
  // Any variable of pairwise tables can be the outcome. The tables' own comes first.
  const all = content.tables ? [content.brackets ?? content.tables.outcome, ...content.variables].filter(Boolean) : [];
  const control = select(all.map((each) => [each.name, each.name]), settings?.asked.get("outcome"));

  function open(kept) {
    const outcome = control.selectedIndex > 0 ? control.value : undefined;
    output.load("Finding the models that suit…", async (calling) => {
      const offer = await send({ method: "POST", path: "v1/analyst/models", json: { ...source, outcome } }, calling);
      const variables = outcome ? all.filter((each) => offer.covariates.includes(each.name)) : content.variables;
      return workbench(offer.models, { ...content, variables }, source, outcome, name, kept);
    });
  }

  control.addEventListener("change", () => open(settings && { ...settings, asked: new URLSearchParams() }));
  open(settings);
  const choosing = fields(field("Outcome to explain", control));
  return h("div", { class: "stack" }, all.length > 1 && h("div", { class: "card" }, choosing), output.node);
}

function workbench(models, content, source, outcome, name, settings) {
  const output = new Output();
  const kind = select(models.map((model) => [model.name, model.title]), settings?.asked.get("model"));
  const choices = Object.entries(CHOICES).map(([option, label]) => choice(option, label));
  const basic = [terms(content, models[0]), ...choices, exposure(content), references(content)];
  const further = [covariance(content), confidence(), choice("method", "Method"), separation()];
  further.push(scaleTerms(content), knownMean(), instruments(content), sampleSize(!source.release));
  const declared = declaredChoice(content, settings?.asked);

  const chosen = () => models.find((each) => each.name === kind.value);

  function asDeclared({ model: name, options }) {
    settings?.keep(declared.kept());
    return { model: { name, title: inWords(name) }, json: { ...options, coding: "reference" } };
  }

  function asChosen() {
    const model = chosen();
    const json = outcome ? { outcome } : {};
    for (const part of [...basic, ...further]) {
      reveal(part.node, part.applies?.(model, json) ?? true);
      if (!part.node.hidden) Object.assign(json, part.read(json, model));
    }
    settings?.keep({ model: model.name, ...json });
    return { model, json: { ...json, ...described(model, json, content) } };
  }

  function fit() {
    reveal(own, !declared.chosen());
    const { model, json } = declared.chosen() ? asDeclared(declared.chosen()) : asChosen();
    const request = { method: "POST", path: `v1/analyst/fits/${model.name}`, json: { ...source, ...json } };
    output.load("Fitting…", async (calling) => {
      await new Promise((resume) => setTimeout(resume, PAUSE_MS));
      return fitResult(model, await send(request, calling), request, name);
    });
  }

  const own = h("div", { class: "stack" },
    models.length > 1 && field("Kind of fit", kind),
    basic.map((part) => part.node),
    folded("More options", further.map((part) => part.node)));
  const controls = form(fit, declared.node, own);
  controls.addEventListener("change", fit);
  if (settings?.asked.size) for (const part of [...basic, ...further]) part.restore(settings.asked, chosen());
  fit();
  return h("div", { class: "workbench" }, card("Model", controls), h("section", { class: "card fit" }, output.node));
}

/** What the page asks for in order to show a grouped fit's distribution. With no terms, one prediction covers all. */
function described(model, json, { tabulation }) {
  if (!model.fields.includes("density") || !(tabulation || json.method === "ml")) return {};
  return { density: true, predict: json.terms?.length || json.scale_terms ? undefined : [{}] };
}

// Each part of the form is {node, read(json, model), applies(model, json), restore(asked, model)}.
// `json` is the request so far. `asked` holds an earlier request, from the address, which the controls are set to.

function choice(name, label) {
  const control = select([]);
  let offered;
  function offer({ choices, defaults }) {
    // A choice is kept from one model to the next, if both offer the same.
    if (offered === choices[name].join()) return;
    offered = choices[name].join();
    control.replaceChildren(...choices[name].map((value) => new Option(inWords(value), value)));
    control.value = defaults[name];
  }
  return {
    node: field(label, control),
    applies: (model) => name in model.choices,
    read(_, model) {
      offer(model);
      return { [name]: control.value };
    },
    restore(asked, model) {
      if (!model.choices[name]?.includes(asked.get(name))) return;
      offer(model);
      control.value = asked.get(name);
    },
  };
}

function terms({ variables, tabulation }, firstModel) {
  // Two-way tables give a likelihood fit only for factors, and a release should not open on a refusal.
  const takesNumbers = tabulation || firstModel.name === "linear";
  const main = variables.map((each) => ({ ...each, box: checkbox(Boolean(takesNumbers || each.levels)) }));
  // Two-way tables cannot give an interaction, unless the custodian made it a factor.
  const pairs = tabulation ? pairsOf(main).map((parts) => ({ parts, box: checkbox(false) })) : [];
  const size = ({ levels }) => (levels ? counted(levels.length, "level") : "numeric");
  const names = ({ parts }) => parts.map((part) => part.name);
  const termOf = (each) => each.name ?? names(each).join(":");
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
      return { terms: chosen.map(termOf) };
    },
    restore(asked) {
      if (!asked.has("terms")) return;
      for (const each of [...main, ...pairs]) each.box.checked = asked.getAll("terms").includes(termOf(each));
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
    restore(asked) {
      for (const { name, levels, control } of factors) {
        control.selectedIndex = 1 + levels.indexOf(asked.get(`reference.${name}`));
      }
    },
  };
}

function covariance({ variables, tabulation, design }) {
  const factors = variables.filter((variable) => variable.levels);
  const clusters = factors.map(({ name }) => [`Clustered by ${name}`, { cluster: name }]);
  const usual = design ? [["Design-based", {}], ["Classical", { covariance: "classical" }]] : [["Classical", {}]];
  const choices = tabulation ? [...usual, ["Robust", { covariance: "robust" }], ...clusters] : usual;
  const control = select(choices.map(([label], i) => [i, label]));
  return {
    node: field("Standard errors", control),
    read: () => choices[control.value][1],
    applies: () => choices.length > 1,
    restore(asked) {
      const isAsked = ([, fields]) => Object.entries(fields).every(([name, value]) => asked.get(name) === value);
      control.value = choices.findLastIndex(isAsked);
    },
  };
}

function confidence() {
  const control = select([["0.9", "90%"], ["", "95%"], ["0.99", "99%"]], "");
  return {
    node: field("Confidence", control),
    read: () => ({ confidence: Number(control.value) || undefined }),
    restore: (asked) => (control.value = ["0.9", "0.99"].find((level) => level === asked.get("confidence")) ?? ""),
  };
}

function separation() {
  const box = checkbox(false);
  return {
    node: ticked(box, "Leave out cells whose estimate is infinite", "drop_separated"),
    read: () => (box.checked ? { drop_separated: true } : {}),
    applies: (model) => model.fields.includes("drop_separated"),
    restore: (asked) => (box.checked = asked.has("drop_separated")),
  };
}

function scaleTerms({ variables }) {
  const boxes = variables.map(({ name }) => ({ name, box: checkbox(false) }));
  return {
    node: group("Terms of the scale", boxes.map(({ name, box }) => ticked(box, `σ varies with ${name}`))),
    read() {
      const names = boxes.filter(({ box }) => box.checked).map(({ name }) => name);
      return names.length ? { scale_terms: names } : {};
    },
    applies: (model) => boxes.length > 0 && model.fields.includes("scale_terms"),
    restore: (asked) => boxes.forEach(({ name, box }) => (box.checked = asked.getAll("scale_terms").includes(name))),
  };
}

function knownMean() {
  const control = numbersInput([], 1);
  return {
    node: field("Known mean", control, "The outcome's mean over all cases, if it is published."),
    // What is not a number goes as it is, to be refused and not left out in silence.
    read() {
      const number = numberOf(control);
      return { known_mean: control.validity.valid && !Number.isNaN(number) ? number : control.value };
    },
    applies: (model) => model.fields.includes("known_mean"),
    restore: (asked) => (control.value = asked.get("known_mean") ?? ""),
  };
}
