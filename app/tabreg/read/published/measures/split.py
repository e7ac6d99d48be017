"""Takes the dimensions of measures out of a cube, leaving its counts and any means of the same cells."""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.limits import Limits
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Cube, Dimension, Floats
from tabreg.read.published.dimensions import money_axes
from tabreg.read.published.levels import Levels, labelled_totals
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.measures.aside import log_aside, not_counted
from tabreg.read.published.measures.counts import as_means, judge_unit
from tabreg.read.published.measures.units import multiplied, with_shared_unit, with_units
from tabreg.read.published.questions import Offer, Question
from tabreg.read.published.statistics import (
    is_plain_statistic,
    measure_question,
    statistic_at,
    statistic_of,
)

_NO_COUNT = -1


def split_measures(cube: Cube, options: TableOptions, limits: Limits, log: ReadingLog) -> list[Cube]:
    """The counts, with any means of the same cells; then the means that a margin of the table gives."""
    _require_named(cube, options)
    cube = with_units(multiplied(cube, log))
    strays: dict[str, list[str]] = {}
    # Where headings have several rows, the row that says "Number" settles most of the others.
    names = [each.name for each in sorted(cube.dimensions, key=lambda each: not _has_count(each, options))]
    for turn, name in enumerate(names * 2):
        # The second round is for the dimensions that the first has left with one level.
        axis = next((axis for axis in cube.axes if cube.dimensions[axis].name == name), None)
        if axis is None or (turn >= len(names) and len(cube.dimensions[axis].levels) > 1):
            continue
        aside = not_counted(cube, axis, options, limits, log)
        if (count := _count_level(cube, axis, aside, options, limits)) is not None:
            cube = _with_measures(cube, axis, count, options, log)
        else:
            strays[name] = [cube.dimensions[axis].levels[at] for at in aside]
    cube, margins = _without_strays(cube, strays, log)
    cube = with_shared_unit(cube)
    return [cube if options.as_counts or options.count or cube.statistics else judge_unit(cube), *margins]


def _require_named(cube: Cube, options: TableOptions) -> None:
    for option, name in (("count", options.count), ("mean", options.mean)):
        if name is None or (option == "count" and words.fold(name) == words.fold(cube.count_name or "")):
            continue
        if all(dimension.level_named(name) is None for dimension in cube.dimensions):
            measures = [
                level for each in cube.dimensions if each.is_across or each.role == "measure" for level in each.levels
            ]
            offers = [Offer(f"Take {level[:100]} as the {option}", {option: level}) for level in measures]
            raise Question("unknown_dimension", f"The table has no column or measure {name!r}.", offers)


def _has_count(dimension: Dimension, options: TableOptions) -> bool:
    is_named = dimension.level_named(options.count) is not None
    return is_named or any(statistic_at(dimension, level) == "count" for level in dimension.levels[:200])


def _count_level(cube: Cube, axis: int, aside: list[int], options: TableOptions, limits: Limits) -> int | None:
    """For a dimension of measures, the one that is the count, or `_NO_COUNT`. None if its levels are groups."""
    dimension = cube.dimensions[axis]
    levels = dimension.levels
    if (chosen := dimension.level_named(options.count)) is not None:
        return chosen
    candidates = [at for at in range(len(levels)) if at not in aside]
    if not candidates:
        return _NO_COUNT
    is_measures = dimension.role == "measure" or dimension.level_named(options.mean) is not None
    if len(candidates) == 1:
        # A level that stands alone is a measure if its label, or its dimension's name, reads like one.
        is_worded = is_plain_statistic(levels[0]) if dimension.is_narrowed else statistic_of(levels[0]) is not None
        is_worded = words.MEASURE.are(dimension.name) or (
            is_worded and (dimension.is_narrowed or not dimension.is_named)
        )
        return candidates[0] if aside or is_measures or is_worded else None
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
        return [at for at in found if count == _NO_COUNT or not np.isnan(beside(at) + beside(count)).all()]

    mean = _mean_level(cube, axis, of_kind("mean"), options)
    if count == _NO_COUNT and mean is None:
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
    if count != _NO_COUNT:
        cube = _counting(cube, dimension, count, options)
    kept = cube.at(axis, [mean if count == _NO_COUNT and mean is not None else count])
    return replace(cube, values=beside(count)).where(kept).without(axis)


def _counting(cube: Cube, dimension: Dimension, count: int, options: TableOptions) -> Cube:
    """With this level's unit, and under its name unless another row of the headings has given a better one."""
    name = dimension.levels[count]
    # "Value" says nothing of what is counted, and a declared unit says more than a label.
    worded = "" if words.VALUE.are(name) else name
    declared = dimension.units.get(name, "")
    unit = declared if declared and not is_plain_statistic(name) else f"{worded} {declared}"
    earlier = "" if words.VALUE.are(cube.count_name or "") else cube.count_name or ""
    is_better = not earlier or (statistic_of(worded) == "count" and statistic_of(earlier) != "count")
    return replace(
        cube,
        unit=f"{cube.unit} {unit}".strip(),
        count_name=name if is_better else earlier,
        is_count_chosen=cube.is_count_chosen or dimension.level_named(options.count) is not None,
    )


def _mean_level(cube: Cube, axis: int, means: list[int], options: TableOptions) -> int | None:
    dimension = cube.dimensions[axis]
    if (chosen := dimension.level_named(options.mean)) is not None:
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
