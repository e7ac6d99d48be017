// Choosing a file and the options for reading it. The options are those that the service's own document lists.

import { get, send } from "./api.js";
import { button, field, fields, form, linesOf, select, submit } from "./controls.js";
import { folded, h, hint } from "./dom.js";
import { loaded, Output } from "./output.js";

const HELP = new Map([
  ["encoding", "Such as utf-8 or windows-1252."],
  ["delimiter", "One character, or tab."],
  ["decimal", "The decimal mark: a point or a comma."],
  ["sheet", "The sheet of a workbook."],
]);
const GUESS = ["", "Not set"];

/**
 * Posts the chosen file to `path`, and shows in `output` what `present(answer, request)` makes of the answer.
 * `fixed` are options that the page always sends. `question(problem)` may show a refusal in a way of its own.
 */
export function fileReader(label, formats, path, present, { fixed = {}, question } = {}) {
  const output = new Output();
  const controls = new Map();
  let listing;
  const options = folded("Reading options",
    form(read,
      hint("A refusal names the option that settles it."),
      loaded("Listing the options…", (calling) => (listing = optionFields(path, controls, fixed, calling))),
      submit("Read again")));
  let file;

  function read() {
    if (!file) return output.set(hint("Choose a file first."));
    const query = [...controls].flatMap(([name, control]) => valuesOf(control).map((value) => [name, value]));
    const request = { method: "POST", path, query, file };
    output.load("Reading the file…", (calling) =>
      send({ ...request, query: [...query, ...Object.entries(fixed)] }, calling).then(
        (answer) => present(answer, request),
        (problem) => question?.(problem, request) || remedied(problem)));
  }

  /** Reads the file again with just these options, which the form then shows. */
  async function readWith(values) {
    await listing;
    for (const [name, control] of controls) control.value = [values[name] ?? ""].flat().join("\n");
    read();
  }

  /** Throws the problem again, with a way to the first option that it names. */
  function remedied(problem) {
    const name = problem.message.match(/(?<=`)\w+(?=[`=])/g)?.find((word) => controls.has(word));
    const lead = () => {
      options.open = true;
      controls.get(name).focus();
    };
    throw Object.assign(problem, { remedy: name && button(`Set ${name}`, lead) });
  }

  const picker = filePicker(label, formats, (chosen) => {
    // Options that settled another file could silently misread this one.
    if (file && file.name !== chosen.name) options.querySelector("form").reset();
    options.open &&= !file;
    file = chosen;
    read();
  });
  options.addEventListener("input", () => file && output.set(hint("The options have changed: read the file again.")));
  return { controls: [picker, options], output, remedied, readWith };
}

function filePicker(label, formats, onChosen) {
  const input = h("input", { type: "file", class: "unseen" });
  const name = h("span", { class: "chosen" });
  const take = ([file]) => {
    if (!file || input.matches(":disabled")) return;
    name.textContent = file.name;
    onChosen(file);
    input.value = ""; // So that the same file, once mended, can be chosen again.
  };
  input.addEventListener("change", () => take(input.files));
  const zone = h("label", { class: "drop" }, input, h("strong", {}, label), h("small", {}, formats), name);
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  for (const type of ["dragleave", "drop"]) zone.addEventListener(type, () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => take(event.dataTransfer.files));
  return zone;
}

async function optionFields(path, controls, fixed, calling) {
  const { parameters } = (await get("openapi.json", calling)).paths[`/${path}`].post;
  return fields(parameters.filter(({ name }) => !(name in fixed)).map(({ name, description, schema }) => {
    const control = controlFor(schema.anyOf?.[0] ?? schema);
    const help = (description ?? HELP.get(name) ?? "").replaceAll("`", "");
    controls.set(name, control);
    return field(name, control, schema.type === "array" ? `${help} One a line.` : help);
  }));
}

function controlFor(schema) {
  if (schema.enum) return select([GUESS, ...schema.enum.map((value) => [value, value])]);
  if (schema.type === "boolean") return select([GUESS, ["true", "Yes"], ["false", "No"]]);
  if (schema.type === "array") return h("textarea", { rows: 2 });
  if (schema.type === "integer") return h("input", { type: "number", min: schema.minimum, max: schema.maximum });
  return h("input", { autocomplete: "off", autocapitalize: "off", spellcheck: "false" });
}

const valuesOf = (control) => (control.type === "textarea" ? linesOf(control) : [control.value].filter(Boolean));
