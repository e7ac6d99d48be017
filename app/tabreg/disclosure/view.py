"""The view of a dataset that a release asks for, and ways to join and split groupings of levels."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.release import Merges, ReleaseOptions
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import Grouping, Summary, View


def split_by(levels: list[str], targets: Sequence[Ints]) -> Grouping:
    """The common refinement: levels stay together only if they are together in every target."""
    members: dict[tuple[int, ...], list[int]] = {}
    for level, key in enumerate(zip(*(target.tolist() for target in targets), strict=True)):
        members.setdefault(key, []).append(level)
    target = np.zeros(len(levels), np.int64)
    for position, group in enumerate(members.values()):
        target[group] = position
    return Grouping(target, [_joined([levels[level] for level in group]) for group in members.values()])


def joined_up(size: int, groups: Iterable[Iterable[int]]) -> Ints:
    """The finest target that keeps each group together, numbered by first appearance."""
    from scipy.cluster.hierarchy import DisjointSet

    sets = DisjointSet(range(size))
    for group in groups:
        for first, second in pairwise(group):
            sets.merge(first, second)
    numbers: dict[int, int] = {}
    return np.array([numbers.setdefault(sets[item], len(numbers)) for item in range(size)], np.int64)


def _joined(labels: list[str]) -> str:
    if len(labels) == 1:
        return labels[0]
    labels = [label[:80] for label in labels]
    return " + ".join(labels if len(labels) <= 5 else [*labels[:2], "…", labels[-1]])


def requested_view(summary: Summary, options: ReleaseOptions) -> View:
    names = [factor.name for factor in summary.spec.factors]
    _positions(names, list(options.merges), "merges", "factor")
    groupings = [
        _grouping(name, levels, options.merges.get(name, {}))
        for name, levels in zip(names, summary.levels, strict=False)
    ]
    numerics = [numeric.name for numeric in summary.spec.numerics]
    return View(
        {i: groupings[i] for i in _positions(names, options.factors, "factors", "factor")},
        _positions(numerics, options.numerics, "numerics", "numeric covariate"),
    )


def merged_levels(summary: Summary, view: View) -> Merges:
    """The file's own labels in each published level that is not simply one of them."""
    merged: Merges = {}
    for i, grouping in view.factors.items():
        factor = summary.spec.factors[i]
        members: dict[str, list[str]] = {label: [] for label in grouping.labels}
        for level, group in zip(summary.levels[i], grouping.target.tolist(), strict=True):
            members[grouping.labels[group]] += factor.groups.get(level, [level])
        if joined := {label: each for label, each in members.items() if len(each) > 1}:
            merged[factor.name] = joined
    return merged


def _positions(names: list[str], chosen: list[str] | None, field: str, kind: str) -> list[int]:
    for name in chosen or []:
        if name not in names:
            raise InputError(
                "unknown_variable",
                f"`{field}` names {name!r}, which is not a {kind} of this dataset. It has: {listed(names)}.",
            )
    return [i for i, name in enumerate(names) if chosen is None or name in chosen]


def _grouping(name: str, levels: list[str], merges: dict[str, list[str]]) -> Grouping:
    known, renamed = set(levels), dict[str, str]()
    for new, members in merges.items():
        if not members:
            raise InputError("invalid_merge", f"The new level {new!r} of {name!r} must list the levels that it joins.")
        for old in members:
            if old not in known:
                raise InputError(
                    "unknown_level",
                    f"`merges` names {old!r}, which is not a level of {name!r}. It has: {listed(levels)}.",
                )
            if renamed.setdefault(old, new) != new:
                raise InputError("invalid_merge", f"The level {old!r} of {name!r} is in two merges. Keep it in one.")
    for new in merges:
        if new in known and new not in renamed:
            raise InputError(
                "invalid_merge",
                f"{name!r} already has a level {new!r}. List it among the levels to join, or choose another name.",
            )
    position: dict[str, int] = {}
    target = [position.setdefault(renamed.get(level, level), len(position)) for level in levels]
    return Grouping(np.array(target, np.int64), list(position))


def parent_levels(summary: Summary, i: int) -> dict[int, Ints]:
    """For each factor that factor i crosses, its level at each of i's levels; −1 where that level is empty."""
    parents = {}
    for j, factor in enumerate(summary.spec.factors):
        if factor.name in (summary.spec.counted_factors[i].cross or []) and summary.levels[j]:
            table = summary.crosstab(i, j)
            parents[j] = np.where(table.any(axis=1), table.argmax(axis=1), -1)
    return parents
