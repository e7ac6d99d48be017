// A published table's file: how it was read, and a fit.

import { actions, button } from "../shared/controls.js";
import { card, facts, folded, h, hint } from "../shared/dom.js";
import { fileReader } from "../shared/file_reader.js";
import { count, counted } from "../shared/format.js";
import { notes, warnings } from "../shared/messages.js";
import { reproduction } from "../shared/request.js";
import { describe } from "./content.js";
import { countViews } from "./counts.js";
import { markedTable } from "./marked_table.js";
import { modelCard } from "./model.js";
import { numericsTable } from "./numerics.js";
import { questionCards } from "./question.js";

const FORMATS = "CSV, Excel, JSON-stat, PC-Axis, SDMX-CSV and others, as the statistical office gave it";

export function tableView() {
  const startAgain = (request) =>
    request.query.length > 0 && actions(button("Start again with no options", () => reader.readWith({})));
  const reader = fileReader("Drop a table here, or choose a file", FORMATS, "v1/analyst/tabulations",
    (reading, request) => present(reading, request, startAgain(request)),
    {
      fixed: { preview: true },
      question: (problem, request) => questionCards(problem, reader.readWith, startAgain(request)),
    });
  return h("div", { class: "stack" },
    h("h1", {}, "Fit a published table"),
    card("File", reader.controls, hint("The service reads the table and stores nothing.")),
    reader.output.node);
}

function present(reading, request, startAgain) {
  const content = describe(reading);
  const summary = ({ name, levels }) => `${name} (${levels ? counted(levels.length, "level") : "numeric"})`;
  const caveats = (reading.tables ?? reading.tabulation).caveats ?? [];
  const source = reading.tables ? { tables: reading.tables } : { tabulation: reading.tabulation };
  return [
    card("How it was read",
      facts([
        ["Outcome", content.brackets ? summary(content.brackets) : content.outcome],
        ["Covariates", content.variables.map(summary).join(", ") || "None"],
        ["Cases", count(content.cases)],
      ]),
      warnings(caveats),
      notes(reading.notes.filter(({ message }) => !caveats.some((caveat) => caveat.message === message))),
      reading.preview && markedTable(reading.preview),
      startAgain,
      countViews(content),
      numericsTable(content),
      folded("Request that reads it", reproduction(request))),
    modelCard(content, source, request.file.name.replace(/\.[^.]*$/, "")),
  ];
}
