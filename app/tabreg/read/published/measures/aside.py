"""Which levels of a dimension are not counts, but shares, means, errors or amounts.

A unit, or a format's list of measures, is believed. A mere label needs the figures or the other labels to agree.
"""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import Cube, Dimension
from tabreg.read.published.levels import Levels, labelled_totals, level_sums
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.counts import estimated
from tabreg.read.published.questions import Offer, Question, figure, named
from tabreg.read.published.statistics import (
    differs_from_counts,
    is_plain_statistic,
    statistic_at,
    statistic_of,
)


def not_counted(cube: Cube, axis: int, options: TableOptions, limits: Limits, log: ReadingLog) -> list[int]:
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    count = dimension.level_named(options.count)
    # Brackets are groups, unless the file gives some of them as counts and others in a different unit.
    counted = {at for at in dimension.brackets if statistic_at(dimension, levels[at]) in (None, "count")}
    groups = counted if counted and dimension.units else dimension.brackets
    worded = [
        at
        for at, level in enumerate(levels)
        if statistic_at(dimension, level) not in (None, "count")
        and not (at == count or at in groups or level in dimension.data | dimension.omitted)
    ]
    if (mean := dimension.level_named(options.mean)) is not None:
        return sorted({*worded, mean})
    # One measure alone is judged later, as the table's unit.
    if len(levels) == 1 or (options.as_counts and len(worded) == len(levels)):
        return []
    if not worded or dimension.role == "measure" or count is not None:
        return worded
    if len(worded) == len(levels):
        return worded if dimension.is_across or all(map(is_plain_statistic, levels)) else []
    proved = _by_totals(cube, axis, worded, limits)
    return _by_figures(cube, axis, worded, log) if proved is None else proved


def _candidates(dimension: Dimension, worded: list[int]) -> list[int]:
    """The other levels, without their totals. If there are only totals, one of those is the count."""
    others = [at for at in range(len(dimension.levels)) if at not in worded]
    totals = labelled_totals(dimension)
    return [at for at in others if at not in totals] or others


def _by_totals(cube: Cube, axis: int, worded: list[int], limits: Limits) -> list[int] | None:
    """None of them if a total needs them, and all if it is reached without them. None if no total tells."""
    dimension = cube.dimensions[axis]
    candidates = _candidates(dimension, worded)
    totals = labelled_totals(dimension) - {*worded, *candidates}
    if not totals:
        return None
    # Means and shares do not add up, so their lines prove nothing.
    is_additive = np.ones(len(cube.values), dtype=bool)
    for other in (other for other in cube.others(axis) if len(cube.dimensions[other].levels) > 1):
        labels = enumerate(cube.dimensions[other].levels)
        is_additive &= ~cube.at(other, [at for at, label in labels if is_plain_statistic(label)])
    sums = Levels(replace(cube, values=np.where(is_additive, cube.values, np.nan)), axis, limits)
    if any(sums.is_sum(total, candidates + worded) for total in totals):
        return []
    finest = sorted(finest_cover(dimension.brackets)) or candidates
    return worded if any(sums.is_sum(total, parts) for total in totals for parts in (candidates, finest)) else None


def _by_figures(cube: Cube, axis: int, worded: list[int], log: ReadingLog) -> list[int]:
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    if not (_are_headings(dimension) or dimension.brackets):
        # Down the side, "Below average" is a group, and SE is Sweden.
        worded = [at for at in worded if levels[at] in dimension.units or _heads_a_statistic(levels[at])]
    candidates = _candidates(dimension, worded)
    seen = [at for at in worded if levels[at] in dimension.units or differs_from_counts(cube, axis, at, candidates)]
    unseen = [at for at in worded if at not in seen]
    if dimension.brackets:
        # With a sum of money in it, a label may be a bracket that could not be read, which is asked about later.
        unseen = [at for at in unseen if statistic_of(levels[at]) != "amount"]
    elif not _has_a_count(dimension, candidates):
        _require_answer(dimension, unseen, candidates)
        return seen
    if any(statistic_of(levels[at]) != "error" for at in unseen):
        sums = level_sums(cube, axis)
        sizes = ", ".join(f"{levels[at][:100]!r} ({figure(sums[at])})" for at in unseen[:4])
        message = f"In {dimension.name!r}, only their labels say that these are not counts: {sizes}."
        log.caveat("measures_set_aside", f"{message} `not_totals` keeps one as a group.")
    return sorted(seen + unseen)


def _are_headings(dimension: Dimension) -> bool:
    return dimension.is_across or words.MEASURE.are(dimension.name)


def _heads_a_statistic(label: str) -> bool:
    """As "Median age", "Men (%)" and "Net tax $m" do."""
    return re.search(r"%|[$€£]\w{0,3}\)?$", label) is not None or (len(label) > 3 and is_plain_statistic(label))


def _has_a_count(dimension: Dimension, candidates: list[int]) -> bool:
    """Whether another label says that it is the count. Down the side, "Employees" is only a group."""
    labels = [dimension.levels[at] for at in candidates]
    if _are_headings(dimension):
        return any(statistic_of(label) == "count" or words.TOTAL.are(label) for label in labels)
    return len(labels) == 1 and words.NUMBER_OF.begin(labels[0]) and statistic_of(labels[0]) == "count"


def _require_answer(dimension: Dimension, unseen: list[int], candidates: list[int]) -> None:
    """Asks about those that only their labels call statistics. Between "Good" and "Poor", "Average" is a group."""
    levels = dimension.levels
    doubtful = [at for at in unseen if _heads_a_statistic(levels[at]) and not candidates[0] < at < candidates[-1]]
    if not doubtful or dimension.is_disjoint or dimension.is_selected:
        return
    names = listed(levels[at] for at in doubtful)
    offers = [
        Offer(f"Leave out {names}", {"omit": named(dimension, doubtful)}),
        Offer(f"Count {names} like the other levels", {"not_totals": named(dimension, doubtful)}),
    ]
    if dimension.is_across and len(candidates) == 1:
        offers += [Offer(f"The outcome's means are {levels[at][:100]}", {"mean": levels[at]}) for at in doubtful]
    detail = f"In {dimension.name!r}, {names} may be statistics and not groups of cases. The figures do not show."
    raise Question("measure_needed", detail, offers)


def log_aside(labels: list[str], log: ReadingLog) -> None:
    if labels:
        log.note("measures_set_aside", f"These are not the counts, and were set aside: {listed(labels)}.")
    if errors := [label for label in labels if statistic_of(label) == "error"]:
        caveat = estimated(errors)
        log.caveat(caveat.code, caveat.message)
