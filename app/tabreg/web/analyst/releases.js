// The list of releases, and one release with its tables and a fit.

import { get } from "../shared/api.js";
import { card, facts, h, hint } from "../shared/dom.js";
import { count, day, protectionText } from "../shared/format.js";
import { loaded } from "../shared/output.js";
import { paged } from "../shared/paged.js";
import { downloads } from "../shared/request.js";
import { describe } from "./content.js";
import { countViews } from "./counts.js";
import { modelCard } from "./model.js";

const RELEASES = "v1/analyst/releases";

export function releasesView(name) {
  if (name) return loaded("Opening the release…", (calling) => release(name, calling));
  return h("div", { class: "stack" }, h("h1", {}, "Releases"), loaded("Listing the releases…", list));
}

const variablesOf = (info) => [...info.factors, ...info.numerics].join(", ");

const provenance = (info) => [
  ["Protection", protectionText(info.protection)],
  ["Owner", info.owner],
  ["Published", day(info.created_at)],
];

async function list(calling) {
  const releases = await get(RELEASES, calling);
  if (!releases.length) return card("Nothing here yet", hint("No release that you may read has been published."));
  const entry = (info) => card(h("a", { href: `#releases/${info.name}` }, info.name),
    info.description && h("p", { class: "lead" }, info.description),
    facts([["Outcome", info.outcome], ["Covariates", variablesOf(info)], ...provenance(info)]));
  const text = (info) => [info.name, info.description, info.owner, info.outcome, variablesOf(info)].join(" ");
  return paged(releases, (page) => page.map(entry), { noun: "releases", size: 10, text });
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
          ...provenance(found),
        ])),
      h("div", {}, downloads(found.name, { method: "GET", path }, found))),
    card("Cross-tabulations", countViews(content)),
    modelCard(content, { release: found.name }, found.name),
  ];
}
