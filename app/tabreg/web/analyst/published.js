// A published table's file: how it was read, and a fit.

import { card, facts, folded, h, hint } from "../shared/dom.js";
import { fileReader } from "../shared/file_reader.js";
import { count, counted } from "../shared/format.js";
import { notes } from "../shared/messages.js";
import { reproduction } from "../shared/request.js";
import { describe } from "./content.js";
import { countViews } from "./counts.js";
import { modelCard } from "./model.js";
import { numericsTable } from "./numerics.js";

const FORMATS = "CSV, Excel, JSON-stat, PC-Axis or SDMX-CSV, as the statistical office gave it";

export function tableView() {
  const reader = fileReader("Drop a table here, or choose a file", FORMATS, "v1/analyst/tabulations", present);
  return h("div", { class: "stack" },
    h("h1", {}, "Fit a published table"),
    card("File", reader.controls, hint("The service reads the table and stores nothing.")),
    reader.output.node);
}

function present(reading, request) {
  const content = describe(reading);
  const summary = ({ name, levels }) => `${name} (${levels ? counted(levels.length, "level") : "numeric"})`;
  const source = reading.tables ? { tables: reading.tables } : { tabulation: reading.tabulation };
  return [
    card("How it was read",
      facts([
        ["Outcome", content.brackets ? summary(content.brackets) : content.outcome],
        ["Covariates", content.variables.map(summary).join(", ") || "None"],
        ["Cases", count(content.cases)],
      ]),
      notes(reading.notes),
      countViews(content),
      numericsTable(content),
      folded("Request that reads it", reproduction(request))),
    modelCard(content, source, request.file.name.replace(/\.[^.]*$/, "")),
  ];
}
