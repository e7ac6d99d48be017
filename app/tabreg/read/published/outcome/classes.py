"""Sorts the outcome's levels into classes, totals and the unstated, and reconciles their counts."""

from itertools import pairwise
from math import inf

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket, parse_bracket
from tabreg.read.published.brackets.series import finest_cover, gaps_in
from tabreg.read.published.cube import BLANK, Dimension, Floats
from tabreg.read.published.levels import is_bare_total, is_worded_as_all, labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.counts import not_counts
from tabreg.read.published.outcome.bounds import spelt_brackets, stated_brackets, unread_question
from tabreg.read.published.outcome.disjoint import Outcome, made_disjoint
from tabreg.read.published.questions import Offer, Question, figure, named
from tabreg.read.published.sums import adds_up, evidence, find_sums, rounding_unit
from tabreg.read.published.totals.checks import excess_over, log_difference

# The share of a total that is more than rounding and noise leave out.
_WORTH_SAYING = 0.01


def read_outcome(dimension: Dimension, matrix: Floats, options: TableOptions, log: ReadingLog) -> Outcome:
    levels, unit = dimension.levels, rounding_unit(matrix)
    omitted = [at for at, level in enumerate(levels) if level in dimension.omitted]
    stated = {at: each for at, each in stated_brackets(dimension, options).items() if at not in omitted}
    free = [at for at in range(len(levels)) if at not in omitted and at not in stated]
    totals = {at for at in free if _is_total(dimension, matrix, at)} | (labelled_totals(dimension) & set(free))
    unstated = [at for at in free if at not in totals and _is_unstated(levels[at], dimension)]
    rest = [at for at in range(len(levels)) if at not in (*totals, *unstated, *omitted)]
    brackets = spelt_brackets(dimension, rest, options) | stated
    candidates = [at for at in rest if at not in brackets and levels[at] not in dimension.data]
    hidden, grand = _sums(matrix, sorted(rest + unstated), candidates, unstated, unit, bool(brackets))
    rest = [at for at in rest if at not in hidden]
    if not rest:
        raise InputError("unreadable_bracket", f"{dimension.name!r} has no bracket or category, only {listed(levels)}.")
    unread = [at for at in rest if brackets and at not in brackets]
    rest = [at for at in rest if at not in unread]
    total = _grand_total(matrix, totals | ({grand} if grand is not None else set()), rest, brackets)
    outcome = Outcome([levels[at] for at in rest], [brackets[at] for at in rest if brackets], matrix[:, rest], total)
    if unread:
        cover = sorted(finest_cover(brackets))
        size = figure(np.nansum(matrix[:, unread]))
        # "Total taxable" says nothing of who else there is.
        bare = {at for at in totals | hidden if is_bare_total(levels[at])}
        if not _are_spare(matrix, unread, [cover, cover + unstated], bare, unit):
            raise unread_question(dimension, unread, brackets, size)
        names = listed(levels[at] for at in unread)
        message = (
            f"In {dimension.name!r}, the brackets reach their total without {names} ({size}), which were set aside."
        )
        log.note("overlaps_set_aside", message, is_caveat=size != "0")
    if brackets:
        outcome = made_disjoint(outcome, dimension, np.nansum(matrix[:, unstated], axis=1), unit, options, log)
    outcome.totals = frozenset(totals | hidden)
    if outcome.totals:
        names = listed(levels[at] for at in sorted(outcome.totals))
        log.note("totals_set_aside", f"In {dimension.name!r}, these are totals and not data: {names}.")
    _log_left_out("not_stated", [levels[at] for at in unstated], matrix[:, unstated], outcome, log)
    is_complete = _reconcile(outcome, matrix, unstated, omitted, dimension, unit, options, log)
    _log_left_out("levels_left_out", [levels[at] for at in omitted], matrix[:, omitted], outcome, log)
    _log_beyond(dimension, matrix, outcome, total, unstated + omitted, log)
    _log_coverage(outcome, is_complete, log)
    _log_zero_class(outcome, log)
    log.brackets.update(outcome.labels)
    return outcome


def _is_total(dimension: Dimension, matrix: Floats, at: int) -> bool:
    """Among brackets, a label such as "All returns" or "Households", if no bracket is ever larger."""
    level = dimension.levels[at]
    names_the_cases = bool(dimension.brackets) and (words.UNITS_COUNTED.are(level) or words.NUMBER_OF.are(level))
    if not (is_worded_as_all(level) or names_the_cases) or level in dimension.data or at in dimension.brackets:
        return False
    others = list(dimension.brackets) or list(range(matrix.shape[1]))
    return not (matrix[:, at] < np.fmax.reduce(matrix[:, others], axis=1)).any()


def _is_unstated(level: str, dimension: Dimension) -> bool:
    is_worded = level == BLANK or words.UNSTATED.occur_in(level)
    return is_worded and level not in dimension.data and not parse_bracket(level)


def _grand_total(matrix: Floats, totals: set[int], rest: list[int], brackets: dict[int, Bracket]) -> Floats:
    """The total that the classes come nearest to without exceeding it, or else the largest."""
    if not totals:
        return np.full(len(matrix), np.nan)
    sizes = np.nansum(matrix, axis=0)
    counted = sizes[sorted(finest_cover(brackets)) or rest].sum()
    enough = [at for at in sorted(totals) if sizes[at] >= 0.98 * counted]
    return matrix[:, min(enough, key=sizes.__getitem__) if enough else max(sorted(totals), key=sizes.__getitem__)]


def _are_spare(matrix: Floats, unread: list[int], others: list[list[int]], totals: set[int], unit: float) -> bool:
    """Whether some total is reached without these levels, by one of the lists of `others`, and none needs them."""

    def is_reached(more: list[int]) -> bool:
        return any(adds_up(matrix[:, total], matrix[:, each + more], unit) for total in totals for each in others)

    return np.nansum(matrix[:, unread]) == 0 or (
        is_reached([]) and not any(is_reached([at]) for at in unread) and not is_reached(unread)
    )


def _sums(
    matrix: Floats, levels: list[int], candidates: list[int], unstated: list[int], unit: float, has_brackets: bool
) -> tuple[set[int], int | None]:
    """The candidates that are sums of other levels, and the one that is the sum of all of them."""
    sums = find_sums(matrix[:, levels], {levels.index(at) for at in candidates}, unit)
    hidden = {levels[place] for place in sums}
    parts = [at for at in levels if at not in candidates]
    # Among brackets any other label is likely to be their total, so a little evidence will do.
    for at in candidates if has_brackets else ():
        for summed in (parts, [each for each in parts if each not in unstated]):
            if evidence(matrix[:, at], matrix[:, summed], unit) > 0:
                return hidden | {at}, at
    return hidden, next((levels[place] for place, run in sums.items() if len(run) + 1 == len(levels)), None)


def _log_left_out(code: str, labels: list[str], counts: Floats, outcome: Outcome, log: ReadingLog) -> None:
    if labels:
        count = np.nansum(counts)
        share = count / max(count + np.nansum(outcome.counts), 1)
        cause = "have no stated outcome and were set aside" if code == "not_stated" else "were left out, as asked"
        message = (
            f"{count:,.10g} cases ({share:.1%}) {cause}: {listed(labels)}. The fit describes the others, and is "
            "biased if the two differ."
        )
        log.note(code, message, is_caveat=bool(count > 0))


def _reconcile(
    outcome: Outcome,
    matrix: Floats,
    unstated: list[int],
    omitted: list[int],
    dimension: Dimension,
    unit: float,
    options: TableOptions,
    log: ReadingLog,
) -> bool:
    """Checks the totals, and takes those set aside out of them. Returns whether they show that nobody is missing."""
    if np.isnan(outcome.total).all():
        return False
    sums = outcome.counts.sum(axis=1)
    is_hundred = abs(sums + np.nansum(matrix[:, unstated], axis=1) - 100)[sums > 0] <= 2
    if is_hundred.any() and is_hundred.all() and np.nanmax(outcome.total) > 120 and not options.as_counts:
        raise not_counts("they add up to 100 and not to their totals, as percentages do", is_proved=True)
    # The totals may or may not include those who were set aside.
    included = min(
        (unstated + omitted, unstated, omitted, []),
        key=lambda each: np.nansum(abs(outcome.total - sums - matrix[:, each].sum(axis=1))),
    )
    parts = np.hstack([outcome.counts, matrix[:, included]])
    if not options.ignore_totals and (excess := excess_over(dimension.name, outcome.total, parts, unit)):
        offers = [Offer("Count the brackets, and ignore the totals", {"ignore_totals": True})]
        if not outcome.brackets:
            labels = listed(dimension.levels[at] for at in outcome.totals)
            offers.insert(0, Offer(f"Take {labels} as categories", {"not_totals": named(dimension, outcome.totals)}))
        raise Question("inconsistent_totals", excess, offers)
    log_difference(dimension.name, outcome.total, parts, unit, log)
    outcome.total = outcome.total - matrix[:, included].sum(axis=1)
    checked = outcome.total - sums > -inf
    missing = (outcome.total - sums)[checked & (outcome.total > 0)]
    # If whole lines fall short of their totals, what a total leaves over is not all in the suppressed cells.
    is_short = len(missing) > 0 and np.median(missing) > unit * parts.shape[1] / 2 + 3 * min(unit, 1)
    if is_short:
        message = (
            f"{missing.sum() / outcome.total[checked].sum():.1%} of the cases in the table's totals are in none of its "
            "brackets. The fit describes only the others, and is biased if the missing ones lie at one end."
        )
        log.caveat("brackets_left_out", message)
    if is_short or options.ignore_totals:
        outcome.total = np.full(len(sums), np.nan)
    return bool(checked.any()) and not is_short and not omitted


def _log_beyond(
    dimension: Dimension, matrix: Floats, outcome: Outcome, total: Floats, aside: list[int], log: ReadingLog
) -> None:
    """The brackets may add up to a subtotal, as "With income" is, while the table's total holds more."""
    for at in (at for at in outcome.totals if is_bare_total(dimension.levels[at])):
        beyond = np.nansum(matrix[:, at] - total - np.nansum(matrix[:, aside], axis=1))
        if beyond > _WORTH_SAYING * np.nansum(matrix[:, at]):
            message = f"{figure(beyond)} cases of {dimension.levels[at]!r} are in no bracket, and not in the fit."
            log.caveat("brackets_left_out", message)


def _log_coverage(outcome: Outcome, is_complete: bool, log: ReadingLog) -> None:
    brackets = outcome.brackets
    if all(each.is_point for each in brackets):
        return
    gaps = [
        gap for gap in gaps_in(brackets, Bracket(-inf, inf)) if not (gap.lower in (-inf, 0) and 0 <= gap.upper <= 1)
    ]
    if gaps:
        places = ", ".join(_describe(gap) for gap in gaps[:6])
        message = (
            f"The table has no bracket {places}. The fit takes it that nobody is there. If such cases were left out, "
            "it understates the spread and the effects, and shifts the mean away from them."
        )
        is_harmless = is_complete and [gap.upper for gap in gaps] == [inf]
        log.note("brackets_left_out", message, is_caveat=not is_harmless)


def _log_zero_class(outcome: Outcome, log: ReadingLog) -> None:
    for at, (bracket, following) in enumerate(pairwise(outcome.brackets)):
        spelt, count = parse_bracket(outcome.labels[at]), np.nansum(outcome.counts[:, at])
        # Among single years or numbers of children, 0 is a class like the others.
        if spelt and spelt.bounds == (0, 0) and count > 0 and following.upper - following.lower > 1:
            reading = "exactly 0, which has no logarithm" if bracket.is_point else f"0 up to {bracket.upper:,.10g}"
            message = (
                f"The class {outcome.labels[at]!r}, with {count:,.10g} cases, was read as {reading}. A smooth "
                "distribution fits a heap at zero badly, and in a log fit the heap widens sigma. `omit` leaves it out."
            )
            log.caveat("zero_class", message)


def _describe(gap: Bracket) -> str:
    if gap.lower == -inf:
        return f"below {gap.upper:,.10g}"
    return f"above {gap.lower:,.10g}" if gap.upper == inf else f"between {gap.lower:,.10g} and {gap.upper:,.10g}"
