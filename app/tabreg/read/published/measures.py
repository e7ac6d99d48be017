"""What a table's figures are: counts, means, or something that a fit cannot use."""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import LARGEST_COUNT, Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import is_range
from tabreg.read.published.brackets.series import finest_cover
from tabreg.read.published.cube import Cube, Dimension, Floats
from tabreg.read.published.dimensions import subject_of
from tabreg.read.published.log import ReadingLog

_MOST_MEASURES = 50
_POWERS = [*"0123456", "units", "tens", "hundreds", "thousands", "ten thousands", "hundred thousands", "millions"]
_STATISTICS = {
    "error": words.ERROR,
    "percent": words.PERCENT,
    "squares": words.SUM_OF_SQUARES,
    "deviation": words.DEVIATION,
    "variance": words.VARIANCE,
    "mean": words.MEAN,
    "other": words.OTHER_STATISTIC,
    "count": words.NUMBER_OF,
}


def statistic_of(label: str) -> str | None:
    if is_range(label) and not any(kind.begin(label) for kind in (words.ERROR, words.MEAN, words.PERCENT)):
        return None
    found = next((name for name, kind in _STATISTICS.items() if kind.occur_in(label)), None)
    return found or ("count" if words.VALUE.are(label) or words.UNITS_COUNTED.are(label) else None)


def not_counts(reason: str, way_out: str = "give `as_counts`") -> InputError:
    return InputError(
        "not_counts",
        f"The table's figures are not counts: {reason}. A fit needs the number of cases in each cell, with or without "
        f"their means. If the figures are counts after all, {way_out}.",
    )


def report_aside(labels: list[str], log: ReadingLog) -> None:
    if labels:
        log.note(
            Notice(code="measures_set_aside", message=f"These are not counts and were set aside: {listed(labels)}.")
        )
    if any(statistic_of(label) == "error" for label in labels):
        message = (
            "The table gives margins of error, so its counts are estimates from a sample. A fit takes each count as "
            "that many observations, and its standard errors are too small."
        )
        log.caveat(Notice(code="estimated_counts", message=message))


def split_measures(cube: Cube, options: TableOptions, log: ReadingLog) -> list[Cube]:
    """The counts, with any means of the same cells; then the means that a margin of the table gives."""
    for name in filter(None, (options.count, options.mean)):
        if all(_level_named(dimension, name) is None for dimension in cube.dimensions):
            raise InputError("unknown_dimension", f"The table has no column or measure {name!r}.")
    for axis in reversed(cube.axes):
        if words.MULTIPLIER.begin(cube.dimensions[axis].name):
            cube = _multiplied(cube, axis, log)
    for axis in reversed(cube.axes):
        if _is_measure(cube.dimensions[axis], options):
            cube = _take_measures(cube, axis, options, log)
    strays = [_stray_statistics(dimension) for dimension in cube.dimensions]
    times_stray = sum((cube.at(axis, strays[axis]) for axis in cube.axes), np.zeros(len(cube.values), dtype=int))
    margins = []
    for axis, dimension in enumerate(cube.dimensions):
        report_aside([dimension.levels[at] for at in strays[axis]], log)
        means = [at for at in strays[axis] if statistic_of(dimension.levels[at]) == "mean"][:1]
        if (margin := cube.at(axis, means) & (times_stray == 1)).any():
            margins.append(_as_means(cube.where(margin).without(axis), dimension.levels[means[0]]))
    if times_stray.all():
        raise not_counts("each is a mean, a share or the like")
    cube = cube.where(times_stray == 0)
    return [cube if options.as_counts or options.count or cube.statistics else _judge_unit(cube), *margins]


def _multiplied(cube: Cube, axis: int, log: ReadingLog) -> Cube:
    """SDMX and Statistics Canada give each figure's power of ten in a column."""
    levels = [words.fold(level).partition(":")[0] for level in cube.dimensions[axis].levels]
    powers = [_POWERS.index(level) % 7 if level in _POWERS else 0 for level in levels]
    if any(powers):
        message = f"The figures were multiplied as {cube.dimensions[axis].name!r} says."
        log.note(Notice(code="scaled_counts", message=message))
    cube = replace(cube, values=cube.values * 10.0 ** np.array(powers)[cube.keys[:, axis]])
    is_spare = cube.groups([each for each in cube.axes if each != axis]).max() + 1 == len(cube.values)
    return cube.without(axis) if is_spare else cube


def _is_measure(dimension: Dimension, options: TableOptions) -> bool:
    """Whether its levels are different figures for the same cases, and not different cases."""
    levels = dimension.levels
    if dimension.role == "measure" or any(
        _level_named(dimension, name) is not None for name in (options.count, options.mean)
    ):
        return True
    if dimension.brackets or len(levels) > _MOST_MEASURES:
        return False
    kinds = [statistic_of(level) for level in levels]
    if words.MEASURE.are(dimension.name) and (len(levels) == 1 or any(kinds)):
        return True
    if len(levels) == 1:
        return any(kinds) and not dimension.is_named
    # Among labels, a short code may be anything: N for north, SE for Sweden.
    if all(len(level) <= 2 and level.isupper() for level in levels):
        return False
    if any(words.NUMBER_OF.are(level) or words.VALUE.are(level) for level in levels):
        return True
    is_statistics = kinds.count(None) <= 1 and not {*kinds} <= {None, "count"}
    return all(map(words.UNITS_COUNTED.are, levels)) or (is_statistics and (not dimension.is_named or "count" in kinds))


def _level_named(dimension: Dimension, name: str | None) -> int | None:
    wanted = name and words.fold(dimension.codes.get(name, name))
    return (
        next((at for at, level in enumerate(dimension.levels) if words.fold(level) == wanted), None) if name else None
    )


def _find_measure(dimension: Dimension, kind: str, asked: str | None) -> int | None:
    levels = dimension.levels
    if (named := _level_named(dimension, asked)) is not None:
        return named
    found = [at for at, level in enumerate(levels) if statistic_of(level) == kind]
    if kind == "count":
        plain = [at for at, level in enumerate(levels) if not statistic_of(level) and not words.MONEY.occur_in(level)]
        found = [at for at in found if words.NUMBER_OF.are(levels[at])] or found or plain
    if len(found) > 1 and kind in ("count", "mean"):
        detail = f"Several measures could be the {kind}s: {listed(levels[at] for at in found)}. Name one in `{kind}`."
        raise InputError("measure_needed", detail)
    return found[0] if len(found) == 1 else None


def _choose_measures(dimension: Dimension, options: TableOptions) -> dict[str, int]:
    asked = {"count": options.count, "mean": options.mean}
    if len(dimension.levels) == 1:
        return {"count" if _level_named(dimension, options.mean) is None else "mean": 0}
    kinds = ("count", "mean", "deviation", "variance")
    chosen = {kind: at for kind in kinds if (at := _find_measure(dimension, kind, asked.get(kind))) is not None}
    if "count" in chosen and chosen["count"] == chosen.get("mean"):
        del chosen["mean" if options.count else "count"]
    if "mean" in chosen:
        return chosen
    if "count" not in chosen:
        raise not_counts(f"they are {listed(dimension.levels)}", "name them in `count`")
    return {"count": chosen["count"]}


def _take_measures(cube: Cube, axis: int, options: TableOptions, log: ReadingLog) -> Cube:
    levels = cube.dimensions[axis].levels
    chosen = _choose_measures(cube.dimensions[axis], options)
    report_aside([level for at, level in enumerate(levels) if at not in chosen.values()], log)
    groups = cube.groups([each for each in cube.axes if each != axis])

    def beside(kind: str) -> Floats:
        by_group = np.full(len(groups), np.nan)
        there = cube.keys[:, axis] == chosen.get(kind, -1)
        by_group[groups[there]] = cube.values[there]
        return by_group[groups]

    counts = beside("count")
    if "mean" in chosen:
        variances = beside("variance") if "variance" in chosen else beside("deviation") ** 2
        cube = replace(
            cube, statistics={"mean": beside("mean"), "variance": variances}, mean_name=levels[chosen["mean"]]
        )
    # "Value" says nothing about the unit.
    unit = levels[chosen["count"]] if "count" in chosen and not words.VALUE.are(levels[chosen["count"]]) else ""
    cube = replace(cube, values=counts, unit=f"{cube.unit} {unit}".strip())
    return cube.where(cube.at(axis, [chosen.get("count", chosen.get("mean", 0))])).without(axis)


def _stray_statistics(dimension: Dimension) -> list[int]:
    """A median or a percentage among the levels. Between "Good" and "Poor", "Average" is a level like them."""
    levels = dimension.levels

    def is_statistic(level: str) -> bool:
        if level in dimension.data or (len(level) <= 3 and "%" not in level) or statistic_of(level) in (None, "count"):
            return False
        is_plain = any(kind.are(level) for kind in _STATISTICS.values())
        return is_plain or bool(dimension.brackets) or words.fold(level).startswith(("mean ", "median ", "average "))

    strays = [at for at, level in enumerate(levels) if at not in dimension.brackets and is_statistic(level)]
    ordinary = [at for at in range(len(levels)) if at not in strays and not words.TOTAL.begin(levels[at])]
    return [at for at in strays if ordinary and (dimension.brackets or not ordinary[0] < at < ordinary[-1])]


def _as_means(cube: Cube, name: str) -> Cube:
    unknown = np.full(len(cube.values), np.nan)
    return replace(cube, values=unknown, statistics={"mean": cube.values, "variance": unknown}, mean_name=name)


def _judge_unit(cube: Cube) -> Cube:
    """The unit says what the figures are; failing that, the title's words before "by" do."""
    kind = statistic_of(cube.unit)
    is_cumulative = (
        kind == "other" and words.fold(cube.unit).startswith("cum") and any(map(_is_nested, cube.dimensions))
    )
    if kind == "count" or is_cumulative or (kind is None and words.UNITS_COUNTED.occur_in(cube.unit)):
        return cube
    if kind == "mean":
        return _as_means(cube, cube.unit)
    for subject in _subjects(cube):
        if statistic_of(subject) == "mean":
            return _as_means(cube, subject)
        if statistic_of(subject) == "other" or (statistic_of(subject) == "percent" and not _are_whole(cube.values)):
            raise not_counts(f"the title says {listed([subject])}")
    if kind is not None or words.MONEY.occur_in(cube.unit):
        raise not_counts(f"their unit is {listed([cube.unit])}")
    return cube


def _is_nested(dimension: Dimension) -> bool:
    return len(finest_cover(dimension.brackets)) < len(dimension.brackets)


def _subjects(cube: Cube) -> list[str]:
    """What the title says is tabulated. Over brackets of money, "Average weekly pay" is what they divide."""
    has_money = any(subject_of(each) == "income" for each in cube.dimensions)
    subjects = []
    for line in cube.title.splitlines()[-3:]:
        subject, *rest = words.BY.split(re.sub(r"(?i)^tab\w+ [\w.]+\W*", "", line))
        is_statistic = words.MEAN.begin(subject) or words.OTHER_STATISTIC.begin(subject)
        if (rest or (is_statistic and not has_money)) and not words.NUMBER_OF.occur_in(subject):
            subjects.append(subject.strip())
    return [subject for subject in subjects if not words.fold(subject).startswith("cum")]


def _are_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def require_counts(cube: Cube, options: TableOptions, log: ReadingLog) -> None:
    """Judges the figures themselves, once the totals are out."""
    known = cube.values[~np.isnan(cube.values)]
    if not len(known):
        raise not_counts(
            f"they are means ({listed([cube.mean_name])})" if cube.mean_name else "every one is suppressed"
        )
    if known.min() < 0 or known.max() > LARGEST_COUNT / len(known) / options.scale:
        raise not_counts("some are negative or far too large")
    is_whole = _are_whole(known)
    is_vouched = options.as_counts or options.count or (words.NUMBER_OF.occur_in(cube.unit) and is_whole)
    if not is_vouched and not cube.statistics and (whole := _common_sum(cube)):
        if not is_whole or words.PERCENT.occur_in(f"{cube.title} {cube.remarks}"):
            raise not_counts(f"they add up to {whole}, as shares do")
        message = "The figures add up to 100. If they are percentages, the fit's standard errors mean nothing."
        log.caveat(Notice(code="maybe_percentages", message=message))
    if options.scale == 1 and (words.THOUSANDS.occur_in(f"{cube.unit} {cube.title}") or not is_whole):
        message = (
            "The counts may be weighted, or in thousands. They were taken as they stand, as numbers of observations, "
            "and standard errors depend on that. `scale` multiplies them."
        )
        log.caveat(Notice(code="scaled_counts", message=message))


def _common_sum(cube: Cube) -> int | None:
    """100 or 1, if the figures add up to that along some dimension or over the whole table."""
    for axes in [[], *([each for each in cube.axes if each != axis] for axis in cube.axes)]:
        groups = cube.groups(axes)
        sums = np.bincount(groups, cube.values)
        sums = sums[sums > 0]
        for whole in (100,) if _are_whole(cube.values) else (100, 1):
            if len(sums) and (abs(sums - whole) <= 0.02 * whole).all():
                return whole
    return None
