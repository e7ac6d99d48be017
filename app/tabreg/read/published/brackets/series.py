"""A dimension's labels as brackets. Neighbours settle what one label leaves open."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from math import inf

from tabreg.read.numbers import decimal_marks
from tabreg.read.published.brackets.label import NUMERAL, Bracket, parse_bracket, plain
from tabreg.read.published.vocabulary import Words

_TIME_UNITS = [Words(unit) for unit in ("minutes?|mins?", "hours?", "days?", "weeks?", "months?", "years?")]
_MOST_BRACKETS = 2000


def read_brackets(labels: Sequence[str]) -> dict[int, Bracket]:
    """The bounds of each label that is a bracket, by its position."""
    if len(labels) > _MOST_BRACKETS:
        return {}
    # In "(10,20]" the comma is no decimal mark.
    numerals = [each for label in labels if label[:1] not in "([]" for each in NUMERAL.findall(plain(label))]
    proven, _ = decimal_marks(numerals)
    decimal = proven.pop() if len(proven) == 1 else None
    found = {at: bracket for at, label in enumerate(labels) if (bracket := parse_bracket(label, decimal))}
    if all(bracket.is_point for bracket in found.values()):
        return found
    if _mix_units([labels[at] for at in found]):
        return {}
    return _close_gaps(_settle_bottom(found, labels))


def finest_cover(brackets: dict[int, Bracket]) -> set[int]:
    """Of the sets of brackets that do not overlap, the one that covers most, in the most pieces."""
    order = sorted(brackets, key=lambda at: brackets[at].bounds[::-1])
    uppers = [brackets[at].upper for at in order]
    cuts = {cut: rank for rank, cut in enumerate(sorted({end for each in brackets.values() for end in each.bounds}))}
    best: list[tuple[int, int, tuple[int, ...]]] = [(0, 0, ())]
    for place, at in enumerate(order):
        lower, upper = brackets[at].bounds
        covered, pieces, chosen = best[min(bisect_right(uppers, lower), place)]
        with_it = (covered + cuts[upper] - cuts[lower], pieces + 1, (*chosen, at))
        best.append(with_it if with_it[:2] > best[-1][:2] else best[-1])
    return set(best[-1][2])


def gaps_in(brackets: Sequence[Bracket], within: Bracket) -> list[Bracket]:
    gaps, reached = [], within.lower
    for bracket in sorted(brackets, key=lambda each: each.bounds):
        if bracket.lower > reached:
            gaps.append(Bracket(reached, bracket.lower))
        reached = max(reached, bracket.upper)
    return [*gaps, Bracket(reached, within.upper)] if reached < within.upper else gaps


def _mix_units(labels: list[str]) -> bool:
    """As in "6 to 11 months" beside "1 to 2 years", whose numbers are not on one scale."""
    units = {unit for label in labels for unit in re.findall(r"\d ?([a-z]+)", plain(label).partition("(")[0])}
    return sum(any(kind.are(unit) for unit in units) for kind in _TIME_UNITS) > 1


def _settle_bottom(found: dict[int, Bracket], labels: Sequence[str]) -> dict[int, Bracket]:
    settled = dict(found)
    starts = [bracket.lower for bracket in found.values() if not bracket.is_point]
    has_nil = any(bracket.upper == 0 for bracket in found.values())
    open_below = [at for at, bracket in found.items() if bracket.lower == -inf and bracket.upper > 0]
    for at, bracket in found.items():
        # Nordic offices write "-19" for "up to 19".
        if bracket.is_point and plain(labels[at]).startswith("-") and -bracket.upper <= min(starts):
            settled[at] = Bracket(-inf, -bracket.upper, bracket.step)
        # Beside "No income", "Under $5,000" starts at zero.
        elif has_nil and open_below == [at]:
            settled[at] = replace(bracket, lower=0)
    return settled


def _close_gaps(found: dict[int, Bracket]) -> dict[int, Bracket]:
    """The bracket "10 to 14" before "15 to 19" runs to 15, and then "15 to 19" runs to 20."""
    starts = sorted({bracket.lower for bracket in found.values()})
    range_starts = {bracket.lower for bracket in found.values() if not bracket.is_point}
    points = {bracket.lower for bracket in found.values() if bracket.is_point}
    closed, loose, widths = dict(found), [], set()
    for at, bracket in found.items():
        is_in_series = bracket.is_point and not points.isdisjoint((bracket.upper - 1, bracket.upper + 1))
        if not bracket.step or (bracket.upper in range_starts and not is_in_series):
            continue
        following = bisect_right(starts, bracket.upper)
        gap = starts[following] - bracket.upper if following < len(starts) else inf
        if gap > bracket.step * (1 + 1e-6):
            loose.append(at)
        else:
            closed[at] = replace(bracket, upper=starts[following])
            widths |= set() if bracket.bounds == (0, 0) else {float(f"{gap:.6g}")}
    for at in loose:
        if found[at].step in widths:
            closed[at] = replace(found[at], upper=float(f"{found[at].upper + found[at].step:.15g}"))
    return closed
