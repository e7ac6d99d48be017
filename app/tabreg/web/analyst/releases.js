// The list of releases, and one release with its tables and a fit.

import { get } from "../shared/api.js";
import { card, facts, h, hint } from "../shared/dom.js";
import { count, day, protectionText } from "../shared/format.js";
import { loaded } from "../shared/output.js";
import { downloads } from "../shared/request.js";
import { longTable, textColumn } from "../shared/table.js";
import { describe } from "./content.js";
import { countViews } from "./counts.js";
import { modelCard } from "./model.js";

const RELEASES = "v1/analyst/releases";

export function releasesView(name) {
  if (name) return loaded("Opening the release…", (calling) => release(name, calling));
  return h("div", { class: "stack" }, h("h1", {}, "Releases"), loaded("Listing the releases…", list));
}

const variablesOf = (info) => [...info.factors, ...info.numerics].join(", ");

async function list(calling) {
  const releases = await get(RELEASES, calling);
  if (!releases.length) return card("Nothing here yet", hint("No custodian has published a release that you may read."));
  const link = (info) => [h("a", { href: `#releases/${info.name}` }, info.name), info.description && hint(info.description)];
  const columns = [
    textColumn("Release", link),
    textColumn("Outcome", (info) => info.outcome),
    textColumn("Covariates", variablesOf),
    textColumn("Protection", (info) => protectionText(info.protection)),
    textColumn("Owner", (info) => info.owner),
    textColumn("Published", (info) => day(info.created_at)),
  ];
  const words = (info) => [info.name, info.description, info.owner, info.outcome, variablesOf(info)].join(" ");
  return h("section", { class: "card" }, longTable("Releases", releases, columns, words));
}

async function release(name, calling) {
  const path = `${RELEASES}/${encodeURIComponent(name)}`;
  const found = await get(path, calling);
  const content = describe(found);
  const { mode } = found.protection;
  return [
    h("header", { class: "title" },
      h("div", { class: "stack" },
        h("h1", {}, found.name),
        found.description && h("p", { class: "lead" }, found.description),
        facts([
          ["Outcome", found.outcome],
          [mode === "exact" ? "Cases" : "Cases, about", count(content.cases)],
          ["Protection", protectionText(found.protection)],
          ["Owner", found.owner],
          ["Published", day(found.created_at)],
        ])),
      h("div", {}, downloads(found.name, { method: "GET", path }, found))),
    card("Cross-tabulations", countViews(content)),
    modelCard(content, { release: found.name }, found.name),
  ];
}
