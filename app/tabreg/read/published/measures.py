"""Parts the counts from the other figures of a table.

The count is never picked by its name. Figures that are declared or seen to be something else are set aside, and if
more than one measure is left, the user is asked.
"""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.counts import as_means, estimated, judge_unit
from tabreg.read.published.cube import Cube, Dimension, Floats
from tabreg.read.published.dimensions import is_units, money_axes
from tabreg.read.published.levels import Levels, labelled_totals, level_sums
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.questions import Offer, Question, figure, named
from tabreg.read.published.statistics import (
    differs_from_counts,
    is_plain_statistic,
    measure_question,
    statistic_at,
    statistic_of,
)

_POWERS = ["units", "tens", "hundreds", "thousands", "ten thousands", "hundred thousands", "millions"]


def split_measures(cube: Cube, options: TableOptions, limits: Limits, log: ReadingLog) -> list[Cube]:
    """The counts, with any means of the same cells; then the means that a margin of the table gives."""
    _require_named(cube, options)
    cube = _with_units(_multiplied(cube, log))
    strays: dict[str, list[str]] = {}
    # Where headings have several rows, the row that says "Number" settles most of the others.
    names = [each.name for each in sorted(cube.dimensions, key=lambda each: not _has_count(each, options))]
    for turn, name in enumerate(names * 2):
        # The second round is for the dimensions that the first has left with one level.
        axis = next((axis for axis in cube.axes if cube.dimensions[axis].name == name), None)
        if axis is None or (turn >= len(names) and len(cube.dimensions[axis].levels) > 1):
            continue
        aside = _statistics(cube, axis, options, limits, log)
        if (count := _count_level(cube, axis, aside, options, limits)) is not None:
            cube = _with_measures(cube, axis, count, options, log)
        else:
            strays[name] = [cube.dimensions[axis].levels[at] for at in aside]
    cube, margins = _without_strays(cube, strays, log)
    return [cube if options.as_counts or options.count or cube.statistics else judge_unit(cube), *margins]


def _require_named(cube: Cube, options: TableOptions) -> None:
    for option, name in (("count", options.count), ("mean", options.mean)):
        if name is None or (option == "count" and words.fold(name) == words.fold(cube.count_name or "")):
            continue
        if all(_level_named(dimension, name) is None for dimension in cube.dimensions):
            measures = [
                level for each in cube.dimensions if each.is_across or each.role == "measure" for level in each.levels
            ]
            offers = [Offer(f"Take {level[:100]} as the {option}", {option: level}) for level in measures]
            raise Question("unknown_dimension", f"The table has no column or measure {name!r}.", offers)


def _level_named(dimension: Dimension, name: str | None) -> int | None:
    if name is None:
        return None
    wanted = words.fold(dimension.codes.get(name, name))
    return next((at for at, level in enumerate(dimension.levels) if words.fold(level) == wanted), None)


def _has_count(dimension: Dimension, options: TableOptions) -> bool:
    is_named = _level_named(dimension, options.count) is not None
    return is_named or any(statistic_at(dimension, level) == "count" for level in dimension.levels[:200])


def _multiplied(cube: Cube, log: ReadingLog) -> Cube:
    """Statistics Canada gives each figure's power of ten in a column. A second such column says the same again."""
    axes = [axis for axis in cube.axes if words.MULTIPLIER.begin(cube.dimensions[axis].name)]
    if not axes:
        return cube
    dimension = cube.dimensions[axes[0]]
    powers = np.array([_power(words.fold(level)) for level in dimension.levels])
    if powers.any():
        log.note("scaled_counts", f"The figures were multiplied as {dimension.name!r} says.")
    cube = replace(cube, values=cube.values * 10.0 ** powers[cube.keys[:, axes[0]]])
    is_spare = cube.groups(cube.others(*axes)).max() + 1 == len(cube.values)
    return cube.without(*axes) if is_spare else cube


def _power(label: str) -> int:
    return int(label[0]) if re.match(r"[0-9]\b", label) else _POWERS.index(label) if label in _POWERS else 0


def _with_units(cube: Cube) -> Cube:
    """A column of units becomes the units of the levels that it goes with, or else a dimension of measures."""
    for name in [each.name for each in cube.dimensions if is_units(each)]:
        axis = cube.axis_of(name)
        dimension = cube.dimensions[axis]
        owners = [other for other in cube.others(axis) if cube.determines(other, axis)]
        if len(dimension.levels) == 1:
            cube = replace(cube, unit=f"{cube.unit} {dimension.levels[0]}".strip()).without(axis)
        elif owners:
            owner = min(owners, key=lambda other: len(cube.dimensions[other].levels))
            cube = cube.changed(owner, units=cube.mapping(owner, axis), role="measure").without(axis)
        else:
            cube = cube.changed(axis, units={level: level for level in dimension.levels}, role="measure")
    return cube


def _statistics(cube: Cube, axis: int, options: TableOptions, limits: Limits, log: ReadingLog) -> list[int]:
    """The levels that are not counts: shares, means, errors and amounts.

    A unit or a format's list of measures is believed. A mere label needs the figures or the other labels to agree.
    """
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    chosen = _level_named(dimension, options.count)
    found = [
        at
        for at, level in enumerate(levels)
        if statistic_at(dimension, level) not in (None, "count")
        and at != chosen
        and not (level in dimension.data or level in dimension.omitted or at in dimension.brackets)
    ]
    if (mean := _level_named(dimension, options.mean)) is not None:
        return sorted({*found, mean})
    # One measure alone is judged later, as the table's unit.
    if len(levels) == 1 or (options.as_counts and len(found) == len(levels)):
        return []
    if not found or dimension.role == "measure" or chosen is not None:
        return found
    totals = labelled_totals(dimension) - set(found)
    candidates = [at for at in range(len(levels)) if at not in found and at not in totals]
    if not candidates:
        if not totals:
            return found if dimension.is_across or all(map(is_plain_statistic, levels)) else []
        # The column "Total" is then the count.
        candidates = sorted(totals)
        totals = set()
    # Means and shares do not add up, so their lines prove nothing.
    is_additive = np.ones(len(cube.values), dtype=bool)
    for other in (other for other in cube.others(axis) if len(cube.dimensions[other].levels) > 1):
        labels = enumerate(cube.dimensions[other].levels)
        is_additive &= ~cube.at(other, [at for at, label in labels if is_plain_statistic(label)])
    sums = Levels(replace(cube, values=np.where(is_additive, cube.values, np.nan)), axis, limits)
    if any(sums.is_sum(total, [*candidates, *found]) for total in totals):
        return []
    finest = sorted(finest_cover(dimension.brackets)) or candidates
    if any(sums.is_sum(total, parts) for total in totals for parts in (candidates, finest)):
        return found
    if not (dimension.is_across or dimension.brackets or words.MEASURE.are(dimension.name)):
        # Down the side, "Below average" is a group, and SE is Sweden.
        groups = [at for at in found if levels[at] not in dimension.units and not _is_statistic_row(levels[at])]
        found = [at for at in found if at not in groups]
        candidates = sorted(candidates + groups)
    unproved = [
        at for at in found if levels[at] not in dimension.units and not differs_from_counts(cube, axis, at, candidates)
    ]
    # With a sum of money in it, a label among brackets may be one that could not be read, which is asked about later.
    kept = [at for at in unproved if dimension.brackets and statistic_of(levels[at]) == "amount"]
    if worded := [at for at in unproved if at not in kept]:
        kept += _kept_as_groups(cube, axis, worded, candidates, log)
    return [at for at in found if at not in kept]


def _is_statistic_row(label: str) -> bool:
    return re.search(r"%|[$€£]\w{0,3}\)?$", label) is not None or (len(label) > 3 and is_plain_statistic(label))


def _kept_as_groups(cube: Cube, axis: int, worded: list[int], candidates: list[int], log: ReadingLog) -> list[int]:
    """Of the levels that only their labels call statistics, those that stay. The others go with a caveat."""
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    sizes = ", ".join(f"{levels[at][:100]!r} ({figure(level_sums(cube, axis)[at])})" for at in worded[:4])
    is_headings = dimension.is_across or words.MEASURE.are(dimension.name)
    counts = [levels[at] for at in candidates if statistic_of(levels[at]) == "count" or words.TOTAL.are(levels[at])]
    # Down the side, "Employees" is a group, but "Number" beside "Tax $m" is a count.
    beside_a_count = bool(counts) and (
        is_headings or (len(counts) == len(candidates) == 1 and words.NUMBER_OF.begin(counts[0]))
    )
    if dimension.brackets or beside_a_count:
        if any(statistic_of(levels[at]) != "error" for at in worded):
            message = f"In {dimension.name!r}, only their labels say that these are not counts: {sizes}."
            log.caveat("measures_set_aside", f"{message} `not_totals` keeps one as a group.")
        return []
    # Between "Good" and "Poor", "Average" is a level like them.
    doubtful = [at for at in worded if _is_statistic_row(levels[at]) and not candidates[0] < at < candidates[-1]]
    if doubtful and not dimension.is_disjoint and not dimension.is_selected:
        names = listed(levels[at] for at in doubtful)
        offers = [
            Offer(f"Leave out {names}", {"omit": named(dimension, doubtful)}),
            Offer(f"Count {names} like the other levels", {"not_totals": named(dimension, doubtful)}),
        ]
        if dimension.is_across and len(candidates) == 1:
            offers += [
                Offer(f"Take {levels[at][:100]} as the outcome's means", {"mean": levels[at]}) for at in doubtful
            ]
        detail = f"In {dimension.name!r}, {names} may be statistics and not groups of cases. The figures do not show."
        raise Question("measure_needed", detail, offers)
    return worded


def _count_level(cube: Cube, axis: int, aside: list[int], options: TableOptions, limits: Limits) -> int | None:
    """For a dimension of measures, the one that is the count, or -1 if none is. None if its levels are groups."""
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    if (chosen := _level_named(dimension, options.count)) is not None:
        return chosen
    candidates = [at for at in range(len(levels)) if at not in aside]
    if not candidates:
        return -1
    is_measures = dimension.role == "measure" or _level_named(dimension, options.mean) is not None
    if len(candidates) == 1:
        is_worded = (
            is_plain_statistic(levels[0])
            if dimension.is_narrowed
            else not dimension.is_named and statistic_of(levels[0])
        )
        return candidates[0] if aside or is_measures or is_worded or words.MEASURE.are(dimension.name) else None
    if is_measures and not dimension.brackets and not dimension.is_disjoint:
        # Those that add up to a total are proved to be groups of one kind.
        totals = labelled_totals(dimension) & set(candidates)
        parts = [at for at in candidates if at not in totals]
        if len(parts) < 2 or not any(Levels(cube, axis, limits).is_sum(total, parts) for total in totals):
            raise measure_question(cube, axis, candidates, "the file lists them so")
    return None


def _with_measures(cube: Cube, axis: int, count: int, options: TableOptions, log: ReadingLog) -> Cube:
    """Without the dimension: its counts become the values, and its means and variances the statistics."""
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    groups = cube.groups(cube.others(axis))

    def beside(level: int | None) -> Floats:
        by_group = np.full(len(groups), np.nan)
        there = cube.keys[:, axis] == level
        by_group[groups[there]] = cube.values[there]
        return by_group[groups]

    def of_kind(kind: str) -> list[int]:
        found = [at for at, level in enumerate(levels) if at != count and statistic_at(dimension, level) == kind]
        return [at for at in found if count < 0 or not np.isnan(beside(at) + beside(count)).all()]

    mean = _mean_level(cube, axis, of_kind("mean"), options)
    if count < 0 and mean is None:
        offers = [Offer(f"{level[:100]} is a number of cases after all", {"count": level}) for level in levels]
        offers = [offer for at, offer in enumerate(offers) if statistic_at(dimension, levels[at]) != "percent"]
        detail = f"The table's figures are not counts: they are {listed(levels)}. A fit needs the number of cases."
        raise Question("not_counts", detail, [replace(offer, is_tentative=True) for offer in offers])
    used = [count]
    if mean is not None:
        variance, deviation = (next(iter(of_kind(kind)), None) for kind in ("variance", "deviation"))
        variances = beside(variance) if variance is not None else beside(deviation) ** 2
        cube = replace(cube, statistics={"mean": beside(mean), "variance": variances}, mean_name=levels[mean])
        used += [at for at in (mean, variance, deviation) if at is not None]
    log_aside([level for at, level in enumerate(levels) if at not in used], log)
    if count >= 0:
        name = levels[count]
        # "Value" says nothing of what is counted, and a declared unit says more than a label.
        worded = "" if words.VALUE.are(name) else name
        declared = dimension.units.get(name, "")
        unit = declared if declared and not is_plain_statistic(name) else f"{worded} {declared}"
        is_telling = statistic_of(worded) == "count" and statistic_of(cube.count_name or "") != "count"
        cube = replace(
            cube,
            unit=f"{cube.unit} {unit}".strip(),
            count_name=name
            if is_telling or not cube.count_name or words.VALUE.are(cube.count_name)
            else cube.count_name,
            is_count_chosen=cube.is_count_chosen or _level_named(dimension, options.count) is not None,
        )
    kept = cube.at(axis, [count if count >= 0 or mean is None else mean])
    return replace(cube, values=beside(count)).where(kept).without(axis)


def _mean_level(cube: Cube, axis: int, means: list[int], options: TableOptions) -> int | None:
    dimension = cube.dimensions[axis]
    if (chosen := _level_named(dimension, options.mean)) is not None:
        return chosen
    if len(means) > 1 and not money_axes(cube) and options.outcome is None:
        names = [dimension.levels[at] for at in means]
        offers = [Offer(f"The outcome is {name[:100]}", {"mean": name}) for name in names]
        raise Question("measure_needed", f"Several measures are means: {listed(names)}. Name one in `mean`.", offers)
    return means[0] if len(means) == 1 else None


def _without_strays(cube: Cube, strays: dict[str, list[str]], log: ReadingLog) -> tuple[Cube, list[Cube]]:
    """Without the statistics that stand among groups. A row or a column of means is a margin of the table."""
    places = [
        [at for at, level in enumerate(each.levels) if level in strays.get(each.name, ())] for each in cube.dimensions
    ]
    times_stray = sum((cube.at(axis, places[axis]) for axis in cube.axes), np.zeros(len(cube.values), dtype=int))
    margins = []
    for axis, dimension in enumerate(cube.dimensions):
        log_aside([dimension.levels[at] for at in places[axis]], log)
        means = [at for at in places[axis] if statistic_of(dimension.levels[at]) == "mean"][:1]
        if (margin := cube.at(axis, means) & (times_stray == 1)).any():
            margins.append(as_means(cube.where(margin).without(axis), dimension.levels[means[0]]))
    if times_stray.all():
        raise Question("not_counts", "The table's figures are not counts: each is a mean, a share or the like.", [])
    return cube.where(times_stray == 0), margins


def log_aside(labels: list[str], log: ReadingLog) -> None:
    if labels:
        log.note("measures_set_aside", f"These are not the counts, and were set aside: {listed(labels)}.")
    if errors := [label for label in labels if statistic_of(label) == "error"]:
        caveat = estimated(errors)
        log.caveat(caveat.code, caveat.message)
