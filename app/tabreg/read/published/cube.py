"""A table in any format, as figures that are each keyed by one level of every dimension."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.read.published import vocabulary as words
from tabreg.read.published.brackets.label import Bracket
from tabreg.read.published.brackets.series import read_brackets

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Mask = NDArray[np.bool_]

Role = Literal["time", "measure", "unit", "place"]

BLANK = "(blank)"
# SDMX's own code for a total, and Eurostat's.
TOTAL_CODES = ("_T", "TOTAL")


@dataclass(frozen=True)
class Dimension:
    name: str
    levels: list[str]
    role: Role | None = None
    aliases: tuple[str, ...] = ()
    totals: frozenset[str] = frozenset()
    """The levels that the file or the user declares to be totals."""
    codes: dict[str, str] = field(default_factory=dict)
    """The level that each code stands for."""
    units: dict[str, str] = field(default_factory=dict)
    """Each level's unit, where the file gives one."""
    parents: dict[str, str] = field(default_factory=dict)
    """The level that the file declares to include each level."""
    outline: dict[str, str] = field(default_factory=dict)
    """The level that each level is indented under."""
    groupings: dict[str, dict[str, str]] = field(default_factory=dict)
    """For each coarser dimension that only groups this one's levels, the group of each level."""
    is_named: bool = True
    is_across: bool = False
    """Whether the levels are the headings of a grid's columns, which may well be different measures."""

    # The rest is what the user has said of it.
    data: frozenset[str] = frozenset()
    """The levels that are not totals."""
    omitted: frozenset[str] = frozenset()
    """Levels to leave out, which stay for now since the outcome's totals include them."""
    is_narrowed: bool = False
    """Whether some levels were left out, so that the others need not reach their total."""
    is_selected: bool = False
    is_disjoint: bool = False

    def level_named(self, name: str | None) -> int | None:
        """By its label or its code, in any case."""
        wanted = name and words.fold(self.codes.get(name, name))
        return next((at for at, level in enumerate(self.levels) if words.fold(level) == wanted), None) if name else None

    @cached_property
    def brackets(self) -> dict[int, Bracket]:
        """Empty unless the levels are mostly brackets."""
        found = read_brackets(self.levels)
        others = [level for at, level in enumerate(self.levels) if at not in found]
        expected = (words.TOTAL, words.ALL, words.UNSTATED, words.MEAN, words.OTHER_STATISTIC)
        if len(found) < 2 or all(bracket.is_point for bracket in found.values()):
            return {}
        return found if len(found) >= sum(not any(kind.occur_in(each) for kind in expected) for each in others) else {}


@dataclass(frozen=True)
class Lines:
    """A cube as a matrix, with a column for each level of one dimension. Cells that are not `listed` are NaN."""

    keys: Integers
    values: Floats
    listed: Mask
    cells: Integers
    """The position in the cube of one cell of each line."""

    @property
    def filled(self) -> Floats:
        """With zeros for the cells that are not listed."""
        return np.where(self.listed, self.values, 0)


@dataclass(frozen=True)
class Cube:
    """A suppressed figure is NaN. `statistics` holds means and variances, cell by cell, once they are told apart."""

    dimensions: list[Dimension]
    keys: Integers
    values: Floats
    title: str = ""
    unit: str = ""
    remarks: str = ""
    statistics: dict[str, Floats] = field(default_factory=dict)
    mean_name: str | None = None
    count_name: str | None = None
    """The column or measure that the values are from, if they are all from one."""
    is_count_chosen: bool = False
    """Whether the option `count` has been used on one of the dimensions."""
    selection: tuple[str, ...] = ()
    """For one of the tables that share a grid, the `select` that would read it alone."""
    caveats: tuple[Notice, ...] = ()
    """What the format itself shows that bears on a fit."""
    unlisted: Literal["suppressed", "zero"] | None = None
    """What a cell that is not listed stands for, if the format says."""
    origins: Integers = field(default_factory=lambda: np.zeros(0, np.intp))
    """A number for each cell that stays with it, by which the preview finds it. By default, its first position."""

    def __post_init__(self) -> None:
        if len(self.origins) != len(self.values):
            object.__setattr__(self, "origins", np.arange(len(self.values)))

    @property
    def axes(self) -> range:
        return range(len(self.dimensions))

    def where(self, mask: Mask) -> Self:
        """The chosen cells, with only the levels that they use."""
        keys, dimensions = self.keys[mask], []
        for axis, dimension in enumerate(self.dimensions):
            used, keys[:, axis] = np.unique(keys[:, axis], return_inverse=True)
            is_whole = len(used) == len(dimension.levels)
            dimensions.append(
                dimension if is_whole else replace(dimension, levels=[dimension.levels[at] for at in used])
            )
        statistics = {name: values[mask] for name, values in self.statistics.items()}
        return replace(
            self,
            dimensions=dimensions,
            keys=keys,
            values=self.values[mask],
            statistics=statistics,
            origins=self.origins[mask],
        )

    def others(self, *axes: int) -> list[int]:
        return [axis for axis in self.axes if axis not in axes]

    def axis_of(self, name: str) -> int:
        return [dimension.name for dimension in self.dimensions].index(name)

    def at(self, axis: int, levels: Collection[int]) -> Mask:
        return np.isin(self.keys[:, axis], list(levels))

    def without(self, *axes: int) -> Self:
        kept = self.others(*axes)
        return replace(self, dimensions=[self.dimensions[axis] for axis in kept], keys=self.keys[:, kept])

    def changed(self, axis: int, **fields: Any) -> Self:
        """With these fields of one dimension replaced."""
        dimension = replace(self.dimensions[axis], **fields)
        return replace(self, dimensions=[*self.dimensions[:axis], dimension, *self.dimensions[axis + 1 :]])

    def groups(self, axes: Sequence[int]) -> Integers:
        """Numbers the combinations of these dimensions' levels from 0, in order."""
        return group_rows([self.keys[:, axis] for axis in axes], len(self.values))[0]

    def mapping(self, fine: int, coarse: int) -> dict[str, str]:
        """The level of `coarse` that goes with each level of `fine`, which determines it."""
        keys = self.keys[np.unique(self.keys[:, fine], return_index=True)[1]][:, [fine, coarse]].tolist()
        return {self.dimensions[fine].levels[first]: self.dimensions[coarse].levels[second] for first, second in keys}

    def determines(self, fine: int, coarse: int) -> bool:
        sizes = [len(self.dimensions[axis].levels) for axis in (fine, coarse)]
        return sizes[0] >= sizes[1] and int(self.groups([fine, coarse]).max()) + 1 == sizes[0]

    def lines(self, axis: int, limits: Limits) -> Lines:
        others = self.others(axis)
        groups = self.groups(others)
        shape = (int(groups.max()) + 1, len(self.dimensions[axis].levels))
        # Nested dimensions leave most of the matrix empty, so it may be larger than the table.
        limits.require("max_cells", prod(shape) / 10, "The table's dimensions cross in too many cells")
        cells = np.unique(groups, return_index=True)[1]
        lines = Lines(self.keys[cells][:, others], np.full(shape, np.nan), np.zeros(shape, bool), cells)
        lines.values[groups, self.keys[:, axis]] = self.values
        lines.listed[groups, self.keys[:, axis]] = True
        return lines


def encode(labels: Sequence[str]) -> tuple[list[str], Integers]:
    places: dict[str, int] = {}
    keys = np.array([places.setdefault(label or BLANK, len(places)) for label in labels], dtype=np.intp)
    return list(places), keys


def distinct_labels(labels: Sequence[str]) -> list[str]:
    """Numbers the repeats, as a region and its only district may share a name."""
    seen: dict[str, int] = {}
    for label in labels:
        name = label = label or BLANK
        while name in seen:
            seen[label] += 1
            name = f"{label} ({seen[label]})"
        seen[name] = 1
    return list(seen)


def full_keys(dimensions: Sequence[Dimension], limits: Limits) -> Integers:
    """Every combination of levels, with the last dimension changing fastest."""
    sizes = [len(dimension.levels) for dimension in dimensions]
    limits.require("max_factors", len(sizes), "The table has too many dimensions")
    limits.require("max_cells", prod(sizes), "The table has too many cells", "Download a part of it.")
    if not sizes or not prod(sizes):
        raise InputError("no_table", "The table has no dimension, or a dimension with no level.")
    cells = np.arange(prod(sizes))
    return np.column_stack([cells // prod(sizes[axis + 1 :]) % size for axis, size in enumerate(sizes)])
