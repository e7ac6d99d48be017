"""What a private release measures, and how far one person can move it.

Neighbouring datasets differ by one person, added or removed. With a count column, a row is as many people as it says.

1. Every shape here comes from the declared spec, never from the data.
2. A person is in exactly one cell of each table of counts, and adds 1 to it. So t tables together move by √t in L2.
3. Values were clipped to their declared bounds when they were counted, and are rescaled here to [−1, 1]. A person adds
   at most 1 in size to one cell of each table of sums, and at most 1 to each sum of squares or products.
4. The sums are worked out in floating point, so their stated sensitivity has a margin of 0.1%. Rounding moves a sum of
   n values by about n × 1e-16, which is inside that margin for any dataset within `max_rows`.
"""

from dataclasses import dataclass
from itertools import combinations
from math import comb, prod, sqrt

import numpy as np

from tabreg.documents.dataset import DatasetSpec, NumericSpec, OutcomeSpec
from tabreg.documents.noise import unit_scale
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

# See point 4 above.
_FLOAT_MARGIN = 1.001
# Shares of ρ beside a table of sums' 1. They change the width of intervals and never the guarantee. The sum of squares
# only sets σ, and `benchmarks/privacy_coverage.py` measures the result.
_COUNTS_WEIGHT = 0.3
_SQUARE_WEIGHT = {"pairwise": 0.35, "cells": 0.1}


@dataclass(frozen=True)
class Query:
    """`tables` tables, each of which one person moves by at most 1. Each gets ρ in proportion to `weight`."""

    tables: int
    weight: float
    margin: float = _FLOAT_MARGIN

    @property
    def sensitivity(self) -> float:
        return sqrt(self.tables) * self.margin


def queries(spec: DatasetSpec) -> dict[str, Query]:
    """Noise in a count reaches a coefficient only in proportion to the effects, so counts get less ρ than sums."""
    factors = len(spec.counted_factors) if spec.layout == "pairwise" else 1
    variables = len(spec.measured)
    if not variables:
        return {"counts": Query(max(comb(factors, 2), 1), 1, 1)}
    planned = {
        "counts": Query(max(comb(factors, 2), 1), _COUNTS_WEIGHT, 1),
        "sums": Query(max(factors, 1) * variables, 1),
        "square": Query(1, _SQUARE_WEIGHT[spec.layout]),
        "products": Query(comb(variables + 1, 2) - 1, 1),
    }
    return {name: query for name, query in planned.items() if query.tables}


def grid_shape(spec: DatasetSpec) -> list[int]:
    """Each factor's number of levels, and then the number of brackets or categories if there are any."""
    states = [] if spec.outcome.is_measured else [len(spec.outcome.states)]
    return [len(factor.levels or ()) for factor in spec.factors] + states


def bounds_of(variable: OutcomeSpec | NumericSpec) -> list[float] | None:
    return [0.0, 1.0] if isinstance(variable, OutcomeSpec) and variable.kind == "event" else variable.bounds


def variable_scales(spec: DatasetSpec) -> tuple[Floats, Floats]:
    """The midpoints and half-ranges of the measured variables."""
    middles, halves = np.array([unit_scale(each) for each in map(bounds_of, spec.measured) if each]).reshape(-1, 2).T
    return middles, halves


def measure(summary: Summary) -> dict[str, Ints | Floats]:
    """The exact answer to each of the `queries`, as a vector."""
    return _pairwise(summary) if isinstance(summary, PairwiseSummary) else _cells(summary)


def _unit_means(summary: Summary, moments: Moments) -> Floats:
    middles, halves = variable_scales(summary.spec)
    return np.clip((summary.origin - middles + moments.mean) / halves, -1, 1)


def _pairwise(summary: PairwiseSummary) -> dict[str, Ints | Floats]:
    groups = summary.by_level or [summary.total]
    tables = [summary.crosstabs[pair].ravel() for pair in combinations(range(len(summary.levels)), 2)]
    counts = np.concatenate(tables or [groups[0].count]).astype(np.int64)
    if not summary.spec.measured:
        return {"counts": counts}
    means, halves = _unit_means(summary, summary.total)[0], variable_scales(summary.spec)[1]
    products = summary.products / np.outer(halves, halves) + summary.total.count[0] * np.outer(means, means)
    upper = products[np.triu_indices(len(means))]
    answers: dict[str, Ints | Floats] = {
        "counts": counts,
        "sums": np.concatenate([group.count[:, None] * _unit_means(summary, group) for group in groups]).ravel(),
        "square": upper[:1],
    }
    return answers | {"products": upper[1:]} if len(upper) > 1 else answers


def _cells(summary: CellsSummary) -> dict[str, Ints | Floats]:
    """The whole declared grid, since which cells hold someone is itself a secret."""
    shape, cells = grid_shape(summary.spec), summary.cells
    position = np.zeros(len(summary.state), np.int64)
    for codes, size in zip([*summary.codes.T, summary.state], shape, strict=False):
        position = position * size + codes
    counts = np.zeros(prod(shape), np.int64)
    counts[position] = cells.count
    if not summary.spec.measured:
        return {"counts": counts}
    means, sums = _unit_means(summary, cells)[:, 0], np.zeros(len(counts))
    sums[position] = cells.count * means
    square = cells.squares.sum() / variable_scales(summary.spec)[1][0] ** 2 + (cells.count * means**2).sum()
    return {"counts": counts, "sums": sums, "square": np.array([square])}
