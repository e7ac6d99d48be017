// Problems, warnings and notes. Each says its kind in a word, as well as by colour.

import { h, prose } from "./dom.js";
import { paged } from "./paged.js";

/** `tone` is "bad", "caution", "good" or "plain". */
export const box = (tone, word, ...content) =>
  h("div", { class: `box ${tone}` }, h("strong", {}, word), " ", prose(content));

export const coded = (code) => code && [" ", h("code", { class: "code" }, code)];

export function problemBox(problem, ...more) {
  const reference = problem.status >= 500 && problem.request_id ? ` (request ${problem.request_id})` : "";
  const word = problem.status < 500 ? "Refused" : "Failed";
  return h("div", { role: "alert" }, box("bad", word, problem.message, reference, coded(problem.code), more));
}

function notices(tone, word, list) {
  const draw = (shown) => shown.map((notice) => box(tone, word, notice.message, coded(notice.code)));
  const noun = `${word.toLowerCase()}s`;
  return list?.length > 0 && paged(list, draw, { noun, size: 20, text: (notice) => notice.message });
}

export const warnings = (list) => notices("caution", "Warning", list);

export const notes = (list) => notices("plain", "Note", list);
