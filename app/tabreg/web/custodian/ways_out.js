// The ways out of a refusal, the cheapest first, each to be taken with one button.

import { actions, button } from "../shared/controls.js";
import { folded, h, hint } from "../shared/dom.js";
import { counted } from "../shared/format.js";
import { box } from "../shared/messages.js";
import { mergesTable } from "./findings.js";

// A shift of more than this many standard errors can change what an analyst concludes.
const LARGE_SHIFT = 0.5;
// Merges that lose more levels than this are folded away.
const FEW_LEVELS = 3;

function priceText({ shift, levels_lost, left_out }) {
  const moved = shift && [shift.term, shift.level].filter((part) => part != null).join(" = ");
  return [
    left_out.length > 0 && `It loses ${counted(left_out.length, "covariate")}.`,
    levels_lost > 0 && `It loses ${counted(levels_lost, "level")}.`,
    shift
      ? `Estimates move by up to ${shift.standard_errors.toFixed(2)} standard errors (${moved}).`
      : "How far the estimates move could not be measured.",
  ].filter(Boolean).join(" ");
}

/** A way with bounds needs the rows again, so it has a button only if `canRecount`. */
export function waysOut(ways, protection, take, canRecount) {
  const item = (way, i) => {
    const needsRows = Object.keys(way.bounds).length > 0;
    const onlyMerges = !needsRows && !way.left_out.length && way.options.protection.mode === protection.mode;
    const tone = way.shift?.standard_errors > LARGE_SHIFT ? "caution" : "plain";
    const sentence = `${way.description[0].toUpperCase()}${way.description.slice(1)}. ${priceText(way)}`;
    const merges = way.levels_lost > 0 && mergesTable(`Merges of way ${i + 1}`, way.options.merges);
    return box(tone, `Way ${i + 1}`, sentence,
      way.levels_lost > FEW_LEVELS ? folded("The levels that are merged", merges) : merges,
      needsRows && !canRecount
        ? hint("This needs the file. Delete the dataset, and upload it again with these bounds.")
        : actions(
          button(onlyMerges ? "Accept the merges" : `Take way ${i + 1}`, () => take(way), { class: i ? "" : "primary" })));
  };
  return ways.length > 0 && [h("h3", {}, "Ways out, the cheapest first"), ways.map(item)];
}
