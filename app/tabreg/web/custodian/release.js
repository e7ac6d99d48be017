// Choosing what to release, and checking it. Only the options of the latest check that passed can be published.

import { send } from "../shared/api.js";
import {
  actions, button, checkbox, field, fields, form, group, numberOf, numbersInput, reveal, submit, ticked,
} from "../shared/controls.js";
import { card, folded, h, put } from "../shared/dom.js";
import { Output } from "../shared/output.js";
import { reproduction } from "../shared/request.js";
import { countAgain, filesField } from "./count_again.js";
import { datasetPath, readState } from "./dataset_state.js";
import { checkedTables, findingLists, mergesTable, verdict } from "./findings.js";
import { noisePreview } from "./preview.js";
import { publishing } from "./publish.js";
import { waysOut } from "./ways_out.js";

const MODES = [
  ["exact", "Exact", "true counts and means, if no cell is unsafe"],
  ["rounded", "Rounded", "counts are rounded at random; no formal guarantee"],
  ["private", "Private", "differential privacy; needs declared levels and bounds"],
];

const hasAny = (merges) => Object.keys(merges).length > 0;

/**
 * `recount` takes a way out that has bounds, and `files` are the dataset's, if they are at hand.
 * `start` is what to check first.
 */
export function releaseCards(dataset, recount, start, files) {
  const all = h("fieldset", { class: "stack" });
  const checked = new Output();
  const publisher = publishing(dataset, all, () => checked.set());
  const choices = releaseChoices(dataset);
  const accepted = h("div", { class: "stack" });
  let merges = {};

  function take(way) {
    if (hasAny(way.bounds)) return recount(way);
    choices.write(way.options);
    adopt(way.options.merges);
  }

  function adopt(chosen) {
    merges = chosen;
    put(accepted, hasAny(merges) && [
      h("h3", {}, "Accepted merges"),
      mergesTable("Accepted merges", merges),
      actions(button("Undo the merges", () => adopt({}))),
    ]);
    check();
    checked.node.focus();
  }

  function check(chosen = files) {
    const json = { ...choices.read(), merges };
    const request = { method: "POST", path: `${datasetPath(dataset.name)}/checks`, json };
    publisher.offer(null);
    checked.load("Checking…", async (calling) => {
      let state = await readState(dataset.name, calling);
      let result = await send(request, calling);
      const canCount = () => result.count_again && !state.dataset.published;
      if (canCount() && chosen) {
        await countAgain(state, chosen, json, calling);
        files = chosen;
        state = await readState(dataset.name, calling);
        result = await send(request, calling);
      }
      calling.signal.throwIfAborted();
      if (result.publishable) publisher.offer({ options: json, state });
      return card("Check",
        verdict(result),
        findingLists(result.findings),
        waysOut(result.ways_out, json.protection, take, Boolean(recount)),
        checkedTables(result, json.protection),
        canCount() && filesField(check),
        result.publishable && json.protection.mode === "private" && noisePreview(dataset.name, json),
        folded("Request that reproduces it", reproduction(request)));
    });
  }

  const options = form(() => check(), choices.node, accepted, submit("Check"));
  options.addEventListener("input", (event) => {
    if (event.target.type === "search") return;
    publisher.offer(null);
    checked.set();
  });
  if (start) take({ options: start, bounds: {} });
  else if (!dataset.published) check();
  return put(all, card("Release", options), checked.node, publisher.node);
}

function releaseChoices(dataset) {
  const first = dataset.budget ? "private" : "exact";
  const modes = MODES.map(([value, label, aside]) => {
    const radio = h("input", { type: "radio", name: "mode", value, checked: value === first });
    return { radio, node: ticked(radio, label, aside) };
  });
  const mode = () => modes.find(({ radio }) => radio.checked).radio.value;
  const [base, epsilon, delta] = [5, Math.min(1, dataset.budget?.epsilon ?? 1), dataset.budget?.delta ?? 1e-6]
    .map((value) => numbersInput([value], 1, { required: true }));
  const ofRounded = fields(field("Base", base, "Counts become multiples of this."));
  const ofPrivate = fields(field("Epsilon", epsilon, "Smaller is safer, and noisier."), field("Delta", delta));
  const protection = group("Protection", modes.map((each) => each.node), ofRounded, ofPrivate);
  const boxes = (variables) => variables.map(({ name }) => ({ name, box: checkbox(true) }));
  const [factors, numerics] = [boxes(dataset.factors), boxes(dataset.numerics)];
  const chosen = (list) => list.filter(({ box }) => box.checked).map(({ name }) => name);

  function refresh() {
    reveal(ofRounded, mode() === "rounded");
    reveal(ofPrivate, mode() === "private");
  }

  protection.addEventListener("change", refresh);
  refresh();
  return {
    node: h("div", { class: "halves" },
      protection,
      group("Covariates to publish", [...factors, ...numerics].map(({ name, box }) => ticked(box, name)))),
    write(options) {
      for (const { radio } of modes) radio.checked = radio.value === options.protection.mode;
      base.value = options.protection.base ?? base.value;
      for (const [list, names] of [[factors, options.factors], [numerics, options.numerics]]) {
        for (const { name, box } of list) box.checked = names?.includes(name) ?? true;
      }
      refresh();
    },
    read: () => ({
      protection: { mode: mode(), base: numberOf(base), epsilon: numberOf(epsilon), delta: numberOf(delta) },
      factors: chosen(factors),
      numerics: chosen(numerics),
    }),
  };
}
