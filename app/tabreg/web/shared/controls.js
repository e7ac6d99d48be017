// Form controls, each with a label.

import { h } from "./dom.js";

let lastId = 0;

export function field(label, control, help) {
  control.id = `control-${++lastId}`;
  if (help) control.setAttribute("aria-describedby", `${control.id}-help`);
  return h("div", { class: "field" },
    h("label", { for: control.id }, label),
    control,
    help && h("p", { class: "hint", id: `${control.id}-help` }, help));
}

export const form = (onSubmit, ...children) =>
  h("form", { class: "stack", onsubmit: (event) => (event.preventDefault(), onSubmit()) }, children);

export const group = (legend, ...children) => h("fieldset", {}, h("legend", {}, legend), children);

export const fields = (...children) => h("div", { class: "fields" }, children);

export const actions = (...children) => h("div", { class: "actions" }, children);

export const button = (label, onclick, attributes) => h("button", { type: "button", onclick, ...attributes }, label);

export const submit = (label) => actions(h("button", { class: "primary" }, label));

/** `choices` are pairs of a value and its label. */
export function select(choices, chosen) {
  return h("select", {}, choices.map(([value, label]) => h("option", { value, selected: value === chosen }, label)));
}

export const checkbox = (checked) => h("input", { type: "checkbox", checked });

export const ticked = (control, label, aside) =>
  h("label", { class: "tick" }, control, h("span", {}, label, aside && [" ", h("small", {}, aside)]));

/** A hidden control is disabled too, so that what it holds cannot stop its form. */
export function reveal(element, shown) {
  element.hidden = !shown;
  for (const control of element.querySelectorAll("input, select, textarea")) control.disabled = !shown;
}

export const linesOf = (control) => control.value.split("\n").map((line) => line.trim()).filter(Boolean);

export const ID_RULE = "Letters, digits and . _ - with no spaces.";

export const idInput = (value) =>
  h("input", { value, required: true, maxlength: 100, pattern: "[A-Za-z0-9][A-Za-z0-9._@+=\\-]*", title: ID_RULE });

const NUMBER = /^[+-]?((0|[1-9]\d*)(\.\d+)?|\.\d+)(e[+-]?\d{1,2})?$/i;
const wordsOf = (control) => control.value.replaceAll("−", "-").split(/[,;]?\s+|;/).filter(Boolean);

/** Takes `size` numbers, or any number of them. "1,500" is refused: it could be one number or two. */
export function numbersInput(values, size, attributes) {
  const input = h("input", { value: values?.join(" "), autocomplete: "off", ...attributes });
  input.addEventListener("input", () => {
    const words = wordsOf(input);
    const wanted = size === 1 ? "one number" : `${size ?? "the"} numbers with spaces between them`;
    const fine = words.every((word) => NUMBER.test(word)) && (!size || !input.value || words.length === size);
    input.setCustomValidity(fine ? "" : `Write ${wanted}, with a decimal point and no thousands separators.`);
  });
  return input;
}

/** Undefined if the control is empty or hidden, so that JSON leaves the field out. */
export function numbersOf(control) {
  const words = control.disabled ? [] : wordsOf(control);
  return words.length ? words.map(Number) : undefined;
}

export const numberOf = (control) => numbersOf(control)?.[0];
