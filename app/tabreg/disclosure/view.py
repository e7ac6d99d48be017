"""A Summary cut down to the variables of a release, with its levels merged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.dataset import DatasetSpec, FactorSpec
from tabreg.documents.errors import InputError
from tabreg.documents.release import ReleaseOptions
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary


@dataclass(frozen=True)
class Grouping:
    """How one factor's levels are published: level i becomes `labels[target[i]]`."""

    target: Ints
    labels: list[str]


@dataclass(frozen=True)
class View:
    """What a release shows of a dataset. Factors and numeric covariates go by their positions in the spec, in order."""

    factors: dict[int, Grouping]
    numerics: list[int]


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
    leader = list(range(size))

    def find(item: int) -> int:
        while leader[item] != item:
            leader[item] = item = leader[leader[item]]
        return item

    for group in groups:
        leaders = [find(item) for item in group]
        first = min(leaders, default=0)
        for each in leaders:
            leader[each] = first
    return np.unique(np.array([find(item) for item in range(size)], np.int64), return_inverse=True)[1]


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
        for name, levels in zip(names, summary.levels, strict=True)
    ]
    numerics = [numeric.name for numeric in summary.spec.numerics]
    return View(
        {i: groupings[i] for i in _positions(names, options.factors, "factors", "factor")},
        _positions(numerics, options.numerics, "numerics", "numeric covariate"),
    )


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


def narrow(summary: Summary, view: View) -> Summary:
    if isinstance(summary, PairwiseSummary):
        return _narrow_pairwise(summary, view)
    codes = np.zeros((len(summary.state), len(view.factors)), np.int64)
    for column, (i, grouping) in enumerate(view.factors.items()):
        codes[:, column] = grouping.target[summary.codes[:, i]]
    values = summary.values[:, view.numerics]
    target, first = group_rows([*codes.T, *values.T, summary.state], len(codes))
    cells = summary.cells.pooled(target, len(first))
    levels = [grouping.labels for grouping in view.factors.values()]
    spec = _narrow_spec(summary.spec, view)
    return CellsSummary(spec, levels, summary.origin, codes[first], values[first], summary.state[first], cells)


def group_rows(columns: Sequence[Ints | Floats], rows: int) -> tuple[Ints, Ints]:
    """Numbers the distinct rows in sorted order. Gives each row's number, and one row of each number."""
    order = np.lexsort(columns[::-1]) if len(columns) else np.arange(rows)
    starts = np.arange(rows) == 0
    for column in columns:
        ordered = column[order]
        starts[1:] |= ordered[1:] != ordered[:-1]
    target = np.empty(rows, np.int64)
    target[order] = np.cumsum(starts) - 1
    return target, order[starts]


def covariate_cells(summary: CellsSummary) -> tuple[Ints, Ints]:
    """`group_rows` of the cells, whatever their bracket or limit."""
    return group_rows([*summary.codes.T, *summary.values.T], len(summary.state))


def _narrow_pairwise(summary: PairwiseSummary, view: View) -> PairwiseSummary:
    variables = [0, *(1 + i for i in view.numerics)]
    kept = list(view.factors.items())
    return PairwiseSummary(
        spec=_narrow_spec(summary.spec, view),
        levels=[grouping.labels for _, grouping in kept],
        origin=summary.origin[variables],
        total=_variables(summary.total, variables),
        products=summary.products[np.ix_(variables, variables)],
        by_level=[_pooled_levels(_variables(summary.by_level[i], variables), grouping) for i, grouping in kept],
        crosstabs={
            (a, b): pooled_table(summary.crosstabs[i, j], rows, columns)
            for (a, (i, rows)), (b, (j, columns)) in combinations(enumerate(kept), 2)
        },
    )


def crosstab(summary: Summary, i: int, j: int) -> Ints:
    if isinstance(summary, PairwiseSummary):
        return summary.crosstabs[i, j] if i < j else summary.crosstabs[j, i].T
    table = np.zeros((len(summary.levels[i]), len(summary.levels[j])), np.int64)
    np.add.at(table, (summary.codes[:, i], summary.codes[:, j]), summary.cells.count)
    return table


def margin(summary: Summary, i: int) -> Moments:
    if isinstance(summary, PairwiseSummary):
        return summary.by_level[i]
    return summary.cells.pooled(summary.codes[:, i], len(summary.levels[i]))


def total(summary: Summary) -> Moments:
    if isinstance(summary, PairwiseSummary):
        return summary.total
    return summary.cells.pooled(np.zeros_like(summary.state), 1)


def parent_levels(summary: Summary, i: int) -> dict[int, Ints]:
    """For each factor that factor i crosses, its level at each of i's levels; −1 where that level is empty."""
    parents = {}
    for j, factor in enumerate(summary.spec.factors):
        if factor.name in (summary.spec.factors[i].cross or []) and summary.levels[j]:
            table = crosstab(summary, i, j)
            parents[j] = np.where(table.any(axis=1), table.argmax(axis=1), -1)
    return parents


def _variables(moments: Moments, variables: list[int]) -> Moments:
    fields = ("mean", "squares", "absolute", "largest", "smallest")
    return replace(moments, **{field: getattr(moments, field)[:, variables] for field in fields})


def _is_unmerged(grouping: Grouping) -> bool:
    return len(grouping.labels) == len(grouping.target)


def _pooled_levels(moments: Moments, grouping: Grouping) -> Moments:
    return moments if _is_unmerged(grouping) else moments.pooled(grouping.target, len(grouping.labels))


def pooled_table(table: Ints, *groupings: Grouping) -> Ints:
    """There is a grouping for each axis."""
    for grouping in groupings:
        if not _is_unmerged(grouping):
            pooled = np.zeros((len(grouping.labels), *table.shape[1:]), np.int64)
            np.add.at(pooled, grouping.target, table)
            table = pooled
        table = np.moveaxis(table, 0, -1)
    return table


def _narrow_spec(spec: DatasetSpec, view: View) -> DatasetSpec:
    """Each factor becomes a plain one. It has `levels` only if they did not come from the data."""
    declared = {factor.name for factor in spec.factors if factor.levels or factor.breaks}
    factors = []
    for i, grouping in view.factors.items():
        factor = spec.factors[i]
        levels = grouping.labels if declared.issuperset(factor.cross or [factor.name]) else None
        factors.append(FactorSpec(name=factor.name, levels=levels, ordered=factor.ordered or bool(factor.breaks)))
    return spec.model_copy(update={"factors": factors, "numerics": [spec.numerics[i] for i in view.numerics]})
