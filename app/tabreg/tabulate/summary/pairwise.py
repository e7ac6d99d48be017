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
class PairwiseSummary(SummaryBase):
    total: Moments  # one group
    products: Floats  # (v, v) centred sums of squares and products
    by_level: list[Moments]  # for each factor, a group for each level
    crosstabs: dict[tuple[int, int], Ints]  # for each pair of factors i < j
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
        outcome = {i: Grouping.unmerged(self.levels[i]) for i in range(len(self.spec.factors), len(self.levels))}
        kept = sorted((outcome | view.factors).items())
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
            leverages=self.leverages and self.leverages.narrowed(covariates, kept),
        )

    @classmethod
    def combined(cls, summaries: Sequence[Self], levels: list[list[str]], limits: Limits) -> Self:
        """Products pool as squares do: P = ΣPₖ + ΣWₖ(mₖ − m)(mₖ − m)′, for parts of weight Wₖ and means mₖ."""
        origin = Moments.stacked([each.total for each in summaries]).natural_origin()
        totals = Moments.stacked([each.total.shifted(each.origin - origin) for each in summaries])
        total = totals.overall()
        apart = totals.mean - total.mean
        products = sum(each.products for each in summaries) + (apart.T * totals.weight) @ apart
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
        return cls(spec, levels, origin, total, _tidy(products, total), by_level, crosstabs, leverages=leverages)


def _pooled_levels(moments: Moments, grouping: Grouping) -> Moments:
    return moments if grouping.is_unmerged else moments.pooled(grouping.target, len(grouping.labels))


def _tidy(products: Floats, total: Moments) -> Floats:
    """Symmetric, and with the total's squares on the diagonal, to the last bit."""
    products = (products + products.T) / 2
    np.fill_diagonal(products, total.squares[0])
    return products
