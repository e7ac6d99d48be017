"""Separates the tables that share one grid: "by sex" above "by age", or two-way margins in one long file."""

from dataclasses import replace

import numpy as np

from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import BLANK, Cube
from tabreg.read.published.levels import labelled_totals

_MOST_BREAKDOWNS = 200


def separate(cube: Cube, is_part: bool = False) -> list[Cube]:
    for axis in cube.axes[:-1]:
        naming = cube.dimensions[axis]
        if len(naming.levels) <= _MOST_BREAKDOWNS and _names_breakdowns(cube, axis, is_part):
            parts = []
            for at, name in enumerate(naming.levels):
                part = cube.where(cube.at(axis, [at]))
                named = part.changed(axis + 1, name=name.replace(":", " ").strip()[:400] or BLANK, is_named=True)
                selection = (*cube.selection, f"{naming.name}={name}")
                parts += separate(replace(named, selection=selection).without(axis), True)
            return parts
    return _margins(cube)


def _names_breakdowns(cube: Cube, axis: int, is_part: bool) -> bool:
    """Whether this dimension's levels are the names of factors, whose levels are in the next one."""
    naming, following = cube.dimensions[axis : axis + 2]
    is_called_so = words.NAMES_A_FACTOR.are(naming.name)
    if len(naming.levels) == 1 or naming.brackets:
        return is_part and is_called_so
    is_data = ~cube.at(axis + 1, labelled_totals(following)) & ~cube.at(axis, labelled_totals(naming))
    if not is_data.any():
        return False
    data = cube.where(is_data)
    sizes = np.bincount(np.unique(data.keys[:, axis : axis + 2], axis=0)[:, 0])
    if is_called_so and (is_part or (sizes < len(data.dimensions[axis + 1].levels)).any()):
        return True
    if len(sizes) < 2 or sizes.min() < 2 or not data.determines(axis + 1, axis):
        return False
    lines = data.groups([each for each in data.axes if each not in (axis, axis + 1)])
    for weights in [data.values, *(data.values * data.statistics[name] for name in data.statistics.keys() & {"mean"})]:
        sums = np.zeros((lines.max() + 1, len(sizes)))
        np.add.at(sums, (lines, data.keys[:, axis]), np.nan_to_num(weights))
        if (
            not sums.any()
            or np.ptp(sums, axis=1).sum() > (0.03 if len(sums) > 2 else 0.002) * abs(sums).max(axis=1).sum()
        ):
            return False
    return True


def _margins(cube: Cube) -> list[Cube]:
    """If every cell is a total along some dimension, each set of dimensions that does vary is a table."""
    varying = [axis for axis in cube.axes if len(cube.dimensions[axis].levels) > 1]
    if len(varying) < 2:
        return [cube]
    is_total = np.zeros(cube.keys.shape, dtype=bool)
    for axis in varying:
        dimension = cube.dimensions[axis]
        blank = {at for at, level in enumerate(dimension.levels) if level == BLANK}
        totals = labelled_totals(dimension) | blank
        # Where every level reads like a total, the labels tell nothing.
        is_total[:, axis] = cube.at(axis, totals) & (len(totals) < len(dimension.levels))
    if not is_total.any(axis=1).all():
        return [cube]
    patterns = np.unique(is_total, axis=0)
    if len(patterns) > _MOST_BREAKDOWNS:
        return [cube]
    parts = []
    for pattern in patterns:
        part = cube.where((is_total == pattern).all(axis=1))
        summed = np.flatnonzero(pattern).tolist()
        # With two totals along one dimension, dropping it would leave two figures in a cell.
        if any(len(part.dimensions[axis].levels) > 1 for axis in summed):
            return [cube]
        selection = [
            f"{part.dimensions[axis].name}={level}" for axis in summed for level in part.dimensions[axis].levels
        ]
        parts.append(replace(part, selection=(*cube.selection, *selection)).without(*summed))
    return parts
