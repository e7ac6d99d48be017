"""Checks that a Summary from elsewhere is one that rows could have produced, as far as its own figures can show."""

import re
from typing import Any

import numpy as np

from tabreg.documents.base import LARGEST_COUNT
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.tabulate.levels import crossed_label, crossed_parts, ordered_levels, parents_of
from tabreg.tabulate.moments import LARGEST_VALUE, Floats, Moments
from tabreg.tabulate.outcome import censoring_range
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN, CellsSummary, PairwiseSummary, Summary

# Far above the rounding errors of honest sums, and far below a change that would matter.
_TOLERANCE = 1e-9
# The rounding error of one value, as a share of its distance from the origin, with room for a few hundred steps.
_ROUNDING = 1e-13
# How far below zero rounding can push an eigenvalue of a correlation matrix that was summed from many batches.
_LEAST_EIGENVALUE = -1e-6


def require(condition: Any, fault: str) -> None:
    if not np.all(condition):
        raise InputError("invalid_summary", f"The summary is damaged: {fault}. Run `tabreg tabulate` again.")


def require_consistent(summary: Summary, limits: Limits) -> None:
    if isinstance(summary, PairwiseSummary):
        _check_pairwise(summary)
    else:
        _check_cells(summary)
    for moments in summary.groups() if summary.spec.is_weighted else ():
        _check_weighted(moments, summary.origin)
    if summary.spec.outcome.kind == "event":
        _check_event(summary)
    _check_levels(summary, limits)


def _check_event(summary: Summary) -> None:
    """The values lie in [0, 1], and only 0s and 1s make Σ(y − ȳ)² as large as Wȳ(1 − ȳ)."""
    for moments in summary.groups():
        share = summary.origin[0] + moments.mean[:, 0]
        is_within = (moments.smallest[:, 0, 0] >= 0) & (moments.largest[:, 0, 0] <= 1)
        gap = np.abs(moments.squares[:, 0] - moments.weight * share * (1 - share))
        require(is_within & (gap <= _TOLERANCE * moments.weight), "its event is not 0 or 1")


def _check_levels(summary: Summary, limits: Limits) -> None:
    spec = summary.spec
    occupied = summary.occupied_levels()
    for factor, labels in zip(spec.counted_factors, occupied, strict=True):
        if parents := parents_of(factor, spec):
            for label in labels:
                parts = crossed_parts(label)
                is_known = len(parts) == len(parents) and all(
                    map(set.__contains__, (occupied[at] for at in parents), parts)
                )
                require(is_known and crossed_label(parts) == label, f"a level of {factor.name!r} has no parents")
        elif not factor.levels:
            require(all(label and not re.search(r"[\x00-\x08]", label) for label in labels), "a level has no name")
    require(
        summary.levels == ordered_levels(spec, occupied, limits, summary.file_orders),
        "its levels are not the spec's, or not in order",
    )
    for position, factor in enumerate(spec.factors):
        for place, parent in enumerate(parents_of(factor, spec)):
            rank = {label: at for at, label in enumerate(summary.levels[parent])}
            implied = np.array([rank[crossed_parts(label)[place]] for label in summary.levels[position]], np.int64)
            own, parental = np.nonzero(summary.crosstab(position, parent))
            require(implied[own] == parental, f"{factor.name!r} disagrees with the factors that it crosses")


def _check_pairwise(summary: PairwiseSummary) -> None:
    total, origin, spec = summary.total, summary.origin, summary.spec
    _check_moments(total, origin)
    require(origin == total.natural_origin(), "its origin is misplaced")
    for at, variable in enumerate(spec.measured):
        low, high = variable.bounds or (-np.inf, np.inf)
        require(low <= total.smallest[0, at, 0] and total.largest[0, at, 0] <= high, "a value is outside `bounds`")
    for moments in summary.by_level:
        _check_moments(moments, origin)
    _check_totals(total, summary.by_level, summary.products, origin)
    for (rows, columns), table in summary.crosstabs.items():
        for axis, factor in ((1, rows), (0, columns)):
            # In doubles, as a sum of integers could wrap round to the right answer.
            margin = table.sum(axis=axis, dtype=np.float64)
            require(margin == summary.by_level[factor].count, "a cross-tabulation disagrees with its margins")
    if summary.weights:
        _check_totals(total.published, [each.published for each in summary.by_level], summary.weights.products, origin)
        for (i, j), cells in summary.weights.crosstabs.items():
            _check_moments(cells, np.zeros(1))
            require(cells.count == summary.crosstabs[i, j].ravel(), "its weights are not those of its respondents")
            totals = (cells.count * cells.mean[:, 0]).reshape(summary.crosstabs[i, j].shape)
            for axis, factor in ((1, i), (0, j)):
                weight = summary.by_level[factor].published.weight
                require(np.abs(totals.sum(axis=axis) - weight) <= _TOLERANCE * weight, "its weights disagree")


def _check_totals(total: Moments, by_level: list[Moments], products: Floats, origin: Floats) -> None:
    reach = _reach(total, origin)
    slack = _TOLERANCE * total.squares + _ROUNDING * reach * (
        np.sqrt(total.weight * total.squares) + _ROUNDING * reach * total.weight
    )
    for moments in by_level:
        pooled = moments.overall()
        require(pooled.count == total.count, "a factor's counts do not add up to the total")
        require(np.abs(pooled.weight - total.weight) <= _TOLERANCE * total.weight, "its weights disagree")
        require(np.abs(pooled.mean - total.mean) <= _TOLERANCE * reach, "a factor's means disagree with the total")
        require(np.abs(pooled.squares - total.squares) <= slack, "a factor's squares disagree with the total")
        require(np.abs(pooled.absolute - total.absolute) <= _TOLERANCE * total.absolute, "its sums disagree")
        require((pooled.largest == total.largest) & (pooled.smallest == total.smallest), "its extremes disagree")
    scale = np.sqrt(total.squares[0] + slack[0] / _TOLERANCE) + 1e-150
    require((products == products.T) & (products.diagonal() == total.squares[0]), "its products disagree")
    require(np.abs(products) <= 2 * np.outer(scale, scale), "its products are impossible")
    require(np.linalg.eigvalsh(products / np.outer(scale, scale)) > _LEAST_EIGENVALUE, "its products are impossible")


def _check_weighted(moments: Moments, origin: Floats) -> None:
    """The weighted moments against the contributions, which are sums of the same terms."""
    weighted, contributions = moments.weighted, moments.contributions
    assert weighted is not None
    assert contributions is not None
    _check_moments(contributions, np.zeros(1 + len(origin)))
    require(contributions.smallest[:, 0, 0] > 0, "a weight is not positive")
    require(weighted.weight.sum() <= LARGEST_COUNT, "its weights are too large")
    weight = weighted.weight[:, None]
    sums = np.hstack([weight, weight * (origin + weighted.mean)])
    gap = np.abs(sums - contributions.count[:, None] * contributions.mean)
    require(gap <= _TOLERANCE * contributions.absolute + 1e-140, "its weighted means are not those of its weights")
    widest = 4 * _reach(moments, origin) ** 2
    require((weighted.squares >= 0) & (weighted.squares <= weight * widest), "a weighted sum of squares is impossible")


def _check_cells(summary: CellsSummary) -> None:
    spec, cells, state = summary.spec, summary.cells, summary.state
    _check_moments(cells, summary.origin)
    require(summary.origin == cells.natural_origin(), "its origin is misplaced")
    require(cells.count > 0, "a cell is empty")
    require(summary.codes < [len(labels) for labels in summary.levels], "a cell has an unknown level")
    require(state < max(len(spec.outcome.states), 1), "a bracket is unknown")
    ranks, _ = group_rows([*summary.codes.T, *summary.values.T, state], len(state))
    require(ranks == np.arange(len(state)), "its cells are repeated or out of order")
    for values, numeric in zip(summary.values.T, spec.numerics, strict=True):
        low, high = numeric.bounds or (-LARGEST_VALUE, LARGEST_VALUE)
        require((low <= values) & (values <= high), "a value is outside `bounds`")
    if not spec.outcome.is_measured:
        return
    least, most = cells.smallest[:, 0, 0], cells.largest[:, 0, 0]
    lower, upper = censoring_range(spec.outcome)
    low, high = np.clip(spec.outcome.bounds or [-np.inf, np.inf], lower, upper)
    require((low <= least) & (most <= high), "a value is outside `bounds` or `limits`")
    if spec.outcome.limits:
        fits = {AT_LOWER: most == lower, BETWEEN: (lower < least) & (most < upper), AT_UPPER: least == upper}
        require([fit[state == each].all() for each, fit in fits.items()], "a cell is on the wrong side of a limit")


def _check_moments(moments: Moments, origin: Floats) -> None:
    require(moments.count.sum(dtype=np.float64) <= LARGEST_COUNT, "its counts are too large")
    present = (moments.count[:, None] > np.arange(2))[:, None, :]
    for extremes in (moments.largest, moments.smallest):
        require((np.abs(extremes) <= LARGEST_VALUE) == present, "its extremes do not match its counts")
        require(np.isfinite(extremes) == present, "its extremes do not match its counts")
    require(np.abs(origin) <= LARGEST_VALUE, "its origin is misplaced")
    empty, held = moments.select(moments.count == 0), moments.select(moments.count > 0)
    require([empty.mean == 0, empty.squares == 0, empty.absolute == 0], "an empty level has sums")
    count, most, least = held.count[:, None].astype(np.float64), held.largest[..., 0], held.smallest[..., 0]
    for runner_up in (held.largest[..., 1], held.smallest[..., 1]):
        require((count == 1) | ((least <= runner_up) & (runner_up <= most)), "its extremes are out of order")
    require((count > 1) | (least == most), "its extremes are out of order")
    slack = _TOLERANCE * _reach(held, origin)
    above, below = most - origin - held.mean, held.mean - (least - origin)
    require((above >= -slack) & (below >= -slack), "a mean is outside its values' range")
    # Variance ≤ (max − mean)(mean − min), by Bhatia and Davis (2000). The extremes alone give the lower bound.
    require(held.squares <= count * (above + 2 * slack) * (below + 2 * slack), "a sum of squares is too large")
    require(held.squares >= np.maximum(np.maximum(above, below) - slack, 0) ** 2, "a sum of squares is too small")
    size = np.maximum(np.abs(most), np.abs(least))
    floor = np.maximum(count * (np.abs(origin + held.mean) - _TOLERANCE * size), size * (1 - _TOLERANCE))
    require((floor <= held.absolute) & (held.absolute <= count * size * (1 + _TOLERANCE)), "a sum is impossible")


def _reach(moments: Moments, origin: Floats) -> Floats:
    """How far a group's values are from the origin, which sets the size of their rounding errors."""
    farthest = np.maximum(np.abs(moments.largest[..., 0] - origin), np.abs(moments.smallest[..., 0] - origin))
    # The floor is for values so small that their squares underflow.
    return np.where(moments.count[:, None] > 0, farthest, 0) + 1e-140
