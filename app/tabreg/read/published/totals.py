"""Takes the totals and subtotals out of a cube, and checks the figures against them.

A level goes only if it is declared, plainly labelled or proved to be a total. If the levels that stay add up to a
total, they are proved to be separate groups. If not, `doubts` looks for signs that they are not.
"""

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import BLANK, Cube, Floats, Mask
from tabreg.read.published.dimensions import is_periods
from tabreg.read.published.doubts import require_alike, require_separate
from tabreg.read.published.hierarchy import Children, declared_children, suggested_children
from tabreg.read.published.levels import Levels, in_totals, is_bare_total, is_worded_as_all, labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.offers import level_offers
from tabreg.read.published.questions import Offer, Question, figure, named
from tabreg.read.published.sums import find_sums, repeated_levels, scattered_sums, slack

# Offices' own totals have slips, so a few lines may exceed theirs by this share of the whole table.
_SLIPS_ALLOWED = 0.01
# An excess in nearly every line is no slip, and rounding and added noise would cancel out.
_BIAS_ALLOWED = 0.002
# A table often has no level for the few whose group is unknown. Past this share, the levels are only a selection.
_SHORTFALL_ALLOWED = 0.1
# Differences that come to less than this share of the cases change no fit.
_TRIVIAL = 0.0005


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
    """The levels that count each case once."""
    dimension = levels.dimension
    everything = {at for at, level in enumerate(levels.labels) if level not in dimension.omitted}
    labelled = _plain_totals(levels) & everything
    if labelled == everything:
        labelled = {levels.largest(labelled)} if len(labelled) > 1 else set()
    if len(everything) == 1:
        return sorted(everything)
    sums, hidden = _declared_sums(levels, labelled, log)
    overlapping = _overlapping(levels, everything - labelled)
    parts = sorted(everything - labelled - sums.keys() - hidden - overlapping)
    if _matched(levels, labelled, parts) is None and not is_periods(dimension):
        sums |= _proved_sums(levels, parts, labelled)
        parts = [at for at in parts if at not in sums]
    totals = labelled | sums.keys()
    log.totals.update(levels.cube.origins[levels.cube.at(levels.axis, totals)].tolist())
    grand = _matched(levels, totals, parts)
    is_partition = grand is not None and (grand in labelled or levels.could_hold(grand, [levels.largest(totals)]))
    # What is left of the labelled totals once the proved subtotals are out must be the total of all.
    unproved = labelled - sums.keys()
    if grand is None and not is_proved:
        # Among measures, "Total income" is one like the others.
        measures = {at for at in unproved if not is_bare_total(levels.labels[at])}
        require_alike(levels, sorted({*parts, *measures}), outcome)
    is_bounded = False
    if grand is None and unproved:
        grand = levels.largest(unproved)
        _require_near(levels, grand, parts, options)
        # A union's members are listed with other countries, so it says nothing of their sum.
        is_bounded = not words.UNION.are(levels.labels[grand])
    elif grand is not None:
        is_bounded = True
    if not is_bounded and not is_proved:
        require_separate(levels, parts, sums, options)
    if totals:
        message = f"In {dimension.name!r}, these are totals and not data: {levels.listed(totals)}."
        log.note("totals_set_aside", f"{message} `not_totals` keeps one.")
    if grand is not None and is_bounded:
        log_difference(dimension.name, *_compared(levels, grand, parts), levels.unit, log)
    for at in () if is_partition else sorted(overlapping | (unproved - {grand} if is_bounded else unproved)):
        _log_by_label(levels, at, parts, log)
    return parts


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


def _declared_sums(levels: Levels, labelled: set[int], log: ReadingLog) -> tuple[Children, set[int]]:
    """A parent gives way to children that add up to it. Where only some are listed, it stays and they go."""
    children = declared_children(levels.dimension)
    sums: Children = {}
    partial = []
    for parent, within in children.items():
        is_told = (~np.isnan(levels.values[:, [parent, *within]]).any(axis=1) & (levels.values[:, parent] > 0)).any()
        is_whole = levels.is_sum(parent, within) or not is_told
        if is_whole:
            sums[parent] = within
        elif parent not in labelled and not (len(children) == 1 and len(within) + 1 == len(levels.labels)):
            partial.append(parent)
        else:
            labelled.add(parent)
    hidden = set()
    waiting = list(partial)
    while waiting:
        within = children.get(waiting.pop(), [])
        hidden.update(within)
        waiting += within
    if kept := [at for at in partial if at not in hidden]:
        message = (
            f"In {levels.dimension.name!r}, the levels within {levels.listed(kept)} do not add up to them, so those "
            f"were counted whole, in place of {levels.sized(hidden)}. `tier` or `select` chooses otherwise."
        )
        log.caveat("parents_kept", message)
    return {parent: within for parent, within in sums.items() if parent not in hidden}, hidden


def _overlapping(levels: Levels, candidates: set[int]) -> set[int]:
    """Groups such as 15-64 beside 15-24 and 25-64, and rows that begin "of which"."""
    if levels.dimension.is_disjoint:
        return set()
    brackets = {at: each for at, each in levels.dimension.brackets.items() if at in candidates}
    found = brackets.keys() - finest_cover(brackets)
    found |= {at for at in candidates if at > min(candidates) and words.PART.begin(levels.labels[at])}
    return {at for at in found if levels.labels[at] not in levels.dimension.data}


def _proved_sums(levels: Levels, parts: list[int], labelled: set[int]) -> Children:
    """The levels that the arithmetic shows to be sums of others, each with those others."""
    dimension = levels.dimension
    free = {at for at in parts if at not in dimension.brackets and levels.labels[at] not in dimension.data} | labelled
    suggested = suggested_children(dimension).items()
    sums = {at: within for at, within in suggested if at in free and levels.is_sum(at, within)}
    inner = {at for within in sums.values() for at in within}

    def search(among: list[int], found: Children) -> None:
        sums.update({among[place]: [among[each] for each in run] for place, run in found.items()})
        inner.update(among[each] for run in found.values() for each in run)

    among = sorted({*parts, *labelled} - inner)
    expected = [place for place, at in enumerate(among) if at in labelled or _may_be_whole(levels.labels[at])]
    candidates = {place for place, at in enumerate(among) if at in free and at not in sums}
    search(among, find_sums(levels.matrix[:, among], candidates, levels.unit, expected))
    among = [at for at in parts if at not in sums]
    candidates = {place for place, at in enumerate(among) if at in free}
    search(among, scattered_sums(levels.matrix[:, among], candidates, levels.unit))
    if sums.keys() - labelled:
        among = [at for at in parts if at not in sums]
        twins = repeated_levels(levels.matrix, among, levels.unit)
        sums |= {at: [among[among.index(at) + 1]] for at in twins if at in free}
    return sums


def _may_be_whole(label: str) -> bool:
    """Programs leave a margin's label blank, and offices name it for what they count."""
    return label == BLANK or any(kind.are(label) for kind in (words.UNITS_COUNTED, words.NUMBER_OF, words.COUNTRY))


def _margin_lines(levels: Levels) -> Mask:
    """The lines that are in another dimension's total, or have no label there."""
    cube = levels.cube
    is_margin = in_totals(cube, cube.others(levels.axis))
    for axis in cube.others(levels.axis):
        is_margin |= cube.at(axis, [at for at, level in enumerate(cube.dimensions[axis].levels) if level == BLANK])
    return is_margin[levels.lines.cells]


def _compared(levels: Levels, total: int, parts: list[int]) -> tuple[Floats, Floats]:
    """The total and its parts. A part that is not listed is empty, except in a margin, which may list only some."""
    is_unknown = _margin_lines(levels) | (levels.cube.unlisted == "suppressed")
    return levels.values[:, total], np.where(is_unknown[:, None], levels.values, levels.matrix)[:, parts]


def _share_held(levels: Levels, totals: Floats, matrix: Floats) -> float:
    """Of all the cases, the share that the parts hold, judged by the finest lines that can be summed."""
    missing = totals - matrix.sum(axis=1)
    for lines in (~_margin_lines(levels), np.ones(len(totals), dtype=bool)):
        if not np.isnan(missing[lines]).all():
            held = np.nansum(matrix[lines].sum(axis=1))
            return float(held / max(held + np.nansum(missing[lines]), levels.unit))
    return 1


def _require_near(levels: Levels, total: int, parts: list[int], options: TableOptions) -> None:
    """Asks, if the parts are well above their labelled total or well below it."""
    dimension = levels.dimension
    totals, matrix = _compared(levels, total, parts)
    if options.ignore_totals:
        return
    share = _share_held(levels, totals, matrix)
    as_data = Offer(f"{levels.listed([total])} is a group like the others", {"not_totals": named(dimension, [total])})
    if not words.UNION.are(levels.labels[total]) and (
        excess := excess_over(dimension.name, totals, matrix, levels.unit)
    ):
        offers = [*level_offers(levels, parts, total), as_data]
        if share < 1 + _SHORTFALL_ALLOWED:
            offers.append(Offer(f"Count {levels.sized(parts)}, and ignore the totals", {"ignore_totals": True}))
        raise Question("inconsistent_totals", f"{excess} Say which levels to count.", offers)
    if share < 1 - _SHORTFALL_ALLOWED and not (dimension.is_narrowed or dimension.is_disjoint or options.totals):
        detail = (
            f"The levels of {dimension.name!r} hold only {share:.0%} of {levels.listed([total])}, so they are a "
            "selection of its cases, or it is no total. Say which levels to count."
        )
        separate = Offer(f"Count {levels.sized(parts)}, as separate groups", {"disjoint": [dimension.name]})
        alone = level_offers(levels, parts, total)
        raise Question("levels_needed", detail, [*alone[:1], separate if len(parts) > 1 else None, *alone[1:], as_data])


def excess_over(name: str, total: Floats, parts: Floats, unit: float) -> str | None:
    """A sentence that says so, if the parts exceed their totals by more than slips, rounding and noise explain."""
    difference = np.nansum(parts, axis=1) - total
    known = ~np.isnan(difference) & (np.nansum(parts, axis=1) + total > 0)
    if not known.any():
        return None
    difference, total = difference[known], total[known]
    beyond = difference - slack(total, parts.shape[1], unit)
    noise = (unit + 3 * min(unit, 1)) * np.sqrt(len(total) * parts.shape[1])
    is_biased = (difference > 0).mean() > 0.8 and difference.sum() > _BIAS_ALLOWED * total.sum() + noise
    if not is_biased and difference[beyond > 0].sum() <= _SLIPS_ALLOWED * total.sum():
        return None
    line = np.argmax(difference)
    return (
        f"The levels of {name!r} add up to {figure(total[line] + difference[line])} where their total is "
        f"{figure(total[line])}, so some overlap, or the figures are not counts."
    )


def log_difference(name: str, total: Floats, parts: Floats, unit: float, log: ReadingLog) -> None:
    difference = np.nansum(parts, axis=1) - total
    is_whole = ~np.isnan(parts).any(axis=1) & ~np.isnan(total)
    is_off = np.where(is_whole, abs(difference), difference) > 1e-9 * total
    if not is_off.any():
        if is_whole.any():
            message = f"all {is_whole.sum():,} totals with no suppressed part equal the sum of their parts."
            log.note("totals_checked", f"Along {name!r}, {message}")
        return
    worst = abs(difference[is_off]).max()
    net = difference[is_off].sum() / max(total[is_whole | is_off].sum(), unit)
    cause = "rounding or added noise would explain"
    if (abs(difference) > slack(total, parts.shape[1], unit))[is_off].any():
        cause = "is more than rounding explains: some cases are in no level listed, or a figure is wrong"
    message = (
        f"Along {name!r}, {is_off.sum():,} of {(is_whole | is_off).sum():,} totals differ from the sum of their "
        f"parts, by up to {figure(worst)}, which {cause}. The fit uses the parts, which are {net:+.2%} in all."
    )
    gross = abs(difference[is_off]).sum() / max(total[is_whole | is_off].sum(), unit)
    is_trivial = (
        gross <= _TRIVIAL or (worst <= 1.001 * unit and gross <= _SLIPS_ALLOWED) or worst <= min(unit, 1) * 1.001
    )
    log.note("totals_differ", message, is_caveat=not is_trivial)


def _log_by_label(levels: Levels, level: int, parts: list[int], log: ReadingLog) -> None:
    """For a level that was set aside with no total to show that its cases are still counted."""
    brackets = levels.dimension.brackets
    within = [at for at in parts if level in brackets and at in brackets and brackets[level].contains(brackets[at])]
    message = f"In {levels.dimension.name!r}, {levels.sized([level])} was set aside, as "
    if within and levels.is_sum(level, within):
        log.note("overlaps_set_aside", f"{message}it is the sum of {levels.listed(within, 4)}.")
    else:
        log.caveat("overlaps_set_aside", f"{message}its label says that it overlaps others. `not_totals` keeps it.")
