"""What a label or a unit says that a figure is, and whether the figures bear it out."""

import re

import numpy as np

from tabreg.documents.base import listed
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket, is_range
from tabreg.read.published.cube import Cube, Dimension, Floats, Integers
from tabreg.read.published.levels import in_totals, level_sums
from tabreg.read.published.questions import Offer, Question, figure, keeping

# Amounts are given in units, thousands or millions.
MONEY_SCALES = (1, 1e3, 1e6)
# Counts do not rise in step with this many brackets by chance.
FEWEST_MEANS = 5
_ROUNDING_OF_SHARES = 3

# A bracket's limit, as "£10,000" is. "£000" and "$1,000" may head a column of amounts.
_SUM_OF_MONEY = re.compile(r"[$€£] ?(?!1,?000$|1,?000,?000$)(0|[1-9][\d,.]*)")

_STATISTICS = {
    "error": words.ERROR,
    "percent": words.PERCENT,
    "squares": words.SUM_OF_SQUARES,
    "deviation": words.DEVIATION,
    "variance": words.VARIANCE,
    "mean": words.MEAN,
    "other": words.OTHER_STATISTIC,
    "amount": words.AMOUNT,
    "count": words.NUMBER_OF,
}


@words.remembered
def statistic_of(label: str) -> str | None:
    """None for a label that says nothing of it, as a group's does."""
    if is_range(label) and not any(kind.begin(label) for kind in (words.ERROR, words.MEAN, words.PERCENT)):
        return None
    if _SUM_OF_MONEY.fullmatch(label):
        return None
    found = next((name for name, kind in _STATISTICS.items() if kind.occur_in(label)), None)
    if found not in ("error", "percent") and words.NUMBER_OF.begin(label) and " of " in label and " per " not in label:
        return "count"
    return found or ("count" if words.VALUE.are(label) or words.UNITS_COUNTED.are(label) else None)


def is_plain_statistic(label: str) -> bool:
    """As "Median" and "Mean age" are, and "Below average" is not."""
    is_statistic = statistic_of(label) not in (None, "count")
    return is_statistic and any(kind.begin(label) for kind in _STATISTICS.values())


def statistic_in(unit: str) -> str | None:
    """Of a unit that a file declares. Some offices translate their word for a number as "amount"."""
    if words.fold(unit) == "amount":
        return None
    found = statistic_of(unit)
    if found in (None, "count") and " per " in unit:
        return "other"
    if found is None and words.QUANTITY.begin(unit):
        return "amount"
    if found is None and words.UNITS_COUNTED.occur_in(unit):
        return "count"
    return found or ("amount" if words.MONEY.occur_in(unit) else None)


def statistic_at(dimension: Dimension, level: str) -> str | None:
    """By its unit, unless its label is more exact: a mean may be in dollars, or in persons."""
    declared = statistic_in(dimension.units.get(level, ""))
    worded = statistic_of(level)
    if declared == "count":
        return worded if is_plain_statistic(level) and worded != "amount" else declared
    return worded if declared is None or (declared == "amount" and worded not in (None, "count")) else declared


def are_whole(values: Floats) -> bool:
    return not (values % 1 > 0).any()


def falls_in_brackets(values: Floats, places: Integers, brackets: dict[int, Bracket], fewest: int = 2) -> bool:
    """Whether nearly every value lies in its own bracket, for at least `fewest` brackets."""
    bounds = np.array([brackets[at].bounds if at in brackets else (np.nan, np.nan) for at in range(places.max() + 1)])
    lower, upper = bounds[places].T
    is_told = np.isfinite(values) & (values > 0) & ~np.isnan(lower)
    is_inside = (lower <= values) & (values <= upper)
    return len(np.unique(places[is_told & is_inside])) >= fewest and bool(is_inside[is_told].mean() > 0.85)


def common_sum(cube: Cube) -> tuple[int, int] | None:
    """A power of ten, if the figures add up to that over the table or along some dimensions; and in how many groups."""
    is_part = ~in_totals(cube, cube.axes) & ~np.isnan(cube.values)
    cube = cube.where(is_part) if is_part.any() else cube
    for axes in [[], *(cube.others(axis) for axis in cube.axes), *([axis] for axis in cube.axes)]:
        groups = cube.groups(axes)
        sums = np.bincount(groups, cube.values)
        sums = sums[sums > 0]
        for whole in (100,) if are_whole(cube.values) else (100, 1):
            if len(sums) and (abs(sums - whole) <= 0.02 * whole).mean() > 0.9:
                return whole, len(sums)
        # Samples are made this large by design, but then exactly.
        for whole in (1000, 10_000, 100_000):
            if len(sums) > 1 and 0 < abs(sums - whole).max() <= _ROUNDING_OF_SHARES:
                return whole, len(sums)
    return None


def differs_from_counts(cube: Cube, axis: int, level: int, candidates: list[int]) -> bool:
    """Whether the figures themselves show that this level is not a count like the candidates."""
    is_own = cube.at(axis, [level])
    own = cube.values[is_own]
    if np.isnan(own).all() or (own < 0).any():
        return True
    if not are_whole(own) and are_whole(cube.values[cube.at(axis, candidates)]):
        return True
    kind = statistic_of(cube.dimensions[axis].levels[level])
    if kind == "percent":
        return common_sum(cube.where(is_own).without(axis)) is not None
    sums = level_sums(cube, axis)
    if words.fold(cube.dimensions[axis].levels[level]).startswith("cum"):
        return bool(np.nanmax(own) in (sums[candidates].sum(), *sums[candidates], 100))
    # Several breakdowns of the same cases, and a level that is not one more.
    if len(candidates) > 1 and np.ptp(sums[candidates]) == 0:
        return True
    # A mean lies in its own bracket, and so does an amount divided by its count.
    lines = cube.groups(cube.others(axis))
    counts = np.bincount(lines, np.where(cube.at(axis, candidates[:1]), cube.values, 0))[lines[is_own]]
    means = [own / counts * scale for scale in MONEY_SCALES] if kind == "amount" else []
    return any(
        falls_in_brackets(each, cube.keys[is_own, other], cube.dimensions[other].brackets, 3)
        for other in cube.others(axis)
        for each in (own, *means)
    )


def measure_question(cube: Cube, axis: int, candidates: list[int], reason: str) -> Question:
    dimension = cube.dimensions[axis]
    sums = level_sums(cube, axis)
    elsewhere = {words.fold(level) for other in cube.others(axis) for level in cube.dimensions[other].levels}
    offers = []
    for at in candidates:
        level = dimension.levels[at]
        unit = dimension.units.get(level, "")
        unit = "" if unit in ("", level) or statistic_of(unit) == "count" else f", in {unit}"
        label = f"Count {level[:100]}{unit} ({figure(sums[at])})"
        # `count` holds one name, which it looks for in every dimension.
        is_free = not cube.is_count_chosen and words.fold(level) not in elsewhere
        offers.append(Offer(label, {"count": level}) if is_free else keeping(label, dimension, [at]))
    if len({dimension.units.get(dimension.levels[at]) for at in candidates}) == 1:
        label = f"Add them up, as separate groups of cases ({figure(sums[candidates].sum())})"
        offers.insert(min(len(offers), 20), Offer(label, {"disjoint": [dimension.name]}))
    names = listed(dimension.levels[at] for at in candidates)
    detail = f"The levels of {dimension.name!r} may be different measures, as {reason}: {names}. Name one in `count`."
    return Question("measure_needed", detail, offers)
