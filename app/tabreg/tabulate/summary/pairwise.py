"""Boulet and Robillard's tables: moments by each factor, and counts by each pair of factors."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Self

import numpy as np

from tabreg.documents.limits import Limits
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary.base import SummaryBase
from tabreg.tabulate.summary.leverages import Leverages
from tabreg.tabulate.summary.view import Grouping, View, pooled_table


@dataclass(frozen=True)
class PairwiseWeights:
    """What survey weights add to the tables, beside the companions of their Moments."""

    products: Floats  # (v, v) weighted
    crosstabs: dict[tuple[int, int], Moments]  # of the weights themselves, from 0, with the cells in row-major order


@dataclass(frozen=True)
class PairwiseSummary(SummaryBase):
    total: Moments  # one group
    products: Floats  # (v, v) centred sums of squares and products
    by_level: list[Moments]  # for each factor, a group for each level
    crosstabs: dict[tuple[int, int], Ints]  # for each pair of factors i < j
    weights: PairwiseWeights | None = field(default=None, kw_only=True)
    leverages: Leverages | None = field(default=None, kw_only=True)

    def groups(self) -> list[Moments]:
        return [self.total, *self.by_level]

    def margin(self, i: int) -> Moments:
        return self.by_level[i]

    def level_counts(self, i: int) -> Ints:
        return self.by_level[i].count

    def crosstab(self, i: int, j: int) -> Ints:
        return self.crosstabs[i, j] if i < j else self.crosstabs[j, i].T

    def narrowed(self, view: View) -> Self:
        spec = view.of(self.spec)
        columns = [self.spec.column_of(variable.name) for variable in spec.measured]
        kept = list(view.counted(self.spec).items())
        covariates = [each.name for each in [*spec.factors, *spec.numerics]]
        return type(self)(
            spec=spec,
            levels=[grouping.labels for _, grouping in kept],
            origin=self.origin[columns],
            total=self.total.variables(columns),
            products=self.products[np.ix_(columns, columns)],
            by_level=[_pooled_levels(self.by_level[i].variables(columns), grouping) for i, grouping in kept],
            crosstabs={
                (a, b): pooled_table(self.crosstabs[i, j], down, across)
                for (a, (i, down)), (b, (j, across)) in combinations(enumerate(kept), 2)
            },
            weights=self.weights
            and PairwiseWeights(
                self.weights.products[np.ix_(columns, columns)],
                {
                    (a, b): _pooled_cells(self.weights.crosstabs[i, j], down, across)
                    for (a, (i, down)), (b, (j, across)) in combinations(enumerate(kept), 2)
                },
            ),
            leverages=self.leverages and self.leverages.narrowed(covariates, kept),
        )

    @classmethod
    def combined(cls, summaries: Sequence[Self], levels: list[list[str]], limits: Limits) -> Self:
        origin = Moments.stacked([each.total for each in summaries]).natural_origin()
        totals = Moments.stacked([each.total.shifted(each.origin - origin) for each in summaries])
        total = totals.overall()
        products = _pooled_products([each.products for each in summaries], totals)
        places = [each.places_in(levels) for each in summaries]
        by_level = []
        for factor, labels in enumerate(levels):
            groups = Moments.stacked([each.by_level[factor].shifted(each.origin - origin) for each in summaries])
            pooled = groups.pooled(np.concatenate([place[factor] for place in places]), len(labels) + 1)
            by_level.append(pooled.select(np.arange(len(labels))))
        crosstabs = {}
        for i, j in combinations(range(len(levels)), 2):
            table = np.zeros((len(levels[i]) + 1, len(levels[j]) + 1), np.int64)
            for each, place in zip(summaries, places, strict=True):
                table[np.ix_(place[i], place[j])] += each.crosstabs[i, j]
            crosstabs[i, j] = table[:-1, :-1].copy()
        bounds = [each.leverages for each in summaries if each.leverages]
        sizes = [len(labels) for labels in levels]
        leverages = Leverages.combined(bounds, places, sizes) if len(bounds) == len(summaries) else None
        spec = summaries[0].spec
        parts = [each.weights for each in summaries if each.weights]
        weights = _combined_weights(parts, totals.published, places, sizes) if parts else None
        return cls(spec, levels, origin, total, products, by_level, crosstabs, weights=weights, leverages=leverages)


def _pooled_levels(moments: Moments, grouping: Grouping) -> Moments:
    return moments if grouping.is_unmerged else moments.pooled(grouping.target, len(grouping.labels))


def _pooled_cells(cells: Moments, down: Grouping, across: Grouping) -> Moments:
    if down.is_unmerged and across.is_unmerged:
        return cells
    target = np.add.outer(down.target * len(across.labels), across.target).ravel()
    return cells.pooled(target, len(down.labels) * len(across.labels))


def _pooled_products(products: list[Floats], totals: Moments) -> Floats:
    """Products pool as squares do: P = ΣPₖ + ΣWₖ(mₖ − m)(mₖ − m)′, for parts of weight Wₖ and means mₖ."""
    total = totals.overall()
    apart = totals.mean - total.mean
    pooled: Floats = sum(products) + (apart.T * totals.weight) @ apart
    # Symmetric, and with the total's squares on the diagonal, to the last bit.
    pooled = (pooled + pooled.T) / 2
    np.fill_diagonal(pooled, total.squares[0])
    return pooled


def _combined_weights(
    parts: list[PairwiseWeights], totals: Moments, places: list[list[Ints]], sizes: list[int]
) -> PairwiseWeights:
    crosstabs = {}
    for i, j in combinations(range(len(sizes)), 2):
        cells = Moments.stacked([part.crosstabs[i, j] for part in parts])
        target = np.concatenate([np.add.outer(place[i] * sizes[j], place[j]).ravel() for place in places])
        # A level that is dropped holds no one.
        held = cells.count > 0
        crosstabs[i, j] = cells.select(held).pooled(target[held], sizes[i] * sizes[j])
    return PairwiseWeights(_pooled_products([part.products for part in parts], totals), crosstabs)
