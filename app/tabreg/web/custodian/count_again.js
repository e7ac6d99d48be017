// A design's effects and declared models belong to one reading of all the rows, for one release's merges.

import { Problem, send } from "../shared/api.js";
import { field } from "../shared/controls.js";
import { h } from "../shared/dom.js";
import { datasetPath } from "./dataset_state.js";

const BLOCK = 512;
const WHOLE = "all files";

/** Sends the dataset's files again as one part, read for the release that these options ask for. */
export async function countAgain({ dataset, parts }, files, { factors, numerics, merges }, calling) {
  const isOne = parts.length === 1;
  const file = files.length === 1 ? files[0] : archiveOf(files);
  const sizes = (things) => things.map(({ size }) => size).sort((a, b) => a - b).join();
  // A part is about to be replaced, so a wrong file must be caught first.
  if (sizes(isOne ? [file] : files) !== sizes(parts)) {
    throw new Problem({ detail: "These are not the files that were counted: their sizes differ." });
  }
  const path = (name) => `${datasetPath(dataset.name)}/parts/${encodeURIComponent(name)}`;
  const query = Object.entries({
    ...parts[0].options,
    ...(isOne ? {} : { member: "*" }),
    release: JSON.stringify({ factors, numerics, merges }),
  });
  await send({ method: "PUT", path: path(isOne ? parts[0].name : WHOLE), query, file }, calling);
  for (const { name } of isOne ? [] : parts) if (name !== WHOLE) await send({ method: "DELETE", path: path(name) });
}

export function filesField(onChosen) {
  const input = h("input", { type: "file", multiple: true, onchange: () => onChosen([...input.files]) });
  return field("Count again from all the dataset's files", input, "The release then has exact errors and its models.");
}

/** A tar archive, which the browser streams from the files themselves. */
function archiveOf(files) {
  const padding = (size) => new Uint8Array(-size & (BLOCK - 1));
  const members = files.flatMap((file, number) => [headerOf(file, number), file, padding(file.size)]);
  return new File([...members, new Uint8Array(2 * BLOCK)], "files.tar");
}

/** The ustar header of POSIX. */
function headerOf(file, number) {
  const header = new Uint8Array(BLOCK);
  const write = (at, text) => header.set(new TextEncoder().encode(text), at);
  const octal = (value, digits) => value.toString(8).padStart(digits, "0");
  write(0, `${number}/${file.name.replace(/[^ -~]/g, "_").slice(-90)}`);
  write(100, "0000600");
  write(124, octal(file.size, 12));
  write(148, " ".repeat(8));
  write(156, "0");
  write(257, "ustar\u000000");
  write(148, `${octal(header.reduce((sum, byte) => sum + byte), 6)}\0`);
  return header;
}
