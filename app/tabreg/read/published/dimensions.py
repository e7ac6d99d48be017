"""Names a cube's dimensions, applies the user's choices to them, and finds the outcome's."""

import re
from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK, Cube, Dimension, distinct_labels
from tabreg.read.published.log import ReadingLog

_MEAN_OF = re.compile(r"(?i)^(mean|average|avg)s?([ ._]+(of[ _])?|$)|[ _](mean|average|avg)$")
_YEAR = re.compile(r"(?<![\d$€£])(19|20)\d\d(?!\d)")


def subject_of(dimension: Dimension) -> str | None:
    """What the dimension is about, if its name or its levels say."""
    levels = [level for level in dimension.levels[:200] if not words.TOTAL.begin(level) and not words.ALL.begin(level)]
    name = " ".join((dimension.name, *dimension.aliases)) if dimension.is_named else ""
    brackets = "|".join(levels) if dimension.brackets else ""
    has_years = bool(levels) and all(map(_YEAR.search, levels))
    if dimension.role == "time" or (has_years and words.TIME.occur_in(name)):
        return "year"
    if words.MONEY.occur_in(name) or words.MONEY.occur_in(brackets):
        return "income" if brackets else None
    if has_years and len({re.sub(r"\d", "", level) for level in levels}) == 1:
        return "year"
    if words.AGE.occur_in(name or brackets) or (not name and words.YEARS.occur_in(brackets)):
        return "age"
    return "sex" if sum(map(words.SEXES.are, levels)) >= max(2, len(levels) - 1) else None


def with_names(cube: Cube) -> Cube:
    """Every dimension has a name of its own, with no colon, which would mean an interaction."""
    dimensions = [replace(each, is_named=each.is_named and bool(each.name.strip(": "))) for each in cube.dimensions]
    subjects = [subject_of(each) for each in dimensions]
    names = [
        words.clean(each.name.replace(":", " "))[:400] or subject or ("bracket" if each.brackets else "group")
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


def _chosen_levels(cube: Cube, choices: list[str]) -> dict[int, set[str]]:
    chosen: dict[int, set[str]] = {}
    for choice in choices:
        name, _, wanted = choice.partition("=")
        axis = require_axis(cube, name)
        dimension = cube.dimensions[axis]
        found = [level for level in dimension.levels if level == dimension.codes.get(wanted, wanted)]
        found = found or [level for level in dimension.levels if words.fold(level) == words.fold(wanted)]
        if not found:
            detail = (
                f"Write `dimension=level`. {dimension.name!r} has no level {wanted[:100]!r}, but "
                f"{listed(dimension.levels)}."
            )
            raise InputError("unknown_level", detail)
        chosen.setdefault(axis, set()).update(found)
    return chosen


def with_choices(cube: Cube, options: TableOptions) -> Cube:
    for choice in options.names:
        old, _, new = choice.partition("=")
        dimension = cube.dimensions[axis := require_axis(cube, old)]
        cube = with_names(
            cube.changed(axis, replace(dimension, name=new, aliases=(*dimension.aliases, dimension.name)))
        )
    for axis, levels in _chosen_levels(cube, options.totals).items():
        cube = cube.changed(axis, replace(cube.dimensions[axis], totals=cube.dimensions[axis].totals | levels))
    for axis, levels in _chosen_levels(cube, options.not_totals).items():
        cube = cube.changed(axis, replace(cube.dimensions[axis], data=frozenset(levels)))
    kept = np.ones(len(cube.values), dtype=bool)
    for choices, is_wanted in ((options.select, True), (options.omit, False)):
        for axis, levels in _chosen_levels(cube, choices).items():
            kept &= cube.at(axis, [cube.dimensions[axis].levels.index(level) for level in levels]) == is_wanted
    if not kept.any():
        raise InputError("unknown_level", "`select` and `omit` leave no cell of the table.")
    return cube.where(kept)


def without_redundant(cube: Cube, log: ReadingLog, keep: str | None = None) -> Cube:
    """Without the dimensions that have one level, that repeat another, or that only group another's levels."""
    for name in [each.name for each in sorted(cube.dimensions, key=_readability)]:
        axis = [each.name for each in cube.dimensions].index(name)
        dimension = cube.dimensions[axis]
        if name == keep or (keep is None and dimension.brackets and subject_of(dimension) == "income"):
            continue
        if len(dimension.levels) == 1:
            if dimension.is_named:
                message = f"{name!r} is {listed(dimension.levels)} throughout, so it is not a covariate."
                log.note(Notice(code="constant_dimension", message=message))
            cube = cube.without(axis)
        elif finer := [each for each in cube.axes if each != axis and cube.determines(each, axis)]:
            finer.sort(key=lambda each: _readability(cube.dimensions[each]), reverse=True)
            other = cube.dimensions[finer[0]]
            message = f"{name!r} follows from {other.name!r}, so it is not a covariate. `drop` chooses between them."
            log.note(Notice(code="redundant_dimension", message=message))
            cube = _absorbed(cube, axis, finer[0])
    return cube


def _readability(dimension: Dimension) -> tuple[bool, float]:
    sample = [level.replace(BLANK, "") for level in dimension.levels[:50]]
    return bool(dimension.brackets), sum(letter.islower() for level in sample for letter in level) / len(sample)


def _absorbed(cube: Cube, axis: int, into: int) -> Cube:
    """A twin's name and totals pass to the dimension that stays."""
    twin, other = cube.dimensions[axis], cube.dimensions[into]
    if len(twin.levels) == len(other.levels):
        pairs = {(twin.levels[first], other.levels[second]) for first, second in cube.keys[:, [axis, into]].tolist()}
        totals = {level for code, level in pairs if code in twin.totals or code in ("_T", "TOTAL")}
        cube = cube.changed(into, replace(other, aliases=(*other.aliases, twin.name), totals=other.totals | totals))
    return cube.without(axis)


def bracket_axes(cube: Cube) -> list[int]:
    """The dimensions that could be the outcome's. Age is the outcome only where nothing else could be."""
    subjects = {axis: subject_of(each) for axis, each in enumerate(cube.dimensions) if each.brackets}
    candidates = [axis for axis, subject in subjects.items() if subject != "year"]
    return [axis for axis in candidates if subjects[axis] != "age"] or candidates


def outcome_name(cube: Cube) -> str | None:
    """The heading "Mean income" names the outcome "income"."""
    return _MEAN_OF.sub("", cube.mean_name or "")[:400] or None


def is_mean(cube: Cube, name: str) -> bool:
    return words.fold(name) in words.fold(cube.mean_name or "")


def with_outcome_named(cube: Cube, name: str | None) -> Cube:
    """An outcome that the table does not name takes the name that the user asks for."""
    if name is None or find_axis(cube, name) is not None:
        return cube
    if cube.statistics:
        return cube if outcome_name(cube) else replace(cube, mean_name=name)
    axes = [axis for axis in bracket_axes(cube) if subject_of(cube.dimensions[axis]) != "age"]
    if len(axes) != 1 or cube.dimensions[axes[0]].is_named:
        return cube
    return cube.changed(axes[0], replace(cube.dimensions[axes[0]], name=name))


def outcome_axis(cube: Cube, options: TableOptions, log: ReadingLog) -> int | None:
    """None if the outcome is given by its means."""
    if options.outcome is not None:
        return (find_axis if is_mean(cube, options.outcome) else require_axis)(cube, options.outcome)
    labelled = {words.fold(choice.rpartition("=")[0]) for choice in options.brackets}
    axes = [axis for axis in cube.axes if labelled & set(map(words.fold, cube.dimensions[axis].levels))]
    axes = axes or bracket_axes(cube)
    if cube.statistics:
        axes = [axis for axis in axes if options.mean is None and _holds_its_means(cube, axis)]
        if not axes:
            return None
    if len(axes) != 1:
        names = listed(each.name for axis, each in enumerate(cube.dimensions) if axis in axes or not axes)
        cause = (
            "Several dimensions have brackets" if axes else "No dimension's labels are brackets, and there are no means"
        )
        raise InputError(
            "outcome_needed",
            f"{cause}. Name the outcome's dimension in `outcome`, one of {names or 'none'}, or a column of "
            "means in `mean`.",
        )
    message = f"The outcome is {cube.dimensions[axes[0]].name!r}. `outcome` chooses another dimension."
    log.note(Notice(code="outcome_found", message=message))
    return axes[0]


def _holds_its_means(cube: Cube, axis: int) -> bool:
    """Whether the means are of the bracketed variable itself, as with the mean income in each class of income."""
    brackets = cube.dimensions[axis].brackets
    pairs = zip(cube.keys[:, axis].tolist(), cube.statistics["mean"].tolist(), strict=True)
    inside = [brackets[at].lower <= mean <= brackets[at].upper for at, mean in pairs if at in brackets and mean > 0]
    return sum(inside) > 0.9 * len(inside)
