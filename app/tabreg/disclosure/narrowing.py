"""A Summary cut down to the variables of a release, with its levels merged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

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
    """What a release shows of a dataset. Factors and numeric covariates go by their positions in the spec."""

    factors: dict[int, Grouping]
    numerics: list[int]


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


def listed(labels: Sequence[str], most: int = 12) -> str:
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return (", ".join(map(repr, labels[:most])) or "none") + more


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
            (a, b): _pooled_rows(_pooled_rows(crosstab(summary, i, j), rows).T, columns).T
            for (a, (i, rows)), (b, (j, columns)) in combinations(enumerate(kept), 2)
        },
    )


def crosstab(summary: PairwiseSummary, i: int, j: int) -> Ints:
    return summary.crosstabs[i, j] if i < j else summary.crosstabs[j, i].T


def _variables(moments: Moments, variables: list[int]) -> Moments:
    fields = ("mean", "squares", "absolute", "largest", "smallest")
    return replace(moments, **{field: getattr(moments, field)[:, variables] for field in fields})


def _is_unmerged(grouping: Grouping) -> bool:
    return len(grouping.labels) == len(grouping.target)


def _pooled_levels(moments: Moments, grouping: Grouping) -> Moments:
    return moments if _is_unmerged(grouping) else moments.pooled(grouping.target, len(grouping.labels))


def _pooled_rows(table: Ints, grouping: Grouping) -> Ints:
    if _is_unmerged(grouping):
        return table
    pooled = np.zeros((len(grouping.labels), table.shape[1]), np.int64)
    np.add.at(pooled, grouping.target, table)
    return pooled


def _narrow_spec(spec: DatasetSpec, view: View) -> DatasetSpec:
    """Each factor becomes a plain one. It has `levels` only if they did not come from the data."""
    declared = {factor.name for factor in spec.factors if factor.levels or factor.breaks}
    factors = []
    for i, grouping in view.factors.items():
        factor = spec.factors[i]
        levels = grouping.labels if declared.issuperset(factor.cross or [factor.name]) else None
        factors.append(FactorSpec(name=factor.name, levels=levels, ordered=factor.ordered or bool(factor.breaks)))
    return spec.model_copy(update={"factors": factors, "numerics": [spec.numerics[i] for i in view.numerics]})
