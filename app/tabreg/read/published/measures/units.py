"""Columns that give each figure's unit or multiplier."""

import re
from dataclasses import replace

import numpy as np

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Cube
from tabreg.read.published.dimensions import is_units
from tabreg.read.published.log import ReadingLog

_POWERS = ["units", "tens", "hundreds", "thousands", "ten thousands", "hundred thousands", "millions"]


def multiplied(cube: Cube, log: ReadingLog) -> Cube:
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
    if re.match(r"[0-9]\b", label):
        return int(label[0])
    return _POWERS.index(label) if label in _POWERS else 0


def with_units(cube: Cube) -> Cube:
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


def with_shared_unit(cube: Cube) -> Cube:
    """Where measures stay as levels, as brackets do, a unit that they all have is the table's."""
    for dimension in cube.dimensions:
        units = {dimension.units.get(level, "") for level in dimension.levels}
        if len(units) == 1:
            cube = replace(cube, unit=f"{cube.unit} {units.pop()}".strip())
    return cube
