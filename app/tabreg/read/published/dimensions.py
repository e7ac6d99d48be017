"""Names a cube's dimensions, finds them by name, and takes out those that say nothing more than another."""

import re
from collections.abc import Collection
from dataclasses import replace

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK, TOTAL_CODES, Cube, Dimension, distinct_labels
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.statistics import statistic_in

_LONGEST_UNIT = 12
_YEAR = re.compile(r"(?<![\d$€£])(19|20)\d\d(?!\d)")


def subject_of(dimension: Dimension) -> str | None:
    """What the dimension is about, if its name or its levels say."""
    levels = [level for level in dimension.levels[:200] if not words.TOTAL.begin(level) and not words.ALL.begin(level)]
    name = " ".join((dimension.name, *dimension.aliases)) if dimension.is_named else ""
    brackets = "|".join(levels) if dimension.brackets else ""
    # A footnote's number may have run into a year or two.
    dated = [level for level in levels if _YEAR.search(level)]
    has_years = len(dated) > 0.9 * len(levels)
    if dimension.role == "time" or (has_years and words.TIME.occur_in(name)):
        return "year"
    if words.MONEY.occur_in(name) or words.MONEY.occur_in(brackets):
        return "income" if brackets else None
    if has_years and len({re.sub(r"[\d ]", "", level) for level in dated}) == 1:
        return "year"
    if words.AGE.occur_in(name or brackets) or (not name and words.YEARS.occur_in(brackets)):
        return "age"
    return "sex" if sum(map(words.SEXES.are, levels)) >= max(2, len(levels) - 1) else None


def with_names(cube: Cube) -> Cube:
    """Every dimension has a name of its own, with no colon, which would mean an interaction."""
    dimensions = [replace(each, is_named=each.is_named and bool(each.name.strip(": "))) for each in cube.dimensions]
    subjects = [subject_of(each) for each in dimensions]
    names = [
        words.clean(each.name.replace(":", " "))[:400].strip() or subject or ("bracket" if each.brackets else "group")
        for each, subject in zip(dimensions, subjects, strict=True)
    ]
    # Constant dimensions go later, so they are the ones to be numbered.
    order = sorted(cube.axes, key=lambda axis: len(dimensions[axis].levels) == 1)
    for axis, name in zip(order, distinct_labels([names[axis] for axis in order]), strict=True):
        aliases = (*dimensions[axis].aliases, *filter(None, [subjects[axis]]))
        dimensions[axis] = replace(dimensions[axis], name=name, aliases=aliases)
    return replace(cube, dimensions=dimensions)


def find_axis(cube: Cube, name: str) -> int | None:
    """By its name, by another that it goes by, or by a part of its name, in any case."""
    wanted = words.fold(name.replace(":", " "))
    names = [words.fold(each.name) for each in cube.dimensions]
    for found in (
        [axis for axis in cube.axes if names[axis] == wanted],
        [axis for axis in cube.axes if wanted in map(words.fold, cube.dimensions[axis].aliases)],
        [axis for axis in cube.axes if len(wanted) > 2 and wanted in names[axis]],
    ):
        if len(found) == 1:
            return found[0]
    return None


def require_axis(cube: Cube, name: str) -> int:
    if (axis := find_axis(cube, name)) is None:
        names = listed(each.name for each in cube.dimensions)
        raise InputError("unknown_dimension", f"The table has no dimension {name[:100]!r}. It has {names}.")
    return axis


def is_periods(dimension: Dimension) -> bool:
    """Periods of one kind, which never overlap. "2020" beside "2020-Q1" may."""
    shapes = {re.sub(r"\d", "9", words.without_footnotes(level)) for level in dimension.levels}
    digits = {re.sub(r"[^9]", "", shape) for shape in shapes} - {""}
    return subject_of(dimension) == "year" and len(digits) <= 1


def money_axes(cube: Cube) -> list[int]:
    return [axis for axis, each in enumerate(cube.dimensions) if each.brackets and subject_of(each) == "income"]


def is_units(dimension: Dimension) -> bool:
    if dimension.role == "unit":
        return True
    if words.UNIT.are(dimension.name):
        return len(dimension.levels) == 1 or any(map(statistic_in, dimension.levels))
    # A column with no heading that reads "no.", "%", "$m".
    kinds = {statistic_in(level) if len(level) <= _LONGEST_UNIT else None for level in dimension.levels}
    return not dimension.is_named and not dimension.is_across and len(kinds) > 1 and None not in kinds


def without_twins(cube: Cube, options: TableOptions) -> Cube:
    """A column of codes joins the column of names that it matches one for one, unless an option tells them apart."""
    apart = {words.fold(name) for name in (*options.drop, *options.numeric)}
    for name in [each.name for each in sorted(cube.dimensions, key=_readability) if len(each.levels) > 1]:
        axis = cube.axis_of(name)
        twin = cube.dimensions[axis]
        same = [other for other in cube.others(axis) if len(cube.dimensions[other].levels) == len(twin.levels)]
        same = [other for other in same if cube.dimensions[other].is_across == twin.is_across]
        if not is_units(twin) and (same := [other for other in same if cube.determines(other, axis)]):
            into = max(same, key=lambda other: _readability(cube.dimensions[other]))
            other, level_of = cube.dimensions[into], cube.mapping(axis, into)
            if not is_units(other) and apart.isdisjoint(map(words.fold, (name, other.name))):
                totals = {level for code, level in level_of.items() if code in twin.totals or _is_total_code(code)}
                aliases = (*other.aliases, twin.name)
                codes = other.codes | twin.codes | level_of
                cube = cube.changed(into, aliases=aliases, totals=other.totals | totals, codes=codes).without(axis)
    return cube


def _is_total_code(code: str) -> bool:
    return code in TOTAL_CODES or words.TOTAL.are(code) or words.ALL.are(code)


def without_redundant(cube: Cube, log: ReadingLog, keep: Collection[str] = ()) -> Cube:
    """Without the dimensions that have one level, or that only group another's levels, other than those to `keep`."""
    for name in [each.name for each in sorted(cube.dimensions, key=_readability) if each.name not in keep]:
        axis = cube.axis_of(name)
        dimension = cube.dimensions[axis]
        if len(dimension.levels) == 1:
            if dimension.is_named:
                message = f"{name!r} is {listed(dimension.levels)} throughout, so it is not a covariate."
                log.note("constant_dimension", message)
            cube = cube.without(axis)
        elif finer := [other for other in cube.others(axis) if cube.determines(other, axis)]:
            into = max(finer, key=lambda other: _readability(cube.dimensions[other]))
            other, group_of = cube.dimensions[into], cube.mapping(into, axis)
            message = f"{name!r} follows from {other.name!r}, so it is not a covariate. `drop` chooses between them."
            log.note("redundant_dimension", message)
            totals = {level for level, group in group_of.items() if group in dimension.totals or _is_total_code(group)}
            declared = other.totals | totals if len(totals) == 1 else other.totals
            cube = cube.changed(into, groupings=other.groupings | {name: group_of}, totals=declared).without(axis)
    return cube


def _readability(dimension: Dimension) -> tuple[int, float]:
    sample = [level.replace(BLANK, "") for level in dimension.levels[:50]]
    return len(dimension.brackets), sum(letter.islower() for level in sample for letter in level) / len(sample)
