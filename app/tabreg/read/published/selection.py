"""Applies what the user says of a cube's dimensions and levels."""

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.published import TableOptions
from tabreg.read.published import vocabulary as words
from tabreg.read.published.cube import Cube
from tabreg.read.published.dimensions import require_axis, with_names
from tabreg.read.published.outcome.axis import with_outcome_named
from tabreg.read.published.totals.hierarchy import tiers


def with_choices(cube: Cube, options: TableOptions) -> Cube:
    for choice in options.names:
        axis, name = _parted(cube, choice)
        dimension = cube.dimensions[axis]
        cube = with_names(cube.changed(axis, name=name, aliases=(*dimension.aliases, dimension.name)))
    # An outcome with no name of its own goes by the one that the user gives it.
    named = with_outcome_named(cube, options.outcome)
    for axis, levels in _chosen_levels(named, options.totals).items():
        cube = cube.changed(axis, totals=cube.dimensions[axis].totals | levels)
    for axis, levels in _chosen_levels(named, options.not_totals).items():
        cube = cube.changed(axis, data=frozenset(levels))
    for name in options.disjoint:
        cube = cube.changed(require_axis(named, name), is_disjoint=True)
    left_out = _chosen_levels(named, options.omit)
    for axis, levels in left_out.items():
        # Should this be the outcome's dimension, its totals still need them.
        if cube.dimensions[axis].brackets:
            cube = cube.changed(axis, omitted=frozenset(levels), is_narrowed=True)
            left_out[axis] = set()
    selected = _chosen_levels(named, options.select)
    selected |= dict(_tier(named, choice) for choice in options.tier)
    for axis, levels in selected.items():
        left_out.setdefault(axis, set()).update(set(cube.dimensions[axis].levels) - levels)
    kept = np.ones(len(cube.values), dtype=bool)
    for axis, levels in left_out.items():
        kept &= cube.at(axis, [at for at, level in enumerate(cube.dimensions[axis].levels) if level not in levels])
        cube = cube.changed(axis, is_narrowed=True, is_selected=axis in selected)
    if not kept.any():
        raise InputError("unknown_level", "`select` and `omit` leave no cell of the table.")
    return cube.where(kept)


def _parted(cube: Cube, choice: str) -> tuple[int, str]:
    """`dimension=value`, where either side may hold the sign too."""
    for axis, dimension in enumerate(cube.dimensions):
        if choice.startswith(f"{dimension.name}="):
            return axis, choice[len(dimension.name) + 1 :]
    name, _, value = choice.partition("=")

    return require_axis(cube, name), value


def _chosen_levels(cube: Cube, choices: list[str]) -> dict[int, set[str]]:
    chosen: dict[int, set[str]] = {}
    for choice in choices:
        axis, wanted = _parted(cube, choice)
        dimension = cube.dimensions[axis]
        found = [level for level in dimension.levels if level == wanted]
        found = found or [level for level in dimension.levels if level == dimension.codes.get(wanted)]
        found = found or [level for level in dimension.levels if _plain(level) == _plain(wanted)]
        if not found:
            detail = f"{dimension.name!r} has no level {wanted[:100]!r}, but {listed(dimension.levels)}."
            raise InputError("unknown_level", f"Write `dimension=level`. {detail}")
        chosen.setdefault(axis, set()).update(found)
    return chosen


def _plain(label: str) -> str:
    return words.fold(words.without_footnotes(label))


def _tier(cube: Cube, choice: str) -> tuple[int, set[str]]:
    axis, depth = _parted(cube, choice)
    dimension = cube.dimensions[axis]
    found = {str(number): tier for number, tier in enumerate(tiers(dimension), 1)}
    if depth not in found:
        raise InputError("unknown_level", f"Write `dimension=depth`. {dimension.name!r} has {len(found)} tier(s).")
    return axis, {dimension.levels[at] for at in found[depth]}
