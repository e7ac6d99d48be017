"""Takes the totals and subtotals out of a cube, and checks the figures against them."""

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import BLANK, Cube, Dimension, Floats
from tabreg.read.published.dimensions import subject_of
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.sums import evidence, find_sums, first_breakdown, repeated_levels, rounding_unit, slack

_EXCESS_REFUSED = 0.01
# Programs leave a margin's label blank, so less evidence will do there.
_BITS_FOR_A_BLANK = 3.9


def named_totals(dimension: Dimension) -> set[int]:
    """The levels that are totals by their labels alone."""
    levels = dimension.levels
    worded = {at for at, level in enumerate(levels) if words.TOTAL.occur_in(level)}
    # "Total income under $5,000" is no total if most labels read like it.
    if 2 * len(worded) > len(levels) and (dimension.brackets or len(worded) == len(levels)):
        unbracketed = worded - dimension.brackets.keys() if dimension.brackets else set()
        worded = unbracketed | {at for at in worded if words.TOTAL.are(levels[at])}
    for at, level in enumerate(levels):
        is_code = level == "_T" or (level == "T" and set(levels) <= set("TMF"))
        if level in dimension.totals or is_code or words.ALL.are(level) or (len(level) > 3 and words.UNION.are(level)):
            worded.add(at)
    return {at for at in worded if levels[at] not in dimension.data}


def likely_totals(dimension: Dimension, matrix: Floats) -> set[int]:
    """With those that begin like "All ages", if no other level is ever larger."""
    totals = named_totals(dimension)
    largest = np.fmax.reduce(matrix, axis=1)
    for at, level in enumerate(dimension.levels):
        is_worded = words.ALL.begin(level) or words.UNITS_COUNTED.are(level) or words.NUMBER_OF.are(level)
        if not is_worded or len(level) == 1 or level in dimension.data or at in dimension.brackets:
            continue
        if not (words.OTHER.occur_in(level) or words.UNSTATED.occur_in(level) or (matrix[:, at] < largest).any()):
            totals.add(at)
    return totals


def without_totals(cube: Cube, outcome: int | None, options: TableOptions, limits: Limits, log: ReadingLog) -> Cube:
    """The outcome's own totals stay, as they say how many cases its suppressed cells hold."""
    kept = np.ones(len(cube.values), dtype=bool)
    for axis in cube.axes:
        if axis != outcome and len(cube.dimensions[axis].levels) > 1:
            kept &= ~cube.at(axis, _aggregates(cube, axis, options, limits, log))
    if not kept.any():
        raise InputError("no_table", "Every figure is a total. `not_totals` names the levels that are data.")
    return cube.where(kept)


def _aggregates(cube: Cube, axis: int, options: TableOptions, limits: Limits, log: ReadingLog) -> set[int]:
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    lines = cube.lines(axis, limits)
    matrix, unit = lines.filled, rounding_unit(cube.values)
    totals = likely_totals(dimension, lines.values)
    if len(totals) == len(levels):
        totals = {_largest(matrix, totals)}
    aside = totals | _overlapping(dimension, totals, log)
    parts = [at for at in range(len(levels)) if at not in aside]
    grand = _largest(matrix, totals) if totals else None
    is_explained = grand is not None and _adds_up(lines.values[:, grand], matrix[:, parts], unit)
    if not is_explained and subject_of(dimension) != "year":
        hidden = _hidden_totals(dimension, matrix, parts, unit)
        totals, parts = totals | hidden, [at for at in parts if at not in hidden]
        grand = _largest(matrix, totals) if totals else None
        if not totals and not options.ignore_totals:
            _watch_for_repeats(dimension, matrix, parts, unit, log)
    if totals:
        names = listed(levels[at] for at in sorted(totals))
        message = f"In {dimension.name!r}, these are totals and not data: {names}. `not_totals` keeps one."
        log.note(Notice(code="totals_set_aside", message=message))
    if grand is not None and not words.UNION.are(levels[grand]):
        is_grand = is_explained or words.TOTAL.are(levels[grand]) or words.ALL.are(levels[grand])
        if is_grand or not _is_subtotal(matrix, grand, totals, parts, unit):
            check_totals(dimension.name, lines.values[:, grand], matrix[:, parts], unit, options, log)
    return set(range(len(levels))) - set(parts)


def _largest(matrix: Floats, levels: set[int]) -> int:
    return max(sorted(levels), key=lambda at: np.nansum(matrix[:, at]))


def _is_subtotal(matrix: Floats, largest: int, totals: set[int], parts: list[int], unit: float) -> bool:
    """Whether even the largest total covers only the levels beside it."""
    if len(totals) > 1 and _adds_up(np.nansum(matrix[:, sorted(totals)], axis=1), matrix[:, parts], unit):
        return True
    levels = sorted([*parts, largest])
    run = find_sums(matrix[:, levels], {levels.index(largest)}, unit).get(levels.index(largest))
    return run is not None and len(run) < len(parts)


def _adds_up(total: Floats, parts: Floats, unit: float) -> bool:
    """Closely over the table as a whole, and within the slack in each line."""
    difference = parts.sum(axis=1) - total
    known = ~np.isnan(difference)
    is_close = abs(difference[known].sum()) <= 0.001 * total[known].sum()
    return bool(known.any() and is_close and not (abs(difference) > slack(total, parts.shape[1], unit)).any())


def _overlapping(dimension: Dimension, totals: set[int], log: ReadingLog) -> set[int]:
    """Groups such as 15-64 beside 15-24 and 25-64, and rows that begin "of which"."""
    brackets = {at: each for at, each in dimension.brackets.items() if at not in totals}
    found = brackets.keys() - finest_cover(brackets)
    found |= {at for at, level in enumerate(dimension.levels) if at and words.PART.begin(level)}
    found = {at for at in found if dimension.levels[at] not in dimension.data}
    if found:
        names = listed(dimension.levels[at] for at in sorted(found))
        message = f"In {dimension.name!r}, these overlap other levels and were set aside: {names}. `select` chooses."
        log.note(Notice(code="overlaps_set_aside", message=message))
    return found


def _hidden_totals(dimension: Dimension, matrix: Floats, parts: list[int], unit: float) -> set[int]:
    def is_free(at: int) -> bool:
        return at not in dimension.brackets and dimension.levels[at] not in dimension.data

    sums = find_sums(matrix[:, parts], {place for place, at in enumerate(parts) if is_free(at)}, unit)
    hidden = {parts[place] for place in sums}
    if hidden:
        hidden |= set(filter(is_free, repeated_levels(matrix, [at for at in parts if at not in hidden], unit)))
    for at in parts:
        others = [each for each in parts if each != at] if dimension.levels[at] == BLANK else []
        if others and is_free(at) and evidence(matrix[:, at], matrix[:, others], unit) > _BITS_FOR_A_BLANK:
            hidden.add(at)
    return hidden


def _watch_for_repeats(dimension: Dimension, matrix: Floats, parts: list[int], unit: float, log: ReadingLog) -> None:
    if dimension.brackets or len(parts) < 3:
        return
    if size := first_breakdown(matrix[:, parts], unit):
        names = listed(dimension.levels[at] for at in parts[:size])
        raise InputError(
            "inconsistent_totals",
            f"In {dimension.name!r}, the levels after {names} count the same cases again. Keep one breakdown with "
            "`select`, or give `ignore_totals`.",
        )
    largest = _largest(matrix, set(parts))
    rest = matrix[:, [at for at in parts if at != largest]]
    misses = abs(np.nansum(rest, axis=1) - matrix[:, largest])
    is_sum = np.nansum(misses) <= 0.05 * np.nansum(matrix[:, largest])
    towers = (
        len(parts) > 4 and largest in (parts[0], parts[-1]) and np.nansum(matrix[:, largest]) > 0.9 * np.nansum(rest)
    )
    if (is_sum or towers) and dimension.levels[largest] not in dimension.data:
        message = (
            f"In {dimension.name!r}, {listed([dimension.levels[largest]])} is about as large as the other levels "
            "together, or larger. It was kept as data. If it includes them, name it in `totals`."
        )
        log.caveat(Notice(code="possible_total", message=message))


def check_totals(name: str, total: Floats, parts: Floats, unit: float, options: TableOptions, log: ReadingLog) -> None:
    """Offices' own totals have slips, so a table is refused only if it exceeds them as a whole."""
    difference = np.nansum(parts, axis=1) - total
    is_whole = ~np.isnan(parts).any(axis=1) & ~np.isnan(total)
    allowed = slack(total, parts.shape[1], unit)
    if difference[difference > allowed].sum() > _EXCESS_REFUSED * np.nansum(total) and not options.ignore_totals:
        line = np.nanargmax(difference - allowed)
        raise InputError(
            "inconsistent_totals",
            f"The levels of {name!r} add up to {total[line] + difference[line]:,.10g} where their total is "
            f"{total[line]:,.10g}, so some overlap or the table is wrong. Name subtotals in `totals`, keep one "
            "breakdown with `select`, or give `ignore_totals`.",
        )
    is_off = np.where(is_whole, abs(difference), difference) > 1e-9 * total
    if is_off.any():
        cause = "rounding or added noise would explain"
        if (abs(difference) > allowed)[is_off].any():
            cause = "is more than rounding explains: some cases are in no level listed, or a figure is wrong"
        message = (
            f"Along {name!r}, {is_off.sum():,} of {(is_whole | is_off).sum():,} totals differ from the sum of their "
            f"parts, by up to {abs(difference[is_off]).max():,.10g}, which {cause}. The fit uses the parts."
        )
        log.caveat(Notice(code="totals_differ", message=message))
    elif is_whole.any():
        message = f"Along {name!r}, all {is_whole.sum():,} totals with no suppressed part equal the sum of their parts."
        log.note(Notice(code="totals_checked", message=message))
