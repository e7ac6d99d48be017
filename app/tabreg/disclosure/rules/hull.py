"""Points whose convex hull holds every record's numeric covariates.

Leverage is convex, so it is largest at one of them. Powers of one column lie on a curve, and its hull is far smaller
than the box of their ranges: nobody has the lowest age with the highest age².
"""

from dataclasses import dataclass
from math import comb

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.dataset import NumericSpec
from tabreg.tabulate.moments import Floats, Moments
from tabreg.tabulate.summary import PairwiseSummary

# More of either tightens the hull and slows the search; any number gives a valid bound.
_MOST_KNOTS = 40
_CURVE_PIECES = 12


@dataclass(frozen=True)
class Hull:
    """For the covariates made from one column."""

    variables: list[int]  # positions among the Summary's variables
    points: Floats  # (points, variables); in rising order if there is one variable
    allowed: list[NDArray[np.bool_]]  # for each factor, (levels, points): the points that enclose that level


def hulls(summary: PairwiseSummary) -> list[Hull]:
    by_column: dict[str, dict[int, NumericSpec]] = {}
    for v, numeric in summary.spec.numeric_columns.items():
        by_column.setdefault(numeric.source, {})[v] = numeric
    return [_hull(summary, members) for members in by_column.values()]


def _hull(summary: PairwiseSummary, members: dict[int, NumericSpec]) -> Hull:
    if len(members) == 1:
        members = {v: NumericSpec(name=numeric.name) for v, numeric in members.items()}
    kinks = np.array(
        [
            sign * _root(abs(end), each.power)
            for each in members.values()
            for end in each.bounds or []
            for sign in (-1, 1)
        ]
    )
    ranges = [_column_range(moments, members, kinks) for moments in (summary.total, *summary.by_level)]
    low, high = ranges[0][0]
    knots = np.unique(np.concatenate(ranges))
    knots = knots[(knots >= low) & (knots <= high)]
    knots = knots[np.linspace(0, len(knots) - 1, min(len(knots), _MOST_KNOTS)).round().astype(int)]
    if len(members) > 1:
        knots = np.unique([*knots, *np.linspace(low, high, _CURVE_PIECES + 1), *kinks.clip(low, high)])
    inner, pieces = _control_points(knots, list(members.values()))
    first = np.concatenate([np.arange(len(knots)), pieces])
    last = np.concatenate([np.arange(len(knots)), pieces + 1])
    allowed = []
    for each in ranges[1:]:
        each = each.clip(low, high)
        start, stop = np.searchsorted(knots, each[:, :1], "right") - 1, np.searchsorted(knots, each[:, 1:], "left")
        allowed.append((first >= start) & (last <= stop))
    return Hull(list(members), np.vstack([_curve(knots, list(members.values())), inner]), allowed)


def _column_range(moments: Moments, members: dict[int, NumericSpec], kinks: Floats) -> Floats:
    """(groups, 2): the least and greatest value of the column, worked back from those of its powers."""
    low, high = np.full((2, len(moments.count)), [[-np.inf], [np.inf]])
    signed = any(numeric.power % 2 for numeric in members.values())
    for v, numeric in members.items():
        floor, ceiling = numeric.bounds or (-np.inf, np.inf)
        least, most = moments.smallest[:, v, 0], moments.largest[:, v, 0]
        top = np.where(most < ceiling, _root(most, numeric.power), np.inf)
        bottom = np.where(least > floor, _root(least, numeric.power), -np.inf)
        if numeric.power % 2 == 0:
            bottom = -top if signed else np.maximum(bottom, 0)
        low, high = np.maximum(low, bottom), np.minimum(high, top)
    # An end is open only where every power is clipped, and beyond the last kink they are all constant.
    far = np.abs(kinks).max(initial=0)
    ends = np.stack([low, high], axis=1)
    return np.sort(np.where(np.isfinite(ends), ends, np.sign(ends) * far), axis=1)


def _root(values: Floats | float, power: int) -> Floats:
    return np.asarray(np.sign(values) * np.abs(values) ** (1 / power))


def _curve(column: Floats, members: list[NumericSpec]) -> Floats:
    return np.stack([np.clip(column**each.power, *(each.bounds or (-np.inf, np.inf))) for each in members], axis=-1)


def _control_points(knots: Floats, members: list[NumericSpec]) -> tuple[Floats, NDArray[np.int64]]:
    """The inner Bézier points of each piece between two knots, which with its ends enclose it; and their pieces."""
    degree = max(numeric.power for numeric in members)
    steps = np.linspace(0, 1, degree + 1)
    bernstein = np.array([[comb(degree, j) * t**j * (1 - t) ** (degree - j) for j in range(degree + 1)] for t in steps])
    samples = _curve(knots[:-1, None] + np.diff(knots)[:, None] * steps, members)
    inner = (np.linalg.inv(bernstein) @ samples)[:, 1:-1]
    return inner.reshape(-1, len(members)), np.repeat(np.arange(len(knots) - 1), degree - 1)
