// The models that a custodian declares, to be fitted on the rows and carried by the release.

import {
  actions, button, checkbox, field, fields, group, numberOf, numbersInput, reveal, select, ticked,
} from "../shared/controls.js";
import { folded, h, hint, put } from "../shared/dom.js";

const KINDS = new Map([
  ["Linear", { model: "linear" }],
  ["Logit", { model: "glm", family: "binomial" }],
  ["Probit", { model: "glm", family: "binomial", link: "probit" }],
  ["Poisson", { model: "glm", family: "poisson" }],
  ["Normal, of brackets", { model: "grouped" }],
  ["Lognormal, of brackets", { model: "grouped", form: "log_linear" }],
  ["Ordered logit", { model: "ordinal", link: "logit" }],
  ["Ordered probit", { model: "ordinal" }],
  ["Tobit", { model: "tobit" }],
]);

/** `covariates()` gives the names of those that are chosen now. */
export function declaredModels(covariates) {
  let models = [];
  let added = 0;
  const list = h("div", { class: "stack" });
  const add = button("Add a model", () => {
    const model = modelFields(`Model ${++added}`, covariates, () => {
      models = models.filter((each) => each !== model);
      model.node.remove();
      add.focus();
      announceChange();
    });
    models.push(model);
    list.append(model.node);
    model.node.querySelector("select").focus();
    announceChange();
  });
  // A button's press is no event of the form's, which must hear that its spec has changed.
  const announceChange = () => list.dispatchEvent(new Event("input", { bubbles: true }));
  return {
    node: folded("Models to fit on the rows",
      hint("The release carries their estimates. Declare what its tables cannot give exactly, such as a logit with a "
        + "numeric covariate. Analysts can still fit others."),
      list,
      actions(add)),
    refresh: () => models.forEach((model) => model.refresh()),
    read: () => (models.length ? models.map((model) => model.read()) : undefined),
  };
}

function modelFields(title, covariates, onRemoved) {
  const kind = select([...KINDS.keys()].map((name) => [name, name]));
  const outcome = select([]);
  const [lower, upper] = [numbersInput([], 1), numbersInput([], 1)];
  const limits = [field("Its lower limit", lower), field("Its upper limit", upper)];
  const terms = h("div", { class: "ticks" });
  const boxes = new Map();
  let offered;
  const termNames = () => covariates().filter((name) => name !== outcome.value);

  function refresh() {
    for (const each of limits) reveal(each, kind.value === "Tobit");
    // Drawn again only when the names change, or a control would lose the focus as it is used.
    if (offered !== JSON.stringify(covariates())) {
      offered = JSON.stringify(covariates());
      const chosen = outcome.value;
      put(outcome, new Option("The dataset's", ""), covariates().map((name) => new Option(name, name, false, name === chosen)));
      for (const name of covariates()) if (!boxes.has(name)) boxes.set(name, checkbox(true));
      put(terms, covariates().map((name) => ticked(boxes.get(name), name)));
    }
    for (const name of covariates()) boxes.get(name).parentNode.hidden = name === outcome.value;
  }

  refresh();
  const node = group(title,
    fields(field("Its kind", kind), field("Its outcome", outcome), limits),
    group("Its terms", terms),
    actions(button(`Remove ${title.toLowerCase()}`, onRemoved)));
  node.className = "inset";
  return {
    node,
    refresh,
    read: () => ({
      ...KINDS.get(kind.value),
      outcome: outcome.value || undefined,
      terms: termNames().filter((name) => boxes.get(name).checked),
      limits: (numberOf(lower) ?? numberOf(upper)) == null ? undefined : { lower: numberOf(lower), upper: numberOf(upper) },
    }),
  };
}
