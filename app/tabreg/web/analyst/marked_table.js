// The first cells of a published table, each marked with how the service read it.

import { h, hint } from "../shared/dom.js";
import { scrolling } from "../shared/table.js";

const ROLES = new Map([
  ["heading", "Heading"],
  ["bracket", "Bracket"],
  ["count", "Count"],
  ["total", "Total"],
  ["other", "Figure not counted"],
]);

export function markedTable({ rows, is_whole: isWhole }) {
  const name = "The table as it was read";
  const present = new Set(rows.flatMap((row) => row.roles));
  const cell = (role, text) => h("td", { class: `as-${role}`, title: text && ROLES.get(role) }, h("div", {}, text));
  const line = ({ number, cells, roles }) =>
    h("tr", {}, number != null && h("th", { scope: "row" }, `${number}`), cells.map((text, i) => cell(roles[i], text)));
  const table = scrolling(name, h("table", { "aria-label": name }, h("tbody", {}, rows.map(line))));
  table.classList.add("marked");
  const keys = [...ROLES].filter(([role]) => present.has(role));
  return h("figure", {},
    h("figcaption", {}, name),
    h("div", { class: "legend" }, keys.map(([role, word]) => h("span", { class: `as-${role}` }, word))),
    table,
    !isWhole && hint("Only its first rows and columns are shown."));
}
