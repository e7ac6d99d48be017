// The parts of the model's form that give a variable a role other than a term's. model.js says what a part is.

import { checkbox, field, group, select, ticked } from "../shared/controls.js";
import { hint } from "../shared/dom.js";

export function instruments({ variables }) {
  const boxes = (role, words) => variables.map(({ name }) => ({ role, name, words, box: checkbox(false) }));
  const all = [...boxes("endogenous", "is endogenous"), ...boxes("instruments", "is an instrument")];
  const named = (role) => all.filter((each) => each.role === role && each.box.checked).map(({ name }) => name);
  return {
    node: group("Two-stage least squares",
      hint("Tick at least one of each kind. An instrument is then no longer a term."),
      all.map(({ name, words, box }) => ticked(box, `${name} ${words}`))),
    applies: (model) => variables.length > 1 && model.fields.includes("instruments"),
    read({ terms }) {
      const [endogenous, chosen] = [named("endogenous"), named("instruments")];
      if (!endogenous.length || !chosen.length) return {};
      return { terms: terms.filter((term) => !chosen.includes(term)), endogenous, instruments: chosen };
    },
    restore: (asked) => all.forEach(({ role, name, box }) => (box.checked = asked.getAll(role).includes(name))),
  };
}

export function exposure({ variables }) {
  const names = variables.filter((variable) => !variable.levels).map(({ name }) => name);
  const control = select([["", "None"], ...names.map((name) => [name, name])]);
  return {
    node: field("Exposure", control, "What each count is in proportion to, such as time at risk. It is then no term."),
    applies: (_, json) => names.length > 0 && json.family === "poisson",
    read({ terms }) {
      const name = control.value;
      return name ? { terms: terms.filter((term) => term !== name), exposure: name } : {};
    },
    restore: (asked) => (control.value = names.includes(asked.get("exposure")) ? asked.get("exposure") : ""),
  };
}
