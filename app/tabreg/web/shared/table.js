// A table of text and figures.

import { h } from "./dom.js";
import { paged } from "./paged.js";

const PAGE_ROWS = 40;

/** A wide table scrolls by itself, and takes the focus so that the keyboard can scroll it. */
export const scrolling = (label, content) =>
  h("div", { class: "scroll", role: "group", "aria-label": label, tabindex: 0 }, content);

export const textColumn = (title, cell) => ({ title, cell });

export const numberColumn = (title, cell) => ({ title, cell, kind: "number" });

export const termText = (row) => `${row.term} ${row.level ?? ""}`;

export const termColumn = textColumn("Term", (row) =>
  row.level == null ? row.term : [h("small", {}, row.term), " ", row.level]);

/** The first column names the rows. A column that is false is left out. */
export function table(label, rows, columns) {
  const shown = columns.filter(Boolean);
  const cell = (row) => (column, i) =>
    i ? h("td", { class: column.kind }, column.cell(row)) : h("th", { scope: "row" }, column.cell(row));
  const element = h("table", { "aria-label": label },
    h("thead", {}, h("tr", {}, shown.map((column) => h("th", { scope: "col", class: column.kind }, column.title)))),
    h("tbody", {}, rows.map((row) => h("tr", {}, shown.map(cell(row))))));
  // On a phone a row's figures are laid out in columns this wide, as many to a line as fit.
  const lengths = [...element.querySelectorAll("td.number")].map((each) => each.textContent.length);
  element.style.setProperty("--widest", `${lengths.reduce((most, each) => Math.max(most, each), 0)}ch`);
  return scrolling(label, element);
}

/** `columns` may be a function of the page's rows. `text` gives the words by which a row is found. */
export function longTable(label, rows, columns, text) {
  const draw = (page) => table(label, page, Array.isArray(columns) ? columns : columns(page));
  return paged(rows, draw, { noun: "rows", size: PAGE_ROWS, text });
}
