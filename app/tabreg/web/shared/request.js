// Shows a request as the shell command that repeats it, and saves its answer.

import { addressOf, send } from "./api.js";
import { actions, button } from "./controls.js";
import { announce, h, hint } from "./dom.js";
import { Output } from "./output.js";

// A longer body is unreadable, and a much longer one is more than a shell passes to a command.
const LONGEST_INLINE = 4000;
const BODY_FILE = "request.json";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

function command(request, body) {
  const method = request.method === "PUT" ? "-X PUT " : "";
  const lines = [`curl ${method}${quoted(addressOf(request))}`, '-H "Authorization: Bearer $TABREG_KEY"'];
  if (request.json) lines.push("-H 'Content-Type: application/json'");
  if (body) lines.push(`--data-binary ${quoted(body)}`);
  return lines.join(" \\\n  ");
}

export function save(name, blob) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

const saveJson = (name, value) => save(name, new Blob([JSON.stringify(value)], { type: "application/json" }));

export function reproduction(request) {
  const json = request.json && JSON.stringify(request.json);
  const apart = json?.length > LONGEST_INLINE;
  const body = request.file ? `@./${request.file.name}` : apart ? `@${BODY_FILE}` : json;
  const text = h("pre", { tabindex: 0 }, command(request, body));
  return h("div", { class: "stack request" },
    text,
    actions(
      button("Copy", () => copy(text)),
      apart && button(`Save ${BODY_FILE}`, () => saveJson(BODY_FILE, request.json)),
      hint("Set TABREG_KEY to your key first.")));
}

async function copy(element) {
  getSelection().selectAllChildren(element);
  try {
    await navigator.clipboard.writeText(element.textContent);
    announce("Copied.");
  } catch {
    announce("Selected. Copy it with the keyboard."); // There is no clipboard on a page served without TLS.
  }
}

export function downloads(name, request, answer) {
  const output = new Output();
  const saveCsv = async (options) => save(`${name}.csv`, await send(request, { ...options, accept: "text/csv" }));
  return [
    actions(
      button("Download CSV", () => output.load("Writing the CSV…", saveCsv)),
      button("Download JSON", () => saveJson(`${name}.json`, answer))),
    output.node,
  ];
}
