// How the rows were sampled, from the columns that are marked as its parts.

import { checkbox, field, fields, numberOf, numbersInput, reveal, ticked } from "../shared/controls.js";

/** `used(use)` gives the columns that have that use. */
export function designFields(used) {
  const robust = checkbox(false);
  const scale = numbersInput([], 1, { required: true });
  const ofReplicates = fields(field("Scale of the replicate weights", scale,
    "From the survey's guide, such as 0.05. The variance is this times the sum of the replicates' squared differences."));

  function read() {
    const parts = ["weight", "strata", "psu"].flatMap((use) => used(use).map((column) => [use, column.name]));
    const columns = used("replicate").map((column) => column.name);
    if (columns.length) parts.push(["replicate_weights", { columns, scale: numberOf(scale) }]);
    return parts.length || robust.checked ? Object.fromEntries(parts) : undefined;
  }

  const refresh = () => reveal(ofReplicates, used("replicate").length > 0);
  refresh();
  return {
    node: [ticked(robust, "Give analysts robust standard errors", "a survey weight, stratum or cluster implies it"),
      ofReplicates],
    refresh,
    read,
  };
}

/** A dataset's design, in a few words. */
export function designText({ weight, strata, psu, replicate_weights: replicates }) {
  return [
    weight && `weighted by ${weight}`,
    strata && `stratified by ${strata}`,
    psu && `clustered by ${psu}`,
    replicates && `${replicates.columns.length} replicate weights`,
  ].filter(Boolean).join(", ") || "Robust errors";
}
