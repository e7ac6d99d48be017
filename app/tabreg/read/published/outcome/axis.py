"""Which dimension is the outcome's, or whether the outcome is given by its means."""

import re
from dataclasses import replace
from math import isfinite

from tabreg.documents.base import listed
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.series import on_one_scale
from tabreg.read.published.cube import Cube, Dimension
from tabreg.read.published.dimensions import find_axis, money_axes, subject_of
from tabreg.read.published.log import ReadingLog
from tabreg.read.published.microdata import IF_MICRODATA
from tabreg.read.published.questions import Offer, Question
from tabreg.read.published.statistics import falls_in_brackets, statistic_of

_MEAN_OF = re.compile(r"(?i)^(mean|average|avg)s?([ ._]+(of[ _])?|$)|[ _](mean|average|avg)$")
# More levels than this are places or the like, and not the steps of a scale.
_MOST_CATEGORIES = 150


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
    return cube.changed(axes[0], name=name, aliases=(*cube.dimensions[axes[0]].aliases, cube.dimensions[axes[0]].name))


def outcome_axis(cube: Cube, options: TableOptions, log: ReadingLog) -> int | None:
    """None if the outcome is given by its means."""
    if options.outcome is not None:
        axis = find_axis(cube, options.outcome)
        if axis is None and not is_mean(cube, options.outcome):
            names = listed(each.name for each in cube.dimensions)
            detail = f"The table has no dimension {options.outcome[:100]!r}. It has {names}."
            raise Question("unknown_dimension", detail, _offers(cube, bracket_axes(cube)))
        return axis
    labelled = {words.fold(choice.rpartition("=")[0]) for choice in options.brackets}
    axes = [axis for axis in cube.axes if labelled & set(map(words.fold, cube.dimensions[axis].levels))]
    axes = axes or bracket_axes(cube)
    cause = "Several dimensions have brackets" if axes else "No dimension's labels are brackets, and there are no means"
    if cube.statistics:
        means = cube.statistics["mean"]
        own = [each for each in axes if falls_in_brackets(means, cube.keys[:, each], cube.dimensions[each].brackets)]
        if options.mean is not None or not (own or money_axes(cube)):
            return None
        is_settled = len(own) == 1
        cause = f"The table has brackets, and also the means {listed([cube.mean_name or ''])} of something else"
        axes = own or axes
    else:
        # Classes of income whose labels could not be read must not leave age as the outcome in silence.
        unread = [each for each in cube.dimensions if words.MONEY.occur_in(each.name) and len(each.levels) > 2]
        is_age = len(axes) == 1 and subject_of(cube.dimensions[axes[0]]) == "age"
        is_settled = len(axes) == 1 and not (is_age and any(_has_digits(each) for each in unread))
    if not is_settled:
        detail = f"{cause}. Name the outcome's dimension in `outcome`, or a column of means in `mean`."
        raise Question("outcome_needed", detail if axes else f"{detail} {IF_MICRODATA}", _offers(cube, axes))
    log.note("outcome_found", f"The outcome is {cube.dimensions[axes[0]].name!r}. `outcome` chooses another dimension.")
    return axes[0]


def _has_digits(dimension: Dimension) -> bool:
    return 2 * sum(bool(re.search(r"\d", level)) for level in dimension.levels) > len(dimension.levels)


def _may_be_a_scale(dimension: Dimension) -> bool:
    """Measures side by side are not its steps, and would be added up as if they were."""
    measures = [level for level in dimension.levels if statistic_of(level) in ("count", "amount")]
    if dimension.is_across and 2 * len(measures) >= len(dimension.levels) and not _has_digits(dimension):
        return False
    return 1 < len(dimension.levels) <= _MOST_CATEGORIES and subject_of(dimension) not in ("year", "sex")


def _offers(cube: Cube, likely: list[int]) -> list[Offer]:
    """The dimensions with brackets come first, and then those with numbers in their labels."""
    possible = [
        (axis not in likely, not (each.brackets or _has_digits(each)), axis)
        for axis, each in enumerate(cube.dimensions)
        if each.brackets or _may_be_a_scale(each)
    ]
    offers = []
    for *_, axis in sorted(possible):
        dimension = cube.dimensions[axis]
        offers += _scale_offers(dimension)
        offers.append(
            Offer(f"The outcome is {dimension.name}: {listed(dimension.levels, 3)}", {"outcome": dimension.name})
        )
    if cube.mean_name:
        return [*offers, Offer(f"The outcome is {cube.mean_name[:100]}", {"mean": cube.mean_name}, is_tentative=True)]
    columns = [each.levels for each in cube.dimensions if each.is_across and not each.is_named and not each.brackets]
    means = [level for levels in columns if 1 < len(levels) < 6 for level in levels if not words.SEXES.are(level)]
    return offers + [Offer(f"The outcome's means are {level[:100]}", {"mean": level}, True) for level in means]


def _scale_offers(dimension: Dimension) -> list[Offer]:
    offers = []
    for unit, brackets in on_one_scale(dimension.levels).items():
        stated = [
            f"{dimension.levels[at]}=" + "..".join(f"{end:.10g}" if isfinite(end) else "" for end in each.bounds)
            for at, each in brackets.items()
        ]
        changes = {"outcome": dimension.name, "brackets": stated}
        offers.append(Offer(f"The outcome is {dimension.name}, in {unit}", changes, is_tentative=True))
    return offers
