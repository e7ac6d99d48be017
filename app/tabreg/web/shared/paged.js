// A long list, a page at a time, with a search box.

import { button } from "./controls.js";
import { h, put } from "./dom.js";
import { count } from "./format.js";

/** `draw` makes the content for some items, and `text` gives the words by which an item is found. */
export function paged(items, draw, { noun, size, text }) {
  if (items.length <= size) return draw(items);
  let found = items;
  let start = 0;
  const body = h("div", { class: "stack" });
  const position = h("span", { role: "status" });
  const previous = button("Previous", () => turnTo(start - size), { "aria-label": `Previous ${noun}` });
  const next = button("Next", () => turnTo(start + size), { "aria-label": `Next ${noun}` });
  const search = h("input", { type: "search", placeholder: `Find ${noun}`, "aria-label": `Find ${noun}` });
  search.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    found = items.filter((item) => text(item).toLowerCase().includes(wanted));
    turnTo(0);
  });

  function turnTo(first) {
    if (first < 0 || (first > 0 && first >= found.length)) return;
    start = first;
    const end = Math.min(start + size, found.length);
    // A button that is truly disabled would lose the keyboard's focus.
    previous.ariaDisabled = start === 0;
    next.ariaDisabled = end === found.length;
    put(position, end ? `${count(start + 1)}–${count(end)} of ${count(found.length)} ${noun}` : `No ${noun} match`);
    put(body, end > 0 && draw(found.slice(start, end)));
  }

  turnTo(0);
  const pager = h("div", { class: "pager" }, search, h("span", {}, previous, next), position);
  return h("div", { class: "stack" }, pager, body);
}
