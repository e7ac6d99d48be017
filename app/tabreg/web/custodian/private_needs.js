// All that a private release would need of a spec, kept up to date while the spec is being chosen.

import { send } from "../shared/api.js";
import { folded, h, hint, prose } from "../shared/dom.js";
import { box } from "../shared/messages.js";
import { Output } from "../shared/output.js";

const PAUSE_MILLISECONDS = 400;

/** `spec()` is null while there is no outcome. `guessed()` are the reading options that the file leaves to a guess. */
export function privateNeeds(spec, guessed) {
  const output = new Output();
  const node = folded("What a private release would need",
    hint("These apply as the rows are counted, so they cannot be added afterwards. Take levels and bounds from the "
      + "questionnaire and not from the values shown here, since they are published without noise."),
    output.node);
  let waiting;

  function list() {
    if (!node.open) return;
    const json = spec();
    if (!json) return output.set(hint("Choose one column as the outcome."));
    output.load("Looking at the choices…", async (calling) => {
      const { needs } = await send({ method: "POST", path: "v1/custodian/private-needs", json }, calling);
      const all = [
        ...needs.map((need) => need.message),
        ...guessed().map((option) => `A private release needs \`${option}\` to be set under Reading options.`),
      ];
      return all.length
        ? h("ul", { "aria-label": "Still needed" }, all.map((message) => h("li", {}, prose(message))))
        : box("good", "Ready", "These choices allow a private release.");
    });
  }

  // After a pause in typing. On leaving a field, the list would move the button that is being pressed.
  function refresh() {
    clearTimeout(waiting);
    waiting = setTimeout(list, PAUSE_MILLISECONDS);
  }

  node.addEventListener("toggle", list);
  return { node, refresh };
}
