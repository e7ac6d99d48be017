"""The outcome's dimension as disjoint brackets, with a count for each in each line of the table."""

from dataclasses import dataclass
from itertools import pairwise
from math import inf

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket, parse_bracket
from tabreg.read.published.brackets.series import finest_cover, gaps_in, read_brackets
from tabreg.read.published.cube import BLANK, Dimension, Floats
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures import not_counts
from tabreg.read.published.sums import evidence, find_sums, rounding_unit
from tabreg.read.published.totals import check_totals, likely_totals

_RANDOM_ROUNDING_BASE = 5


@dataclass
class Outcome:
    """`counts` has a column for each label. `total` is what a line's counts add up to, or NaN if that is unknown."""

    labels: list[str]
    brackets: list[Bracket]
    """Empty if the labels are ordered categories."""
    counts: Floats
    total: Floats


def read_outcome(dimension: Dimension, matrix: Floats, options: TableOptions, log: ReadingLog) -> Outcome:
    levels, unit = dimension.levels, rounding_unit(matrix)
    stated = _stated_brackets(dimension, options)
    totals = likely_totals(dimension, matrix) - stated.keys()
    unstated = [
        at for at, level in enumerate(levels) if at not in totals | stated.keys() and _is_unstated(level, dimension)
    ]
    rest = [at for at in range(len(levels)) if at not in totals and at not in unstated]
    found = {rest[place]: each for place, each in read_brackets([levels[at] for at in rest]).items()}
    brackets = (found if dimension.brackets or stated or len(found) == len(rest) else {}) | stated
    hidden, grand = _sums(
        matrix, sorted(rest + unstated), [at for at in rest if brackets and at not in brackets], unstated, unit
    )
    grand = max(sorted(totals), key=lambda at: np.nansum(matrix[:, at]), default=grand)
    rest = [at for at in rest if at not in hidden]
    if not rest or (brackets and (unread := [levels[at] for at in rest if at not in brackets])):
        raise InputError(
            "unreadable_bracket",
            f"In {dimension.name!r}, these labels cannot be read as brackets: "
            f"{listed(unread if rest else levels)}. Give "
            "their bounds in `brackets`, name them in `totals`, or leave them out with `omit`.",
        )
    total = np.full(len(matrix), np.nan) if grand is None else matrix[:, grand]
    outcome = Outcome([levels[at] for at in rest], [brackets[at] for at in rest if brackets], matrix[:, rest], total)
    if brackets:
        outcome = _disjoint(outcome, dimension.name, np.nansum(matrix[:, unstated], axis=1), unit, options, log)
    if aside := sorted(totals | hidden):
        message = f"In {dimension.name!r}, these are totals and not data: {listed(levels[at] for at in aside)}."
        log.note(Notice(code="totals_set_aside", message=message))
    _report_unstated([levels[at] for at in unstated], matrix[:, unstated], outcome, log)
    is_complete = _reconcile(outcome, matrix[:, unstated], dimension.name, unit, options, log)
    _report_coverage(outcome, is_complete, log)
    _report_zero_class(outcome, log)
    return outcome


def _is_unstated(level: str, dimension: Dimension) -> bool:
    return (
        level not in dimension.data and (level == BLANK or words.UNSTATED.occur_in(level)) and not parse_bracket(level)
    )


def _stated_brackets(dimension: Dimension, options: TableOptions) -> dict[int, Bracket]:
    places = {words.fold(level): at for at, level in enumerate(dimension.levels)}
    stated = {}
    for choice in options.brackets:
        label, _, bounds = choice.rpartition("=")
        lower, dots, upper = bounds.partition("..")
        bracket = parse_bracket(f"({lower or '-inf'}; {upper or 'inf'})", ".")
        if words.fold(label) not in places or not dots or bracket is None:
            detail = (
                f"{choice[:100]!r} must be `label=lower..upper`, with one of the labels {listed(dimension.levels)}."
            )
            raise InputError("unknown_level", detail)
        stated[places[words.fold(label)]] = bracket
    return stated


def _sums(
    matrix: Floats, levels: list[int], candidates: list[int], unstated: list[int], unit: float
) -> tuple[set[int], int | None]:
    """The candidates that are sums of other levels, and the one that is the sum of all of them."""
    sums = find_sums(matrix[:, levels], {levels.index(at) for at in candidates}, unit)
    hidden = {levels[place] for place in sums}
    parts = [at for at in levels if at not in candidates]
    for at in candidates:
        for summed in (parts, [each for each in parts if each not in unstated]):
            if evidence(matrix[:, at], matrix[:, summed], unit) > 0:
                return hidden | {at}, at
    return hidden, None


def _disjoint(
    outcome: Outcome, name: str, unstated: Floats, unit: float, options: TableOptions, log: ReadingLog
) -> Outcome:
    """Leaves out the brackets that others fill exactly, differences the cumulative ones, and sorts the rest."""
    brackets = dict(enumerate(outcome.brackets))
    cover = [brackets[at] for at in finest_cover(brackets)]
    insides = {at: [each for each in cover if bracket.contains(each)] for at, bracket in brackets.items()}
    filled = [at for at, inside in insides.items() if len(inside) > 1 and not gaps_in(inside, brackets[at])]
    if filled:
        labels = listed(outcome.labels[at] for at in filled)
        log.note(Notice(code="totals_set_aside", message=f"In {name!r}, these are sums of finer brackets: {labels}."))
    order = sorted(brackets.keys() - filled, key=lambda at: brackets[at].bounds)
    outcome = Outcome(
        [outcome.labels[at] for at in order], [brackets[at] for at in order], outcome.counts[:, order], outcome.total
    )
    open_above = [at for at, each in enumerate(outcome.brackets) if each.upper == inf]
    open_below = [at for at, each in enumerate(outcome.brackets) if each.lower == -inf]
    for chain in (open_above, open_below[::-1]):
        if len(chain) > 1:
            _difference(outcome, chain, unstated, unit, options, log)
    for (first, second), pair in zip(pairwise(outcome.brackets), pairwise(outcome.labels), strict=True):
        if first.overlaps(second) or first.lower > second.lower:
            detail = f"In {name!r}, the brackets {listed(pair)} overlap. Leave one out with `omit`, or give `brackets`."
            raise InputError("overlapping_brackets", detail)
    return outcome


def _difference(
    outcome: Outcome, chain: list[int], unstated: Floats, unit: float, options: TableOptions, log: ReadingLog
) -> None:
    """`chain` runs from the widest open-ended bracket to the narrowest."""
    counts, labels = outcome.counts, listed(outcome.labels[at] for at in chain)
    widest, steps = outcome.brackets[chain[0]], counts[:, chain[:-1]] - counts[:, chain[1:]]
    is_cumulative = options.cumulative
    if is_cumulative is None:
        misses = abs(counts.sum(axis=1) - outcome.total)
        is_cumulative = bool(np.isnan(misses).all() or (misses > unit).any())
    # Rounding each figure at random can put it one unit above the figure that includes it.
    if is_cumulative and (steps < -(unit if unit == _RANDOM_ROUNDING_BASE else 0)).any():
        raise InputError(
            "overlapping_brackets",
            f"The brackets {labels} include one another, but their counts do not. If each ends where the next begins, "
            "give `cumulative=false`.",
        )
    for wide, narrow in pairwise(chain):
        (lower, upper), inner = outcome.brackets[wide].bounds, outcome.brackets[narrow]
        outcome.brackets[wide] = Bracket(lower, inner.lower) if upper == inner.upper else Bracket(inner.upper, upper)
    if is_cumulative:
        everyone = np.delete(counts, chain[1:], axis=1).sum(axis=1) + unstated
        counts[:, chain[:-1]] = np.maximum(steps, 0)
        if len(chain) == len(outcome.brackets) and (outcome.total > everyone + unit).any():
            _add_remainder(outcome, widest, outcome.total - everyone)
        outcome.total = np.where(np.isnan(outcome.total) & np.isnan(steps).any(axis=1), everyone, outcome.total)
    reading = (
        "are cumulative, and were differenced" if is_cumulative else "were each taken to end where the next begins"
    )
    log.note(Notice(code="cumulative_brackets", message=f"The brackets {labels} {reading}. `cumulative` decides."))


def _add_remainder(outcome: Outcome, widest: Bracket, counts: Floats) -> None:
    """The total is the last of the cumulative rows, so those whom it adds are beyond the widest bracket."""
    at = 0 if widest.upper == inf else len(outcome.brackets)
    outcome.brackets.insert(at, Bracket(-inf, widest.lower) if widest.upper == inf else Bracket(widest.upper, inf))
    outcome.labels.insert(at, "the rest")
    outcome.counts = np.insert(outcome.counts, at, np.maximum(counts, 0), axis=1)


def _report_unstated(labels: list[str], unstated: Floats, outcome: Outcome, log: ReadingLog) -> None:
    if labels:
        count = np.nansum(unstated)
        message = (
            f"{count:,.10g} cases ({count / max(count + np.nansum(outcome.counts), 1):.1%}) have no stated "
            "outcome and were "
            f"set aside: {listed(labels)}. The fit describes the others, and is biased if the two differ."
        )
        (log.caveat if count else log.note)(Notice(code="not_stated", message=message))


def _reconcile(
    outcome: Outcome, unstated: Floats, name: str, unit: float, options: TableOptions, log: ReadingLog
) -> bool:
    """Checks the totals and takes the unstated out of them. Returns whether they show that no case is left out."""
    sums, extra = outcome.counts.sum(axis=1), unstated.sum(axis=1)
    if np.isnan(outcome.total).all():
        return False
    is_hundred = abs(sums + np.nan_to_num(extra) - 100)[sums > 0] <= 2
    if is_hundred.any() and is_hundred.all() and np.nanmax(outcome.total) > 120 and not options.as_counts:
        raise not_counts("they add up to 100 and not to their totals, as percentages do")
    with_them, without = (np.nansum(abs(outcome.total - sums - each)) for each in (extra, 0 * extra))
    parts = np.hstack([outcome.counts, unstated]) if with_them <= without else outcome.counts
    check_totals(name, outcome.total, parts, unit, options, log)
    outcome.total = outcome.total - (extra if with_them <= without else 0)
    checked = outcome.total - sums > -inf
    missing = (outcome.total - sums)[checked & (outcome.total > 0)]
    # If whole lines fall short of their totals, what a total leaves over is not all in the suppressed cells.
    is_short = len(missing) > 0 and np.median(missing) > unit * parts.shape[1] / 2 + 3 * min(unit, 1)
    if is_short:
        message = (
            f"{missing.sum() / outcome.total[checked].sum():.1%} of the cases in the table's totals are in none of its "
            "brackets. The fit describes only the others, and is biased if the missing ones lie at one end."
        )
        log.caveat(Notice(code="brackets_left_out", message=message))
    if is_short or options.ignore_totals:
        outcome.total = np.full(len(sums), np.nan)
    return bool(checked.any()) and not is_short


def _report_coverage(outcome: Outcome, is_complete: bool, log: ReadingLog) -> None:
    brackets = outcome.brackets
    if all(each.is_point for each in brackets):
        return
    gaps = [gap for gap in gaps_in(brackets, Bracket(-inf, inf)) if not (gap.lower == -inf and 0 <= gap.upper <= 1)]
    if gaps:
        places = ", ".join(_describe(gap) for gap in gaps[:6])
        message = (
            f"The table has no bracket {places}. The fit takes it that nobody is there. If such cases were left out, "
            "it understates the spread and the effects, and shifts the mean away from them."
        )
        is_harmless = is_complete and [gap.upper for gap in gaps] == [inf]
        (log.note if is_harmless else log.caveat)(Notice(code="brackets_left_out", message=message))


def _report_zero_class(outcome: Outcome, log: ReadingLog) -> None:
    for at, (bracket, following) in enumerate(pairwise(outcome.brackets)):
        spelt, count = parse_bracket(outcome.labels[at]), np.nansum(outcome.counts[:, at])
        # Among single years or numbers of children, 0 is a class like the others.
        if spelt and spelt.bounds == (0, 0) and count > 0 and following.upper - following.lower > 1:
            reading = "exactly 0, which has no logarithm" if bracket.is_point else f"0 up to {bracket.upper:,.10g}"
            message = (
                f"The class {outcome.labels[at]!r}, with {count:,.10g} cases, was read as {reading}. A "
                "smooth distribution "
                "fits a heap at zero badly, and in a log fit the heap widens sigma. `omit` leaves it out."
            )
            log.caveat(Notice(code="zero_class", message=message))


def _describe(gap: Bracket) -> str:
    if gap.lower == -inf:
        return f"below {gap.upper:,.10g}"
    return f"above {gap.lower:,.10g}" if gap.upper == inf else f"between {gap.lower:,.10g} and {gap.upper:,.10g}"
