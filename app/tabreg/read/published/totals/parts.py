"""The levels of each dimension that count every case once."""

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import Cube
from tabreg.read.published.dimensions import is_periods
from tabreg.read.published.levels import Levels, is_bare_total, is_worded_as_all, labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Question
from tabreg.read.published.totals.checks import compared, log_difference, require_all_needed, require_near
from tabreg.read.published.totals.doubts import log_unproved, require_separate
from tabreg.read.published.totals.proofs import declared_sums, proved_sums
from tabreg.read.published.totals.unlike import require_alike, require_only_periods


def without_totals(
    cube: Cube, outcome: int | None, options: TableOptions, limits: Limits, log: ReadingLog, is_proved: bool = False
) -> Cube:
    """The outcome's own totals stay, as they say how many cases its suppressed cells hold.

    `is_proved` is for a table whose number of cases will be checked against other tables.
    """
    kept = np.ones(len(cube.values), dtype=bool)
    questions = []
    for axis in cube.others(*([] if outcome is None else [outcome])):
        if len(cube.dimensions[axis].levels) > 1:
            try:
                parts = _parts(Levels(cube, axis, limits), outcome, is_proved, options, log)
            except Question as question:
                questions.append(question)
            else:
                kept &= cube.at(axis, parts)
    if questions:
        # Unlike measures upset the sums along the other dimensions, so they are asked about first.
        raise min(questions, key=lambda question: question.code != "measure_needed")
    if not kept.any():
        raise InputError("no_table", "Every figure is a total. `not_totals` names the levels that are data.")
    return cube.where(kept)


def _parts(levels: Levels, outcome: int | None, is_proved: bool, options: TableOptions, log: ReadingLog) -> list[int]:
    everything = {at for at, level in enumerate(levels.labels) if level not in levels.dimension.omitted}
    if len(everything) < 2:
        return sorted(everything)
    labelled = _plain_totals(levels) & everything
    labelled = {levels.largest(labelled)} if labelled == everything else labelled
    sums, within_parents = declared_sums(levels, log)
    overlapping = _overlapping(levels, everything - labelled)
    parts = sorted(everything - labelled - sums.keys() - within_parents - overlapping)
    if _matched(levels, labelled, parts) is None and not is_periods(levels.dimension):
        require_only_periods(levels, parts)
        sums |= proved_sums(levels, parts, labelled)
        parts = [at for at in parts if at not in sums]
    if totals := labelled | sums.keys():
        log.totals.update(levels.cube.origins[levels.cube.at(levels.axis, totals)].tolist())
        message = f"In {levels.dimension.name!r}, these are totals and not data: {levels.listed(totals)}."
        log.note("totals_set_aside", f"{message} `not_totals` keeps one.")
    grand = _matched(levels, totals, parts)
    if grand is None:
        unproved = labelled - sums.keys()
        if not is_proved:
            # Among measures, "Total income" is one like the others.
            measures = [at for at in unproved if not is_bare_total(levels.labels[at])]
            require_alike(levels, sorted(parts + measures), outcome)
        grand = _unmatched_total(levels, unproved, parts, options)
        if grand is None and not is_proved:
            require_separate(levels, parts, sums, options)
            log_unproved(levels, parts, log)
        for at in sorted((overlapping | unproved) - {grand}):
            _log_by_label(levels, at, parts, log)
    if grand is not None:
        require_all_needed(levels, grand, parts, options)
        log_difference(levels.dimension.name, *compared(levels, grand, parts), levels.unit, log)
    return parts


def _unmatched_total(levels: Levels, labelled: set[int], parts: list[int], options: TableOptions) -> int | None:
    """The largest of the labelled totals that are no proved subtotal. It must be the total of all, or nearly."""
    if not labelled:
        return None
    total = levels.largest(labelled)
    require_near(levels, total, parts, options)
    # A union's members are listed with other countries, so it says nothing of their sum.
    return None if words.UNION.are(levels.labels[total]) else total


def _plain_totals(levels: Levels) -> set[int]:
    """With those like "All ages" or "EU27", if no ordinary level is ever larger."""
    totals = labelled_totals(levels.dimension)
    dimension = levels.dimension
    worded = {at for at, label in enumerate(levels.labels) if is_worded_as_all(label) and label not in dimension.data}
    worded -= dimension.brackets.keys()
    ordinary = [at for at in range(len(levels.labels)) if at not in worded and at not in totals]
    if worded and ordinary:
        largest = levels.largest(ordinary)
        totals |= {at for at in worded if levels.could_hold(at, [largest])}
    return totals


def _matched(levels: Levels, totals: set[int], parts: list[int]) -> int | None:
    """The total that the parts add up to."""
    near = sorted(totals, key=lambda at: abs(levels.sums[at] - levels.sums[parts].sum()))[:3]
    return next((at for at in near if parts and levels.is_sum(at, parts)), None)


def _overlapping(levels: Levels, candidates: set[int]) -> set[int]:
    """Groups such as 15-64 beside 15-24 and 25-64, and rows that begin "of which"."""
    if levels.dimension.is_disjoint:
        return set()
    brackets = {at: each for at, each in levels.dimension.brackets.items() if at in candidates}
    cover = finest_cover(brackets)
    is_given = ~np.isnan(levels.values[~levels.is_margin])

    def is_alone(at: int) -> bool:
        """As 80+ is in a country that has no 80-84 and 85+."""
        rivals = [other for other in cover if brackets[at].overlaps(brackets[other])]
        return bool(is_given[:, at].any() and not is_given[is_given[:, at]][:, rivals].any())

    alone = {at: each for at, each in brackets.items() if at not in cover and is_alone(at)}
    found = brackets.keys() - cover - finest_cover(alone)
    found |= {at for at in candidates if at > min(candidates) and words.PART.begin(levels.labels[at])}
    return {at for at in found if levels.labels[at] not in levels.dimension.data}


def _log_by_label(levels: Levels, level: int, parts: list[int], log: ReadingLog) -> None:
    """For a level that was set aside with no total to show that its cases are still counted."""
    brackets = levels.dimension.brackets
    within = [at for at in parts if level in brackets and at in brackets and brackets[level].contains(brackets[at])]
    message = f"In {levels.dimension.name!r}, {levels.sized([level])} was set aside, as "
    if within and levels.is_sum(level, within):
        log.note("overlaps_set_aside", f"{message}it is the sum of {levels.listed(within, 4)}.")
    else:
        log.caveat("overlaps_set_aside", f"{message}its label says that it overlaps others. `not_totals` keeps it.")
