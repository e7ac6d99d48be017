// The list of releases, and one release with its tables and a fit.

import { viewSettings } from "../shared/address.js";
import { get } from "../shared/api.js";
import { field, select } from "../shared/controls.js";
import { card, facts, h, hint, put } from "../shared/dom.js";
import { day, protectionText } from "../shared/format.js";
import { loaded } from "../shared/output.js";
import { paged } from "../shared/paged.js";
import { downloads } from "../shared/request.js";
import { describe } from "./content.js";
import { countViews } from "./counts.js";
import { modelCard } from "./model.js";
import { numericsTable } from "./numerics.js";
import { sizeFacts } from "./survey.js";

const RELEASES = "v1/analyst/releases";

// So that wave-2 comes before wave-10.
const natural = new Intl.Collator("en", { numeric: true });
const byName = (a, b) => natural.compare(a.name, b.name);
const byDate = (a, b) => Date.parse(a.created_at) - Date.parse(b.created_at) || byName(a, b);
const ORDERS = new Map([
  ["name", { label: "Name", compare: byName }],
  ["newest", { label: "Newest first", compare: (a, b) => byDate(b, a) }],
  ["oldest", { label: "Oldest first", compare: byDate }],
]);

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
  const { asked, keep } = viewSettings();
  const releases = await get(RELEASES, calling);
  if (!releases.length) return card("Nothing here yet", hint("No release that you may read has been published."));
  const entry = (info) => card(h("a", { href: `#releases/${info.name}` }, info.name),
    info.description && h("p", { class: "lead" }, info.description),
    facts([["Outcome", info.outcome], ["Covariates", variablesOf(info)], ...provenance(info)]));
  const text = (info) => [info.name, info.description, info.owner, info.outcome, variablesOf(info)].join(" ");
  const order = select([...ORDERS].map(([name, { label }]) => [name, label]), asked.get("order"));
  const body = h("div", { class: "stack" });
  const sorted = () => releases.toSorted(ORDERS.get(order.value).compare);
  const draw = () => put(body, paged(sorted(), (page) => page.map(entry), { noun: "releases", size: 10, text }));
  order.addEventListener("change", () => (keep({ order: order.value }), draw()));
  return [releases.length > 1 && h("div", { class: "fields" }, field("Sort by", order)), draw()];
}

async function release(name, calling) {
  const settings = viewSettings();
  const path = `${RELEASES}/${encodeURIComponent(name)}`;
  const found = await get(path, calling);
  const content = describe(found);
  const { mode } = found.protection;
  const numerics = numericsTable(content);
  return [
    h("header", { class: "title" },
      h("div", { class: "stack" },
        h("h1", {}, found.name),
        found.description && h("p", { class: "lead" }, found.description),
        facts([
          ["Outcome", found.outcome],
          ...sizeFacts(content, mode === "exact" ? "" : ", about"),
          ...provenance(found),
        ])),
      h("div", {}, downloads(found.name, { method: "GET", path }, found))),
    card("Cross-tabulations", countViews(content)),
    numerics && card("Numeric covariates", numerics),
    modelCard(content, { release: found.name }, found.name, settings),
  ];
}
