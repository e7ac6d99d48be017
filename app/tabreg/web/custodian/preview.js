// What a private release's noise would cost, before any budget is spent.

import { send } from "../shared/api.js";
import { facts, h } from "../shared/dom.js";
import { aligned, figure, statistic } from "../shared/format.js";
import { warnings } from "../shared/messages.js";
import { loaded } from "../shared/output.js";
import { longTable, numberColumn, termColumn, termText } from "../shared/table.js";
import { datasetPath } from "./dataset_state.js";

export function noisePreview(name, { protection: { epsilon, delta }, ...shown }) {
  const request = { method: "POST", path: `${datasetPath(name)}/previews`, json: { epsilon, delta, ...shown } };
  return [
    h("h3", {}, "What the noise would cost"),
    loaded("Working out the intervals…", async (calling) => widths(await send(request, calling))),
  ];
}

function widths(preview) {
  const format = aligned(preview.coefficients.map((row) => row.exact_width));
  const columns = [
    termColumn,
    numberColumn("95% interval's width, exact", (row) => format(row.exact_width)),
    numberColumn("With noise", (row) => format(row.private_width)),
    numberColumn("Ratio", (row) => statistic(row.ratio)),
  ];
  return [
    facts([
      ["Noise on a count (s.d.)", figure(preview.count_sd)],
      ["Median ratio of widths", statistic(preview.median_ratio)],
    ]),
    warnings(preview.warnings),
    longTable("Interval widths", preview.coefficients, columns, termText),
  ];
}
