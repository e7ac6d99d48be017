"""One dimension's levels side by side, which is how they are compared with one another."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.limits import Limits
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Cube, Dimension, Floats, Mask
from tabreg.read.published.questions import figure
from tabreg.read.published.sums import adds_up, rounding_unit


def labelled_totals(dimension: Dimension) -> set[int]:
    """The levels that are declared to be totals, or plainly labelled so. The figures must still bear it out."""
    levels = dimension.levels
    # "Without total income" is a bracket.
    nil = {at for at, each in dimension.brackets.items() if each.lower == 0 and not re.search(r"\d", levels[at])}
    worded = {at for at, level in enumerate(levels) if words.TOTAL.occur_in(level)} - nil
    # "Total income under $5,000" is no total if most labels read like it.
    if 2 * len(worded) > len(levels) and (dimension.brackets or len(worded) == len(levels)):
        unbracketed = worded - dimension.brackets.keys() if dimension.brackets else set()
        worded = unbracketed | {at for at in worded if words.TOTAL.are(levels[at])}
    # The declared parent of every other level is their total.
    parents = Counter(dimension.parents.get(level) for level in levels)
    declared = dimension.totals | {parent for parent, size in parents.items() if size == len(levels) - 1}
    for at, level in enumerate(levels):
        is_code = level == "_T" or (level == "T" and set(levels) <= set("TMF"))
        if level in declared or is_code or words.ALL.are(level):
            worded.add(at)
    return {at for at in worded if levels[at] not in dimension.data}


def is_bare_total(label: str) -> bool:
    """Of a total's label: whether it stands for everything, as "Total" does and "Total income" may not."""
    return words.TOTAL.are(label) or words.ALL.begin(label) or not words.TOTAL.occur_in(label)


def is_worded_as_all(label: str) -> bool:
    """As "All ages" and "EU27" are, and "All other" is not."""
    is_whole = words.ALL.begin(label) or words.UNION.are(label)
    return is_whole and not (words.OTHER.occur_in(label) or words.UNSTATED.occur_in(label))


def in_totals(cube: Cube, axes: Iterable[int]) -> Mask:
    """The cells that are at a labelled total of one of these dimensions, beside other levels."""
    found = np.zeros(len(cube.values), dtype=bool)
    for axis in axes:
        totals = labelled_totals(cube.dimensions[axis])
        if len(totals) < len(cube.dimensions[axis].levels):
            found |= cube.at(axis, totals)
    return found


def level_sums(cube: Cube, axis: int) -> Floats:
    """The sum of each level's figures. The other dimensions' totals count only for a level that has nothing else."""
    values, size = np.nan_to_num(cube.values, posinf=0, neginf=0), len(cube.dimensions[axis].levels)
    is_margin = in_totals(cube, cube.others(axis))
    for other in cube.others(axis):
        is_margin |= cube.at(
            other, [at for at, level in enumerate(cube.dimensions[other].levels) if is_worded_as_all(level)]
        )
    finest = np.bincount(cube.keys[:, axis], values * ~is_margin, size)
    return np.where(finest != 0, finest, np.bincount(cube.keys[:, axis], values, size))


class Levels:
    """`values` has a column for each level and a line for each cell of the other dimensions. NaN is unknown.

    `matrix` is the same, with zeros for the cells that are not listed, except in a margin, which may list only some.
    """

    def __init__(self, cube: Cube, axis: int, limits: Limits) -> None:
        self.cube = cube
        self.axis = axis
        self.dimension = cube.dimensions[axis]
        self.labels = self.dimension.levels
        self.lines = cube.lines(axis, limits)
        self.values = self.lines.values
        self.is_margin = in_totals(cube, cube.others(axis))[self.lines.cells]
        self.matrix = np.where(self.is_margin[:, None], self.values, self.lines.filled)
        self.unit = rounding_unit(cube.values)

    @cached_property
    def sums(self) -> Floats:
        return level_sums(self.cube, self.axis)

    def largest(self, levels: Collection[int]) -> int:
        return max(sorted(levels), key=lambda at: np.nansum(self.matrix[:, at]))

    def is_sum(self, total: int, parts: Collection[int]) -> bool:
        return self.add_up_to(self.values[:, total], parts)

    def add_up_to(self, total: Floats, parts: Collection[int]) -> bool:
        parts = list(parts)
        shared = self.lines.listed[:, parts].any(axis=1)
        return adds_up(total[shared], self.matrix[shared][:, parts], self.unit)

    def could_hold(self, whole: int, parts: Collection[int]) -> bool:
        """Whether it is as large as these together, to within rounding, in every line where they meet."""
        parts = list(parts)
        shared = ~np.isnan(self.values[:, whole]) & ~np.isnan(self.values[:, parts]).all(axis=1)
        room = self.values[shared, whole] - np.nansum(self.values[shared][:, parts], axis=1)
        allowed = min(self.unit, 5) * np.sqrt(len(parts))
        return bool(shared.any() and room.sum() >= -allowed and (room >= -allowed).all())

    def listed(self, levels: Iterable[int], most: int = 8) -> str:
        return listed((self.labels[at] for at in sorted(levels)), most)

    def sized(self, levels: Collection[int]) -> str:
        """For messages: their names, and the sum of their figures."""
        return f"{self.listed(levels, 4)} ({figure(self.sums[list(levels)].sum())})"
