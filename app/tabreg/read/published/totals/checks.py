"""Checks a total against the sum of its parts."""

import numpy as np

from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK, Floats, Mask
from tabreg.read.published.levels import Levels
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question, figure, named
from tabreg.read.published.sums import slack
from tabreg.read.published.totals.offers import level_offers

# Offices' own totals have slips, so a few lines may exceed theirs by this share of the whole table.
_SLIPS_ALLOWED = 0.01
# An excess in nearly every line is no slip, and rounding and added noise would cancel out.
_BIAS_ALLOWED = 0.002
# A table often has no level for the few whose group is unknown. Past this share, the levels are only a selection.
_SHORTFALL_ALLOWED = 0.1
# Differences that come to less than this share of the cases change no fit.
_TRIVIAL = 0.0005
# Leaving a true part out does not bring a sum this many times closer to its total.
_CLOSER = 10


def _margin_lines(levels: Levels) -> Mask:
    """The lines that are in another dimension's total, or have no label there."""
    cube = levels.cube
    is_margin = np.zeros(len(cube.values), dtype=bool)
    for axis in cube.others(levels.axis):
        is_margin |= cube.at(axis, [at for at, level in enumerate(cube.dimensions[axis].levels) if level == BLANK])
    return levels.is_margin | is_margin[levels.lines.cells]


def compared(levels: Levels, total: int, parts: list[int]) -> tuple[Floats, Floats]:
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


def require_near(levels: Levels, total: int, parts: list[int], options: TableOptions) -> None:
    """Asks, if the parts are well above their labelled total or well below it."""
    dimension = levels.dimension
    totals, matrix = compared(levels, total, parts)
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


def require_all_needed(levels: Levels, total: int, parts: list[int], options: TableOptions) -> None:
    """Asks, if the total is met far better without a small part, as it is without a ratio beside the counts."""
    totals, matrix = compared(levels, total, parts)
    known = ~np.isnan(totals + matrix.sum(axis=1))
    excess = matrix[known].sum(axis=1) - totals[known]
    left = abs(excess[:, None] - matrix[known]).sum(axis=0)
    spare = parts[int(np.argmin(left))]
    is_spare = abs(excess).sum() > _CLOSER * (left.min() + min(levels.unit, 1) * known.sum())
    if is_spare and not (options.ignore_totals or levels.dimension.is_disjoint or levels.dimension.is_selected):
        dimension, name = levels.dimension, levels.listed([spare])
        offers = [
            Offer(f"Leave out {levels.sized([spare])}", {"omit": named(dimension, [spare])}),
            Offer(f"Count {name} like the other levels", {"disjoint": [dimension.name]}),
        ]
        detail = f"In {dimension.name!r}, the levels add up to {levels.listed([total])} without {name}."
        raise Question("inconsistent_totals", f"{detail} It may overlap them, or not be a count.", offers)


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
