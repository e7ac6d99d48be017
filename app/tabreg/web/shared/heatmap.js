// Tables of counts as heat maps.
//
// A table is {factors, grid()}, so that only those on the page are worked out. Its grid is {levels, cell}:
// `cell(codes)` takes a level's position in each factor, and gives {count, text?, unsafe?}. `unsafe` is a reason.

import { h } from "./dom.js";
import { count } from "./format.js";
import { paged } from "./paged.js";
import { scrolling } from "./table.js";

const PAGE = { tables: matchMedia("(width < 36rem)").matches ? 3 : 6, rows: 20, columns: 20 };

const titleOf = (factors) => factors.join(" × ");

export const pairsOf = (items) => items.flatMap((first, i) => items.slice(i + 1).map((second) => [first, second]));

function combinations(levels) {
  return levels.reduce((made, each) => made.flatMap((codes) => each.map((_, code) => [...codes, code])), [[]]);
}

export function heatMaps(tables) {
  const draw = (page) => h("div", { class: "gallery" }, page.map((each) => heatMap({ ...each, ...each.grid() })));
  return paged(tables, draw, { noun: "tables", size: PAGE.tables, text: (each) => titleOf(each.factors) });
}

function transposed({ factors, levels, cell }) {
  return { factors: factors.toReversed(), levels: levels.toReversed(), cell: (codes) => cell(codes.toReversed()) };
}

/** The last factor goes across, and the others down. A table of one factor has a single column. */
function heatMap(given) {
  const isWide = given.factors.length === 2 && given.levels[1].length > Math.max(given.levels[0].length, 6);
  const grid = isWide ? transposed(given) : given;
  const down = Math.max(grid.factors.length - 1, 1);
  const columns = (grid.levels[down] ?? ["Count"]).map((label, code) => ({ label, code }));
  const rows = combinations(grid.levels.slice(0, down)).map((codes) => ({
    labels: codes.map((code, i) => grid.levels[i][code]),
    cells: columns.map(({ code }) => grid.cell(grid.levels[down] ? [...codes, code] : codes)),
  }));
  const largest = rows.reduce((most, row) => row.cells.reduce((m, cell) => Math.max(m, cell.count), most), 0);
  const isUnsafe = (row) => row.cells.some((cell) => cell.unsafe);
  // Marked cells must not be hidden on a later page.
  if (rows.length > PAGE.rows) rows.sort((a, b) => isUnsafe(b) - isUnsafe(a));

  const draw = (across) => (page) => heatTable(grid.factors, down, page, across, largest);
  const byRows = (across) =>
    paged(rows, draw(across), { noun: "rows", size: PAGE.rows, text: (row) => row.labels.join(" ") });
  return h("figure", {},
    h("figcaption", {}, titleOf(grid.factors)),
    paged(columns, byRows, { noun: "columns", size: PAGE.columns, text: (column) => column.label }));
}

function heatTable(factors, down, rows, columns, largest) {
  const title = titleOf(factors);
  const head = h("tr", {},
    factors.slice(0, down).map((name) => h("th", { scope: "col", class: "stub" }, name)),
    columns.map(({ label }) => h("th", { scope: "col", class: "number" }, label)));
  const line = (row) => h("tr", {},
    row.labels.map((label) => h("th", { scope: "row" }, h("div", {}, label))),
    columns.map(({ code }) => heatCell(row.cells[code], largest)));
  return scrolling(title,
    h("table", { class: "heat", "aria-label": title }, h("thead", {}, head), h("tbody", {}, rows.map(line))));
}

function heatCell(cell, largest) {
  const mark = cell.unsafe && h("span", { class: "mark", role: "img", "aria-label": `Unsafe: ${cell.unsafe}` }, "▲");
  const attributes = { class: cell.unsafe ? "number unsafe" : "number", title: cell.unsafe };
  const element = h("td", attributes, mark, cell.text ?? count(cell.count));
  element.style.setProperty("--heat", cell.count > 0 ? cell.count / largest : 0);
  return element;
}
