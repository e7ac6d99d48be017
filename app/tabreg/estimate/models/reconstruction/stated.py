"""What the tables say of a model's factors and its outcome, as counts that agree and are not below 0."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tabreg.documents.tables import FactorTable
from tabreg.estimate.arrays import Flags, Floats
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.reconstruction.population import Counts
from tabreg.estimate.models.reconstruction.raking import Margin, rake
from tabreg.estimate.models.reconstruction.table_errors import Slopes, TableErrors

# A count that noise or rounding took to 0 or below is raised to this share of its error, so that it rules nothing out.
_FLOOR = 0.02
# A count this small, against the number of cases, is a true zero that arithmetic has blurred.
_ZERO = 1e-10


@dataclass(frozen=True)
class OutcomeColumns:
    """The columns of the outcome's tables.

    An outcome that is a factor has a `share` of 1 for each of its levels in some column. One that has a mean has a
    `share` of each level's count, and then of its sum: an event's columns are the count less the sum, and the sum.
    """

    name: str
    labels: list[str]
    shares: Floats  # (levels or 2, columns)
    is_factor: bool


@dataclass(frozen=True)
class Stated:
    """The largest factors come first, which keeps a sample of the cells nearest to the whole."""

    factors: list[FactorTable]
    columns: OutcomeColumns
    covariates: Counts
    outcome: list[Floats]  # for each factor, (levels, columns)
    errors: TableErrors
    unit: float  # the error of a figure in `outcome`, over that of a count

    @property
    def brackets(self) -> int:
        """1 for a Poisson outcome, whose only column is a sum and not a count of cases."""
        return len(self.columns.labels)

    @property
    def names(self) -> list[str]:
        return [*(each.name for each in self.factors), self.columns.name]

    @property
    def labels(self) -> list[list[str]]:
        return [*(each.levels for each in self.factors), self.columns.labels]

    def with_outcome(self) -> Counts:
        """The outcome as one more factor."""
        last = len(self.outcome)
        crosstabs = self.covariates.crosstabs | {(i, last): table for i, table in enumerate(self.outcome)}
        return Counts([*self.covariates.margins, self.outcome[0].sum(axis=0)], crosstabs)

    def swamped(self, ends: list[int]) -> list[Flags]:
        """For each factor, the levels that may have no case outside one of the open columns `ends`."""
        least = self.errors.least * self.unit
        outside = [
            table.sum(axis=1, keepdims=True) - np.pad(table[:, ends], ((0, 0), (0, 1))) for table in self.outcome
        ]
        return [
            (margin > 0) & (each.min(axis=1) < least) & (least > 0)
            for margin, each in zip(self.covariates.margins, outside, strict=True)
        ]

    def slopes(self, by_crosstab: dict[tuple[int, int], Floats], by_outcome: list[Floats]) -> Slopes:
        """From slopes on these counts, with the statistics last, to slopes on the published figures."""
        names = self.names
        slopes = Slopes({(names[i], names[j]): np.moveaxis(each, 2, 0) for (i, j), each in by_crosstab.items()})
        for name, table in zip(names, by_outcome, strict=False):
            published = np.moveaxis(table, 2, 0) @ self.columns.shares.T
            if self.columns.is_factor:
                slopes.crosstabs[name, self.columns.name] = published
            else:
                slopes.margins[name], slopes.sums[name] = np.moveaxis(published, 2, 0)
        return slopes


def stated_of(data: Pairwise, columns: OutcomeColumns, errors: TableErrors, clock: Clock) -> Stated:
    """`data` has the tables that agree: the model's factors, and the outcome if it is one."""
    factors = [each for each in data.factors if each.name != columns.name or not columns.is_factor]
    factors.sort(key=lambda factor: (-len(factor.levels), factor.name))
    n, floor = data.tables.n, _FLOOR * errors.sd
    if n <= errors.least:
        raise errors.too_large()

    def crosstab(rows: str, others: str) -> Floats:
        return data.joint[data.spans[rows], data.spans[others]]

    def raised(counts: Floats, unit: float = 1) -> Floats:
        is_zero = (np.abs(counts) < _ZERO * n) & (errors.cause != "privacy noise")
        return np.where(is_zero, 0, np.maximum(counts, floor * unit))

    def matched(table: Floats, rows: Floats, totals: Floats) -> Floats:
        """Raising a count has moved the table off its margins."""
        places = np.indices(table.shape).reshape(2, -1)
        margins = [Margin(places[1], totals), Margin(places[0], rows)]
        return rake(table.ravel(), margins, clock).reshape(table.shape) if floor else table

    margins = [_scaled(raised(np.array(each.counts)), n) for each in factors]
    crosstabs = {
        (i, j): matched(raised(crosstab(factors[i].name, factors[j].name)), margins[i], margins[j])
        for i, j in combinations(range(len(factors)), 2)
    }
    if columns.is_factor:
        unit, tables = 1.0, [crosstab(each.name, columns.name) @ columns.shares for each in factors]
    else:
        unit = errors.sum_unit(data.outcome)
        tables = [np.column_stack([each.counts, errors.sums(each, data.outcome)]) @ columns.shares for each in factors]
    totals = raised(tables[0].sum(axis=0), unit)
    if len(totals) == 1:
        outcome = [_scaled(raised(table, unit), totals[0]) for table in tables]
    else:
        outcome = [
            matched(raised(table), rows, _scaled(totals, n)) for table, rows in zip(tables, margins, strict=True)
        ]
    return Stated(factors, columns, Counts(margins, crosstabs), outcome, errors, unit)


def _scaled(counts: Floats, total: float) -> Floats:
    return counts * (total / counts.sum()) if counts.any() else counts
