"""Pairwise tables that agree, from tables whose counts were rounded one by one.

A level's count is published once as a margin, and again as a sum in each cross-tabulation. Generalised least squares
under those identities (Stone, Champernowne and Meade 1942, Rev. Economic Studies 9) has no bias, and less error than
any one of the figures. For a cross-tabulation with the cells x, their variances V, and R that sums rows and columns,

    x̂ = x + VR′S⁻¹(m − Rx),   where S = RVR′,

and the margins m make Σ (m − Rx)′S⁻¹(m − Rx) least, with their own published figures. The error of x̂ then has two
independent parts: VR′S⁻¹ times that of m, and one with the covariance V − VR′S⁻¹RV, which leaves the margins alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from tabreg.documents.tables import Crosstab, Tables
from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.rounding.counts import respondents, table_variances, usual_variance, weighted_variances

# An identity is held by giving it this share of a count's variance, which leaves it true to about seven digits.
_EXACT = 1e-7
# A cell that holds a whole level was rounded as that level was. It gets this many times the variance, to count once.
_REPEAT = 1e3
# The fewest cases in a level that is published at all.
_LEAST = 1.0


@dataclass(frozen=True)
class RoundedCrosstab:
    levels: Codes  # the places among the margins of its rows, and then of its columns
    variances: Floats  # V
    precision: Floats  # S⁻¹
    parts: Codes  # for each of `levels`, its group where true zeros split the table into groups

    @property
    def height(self) -> int:
        return len(self.variances)


class ConsistentCounts:
    """`tables` has the counts that agree. They need not be whole, and a small cell can fall a little below 0.

    The margins are those of all the factors in one run, and then n.
    """

    def __init__(self, published: Tables, base: int):
        self.base = base
        sizes = [len(factor.levels) for factor in published.factors]
        ends = pairwise(accumulate(sizes, initial=0))
        self.spans = {factor.name: slice(*end) for factor, end in zip(published.factors, ends, strict=True)}
        stated = np.array([*(count for factor in published.factors for count in factor.counts), published.n])
        variance = usual_variance(base)
        # A level that is rounded to 0 is taken to be empty.
        people = np.array(
            [
                *(count for factor in published.factors for count in factor.respondents or factor.counts),
                respondents(published),
            ]
        )
        weights = np.where(people > 0, stated / np.maximum(people, 1), 1)
        variances = weighted_variances(np.full(len(stated), variance), weights, published.design)
        information = np.diag(np.where(stated > 0, 1, 1 / _EXACT) / variances)
        pull = np.zeros(len(stated))
        places = np.arange(len(stated))
        for span in self.spans.values():
            identity = np.zeros(len(stated))
            identity[span], identity[-1] = 1, -1
            information += np.outer(identity, identity) / (_EXACT * variance)
            pull -= identity * (identity @ stated) / (_EXACT * variance)
        self.crosstabs: dict[tuple[str, str], RoundedCrosstab] = {}
        cells = []
        for table in published.crosstabs:
            levels = np.append(places[self.spans[table.rows]], places[self.spans[table.columns]])
            rows, columns = np.split(people[levels], [len(table.counts)])
            cells.append(np.array(table.counts) * np.outer(rows > 0, columns > 0))
            own = self.crosstabs[table.rows, table.columns] = _crosstab(
                table, rows, columns, levels, weights, published, base
            )
            information[np.ix_(levels, levels)] += own.precision
            pull[levels] += own.precision @ (_sums(cells[-1]) - stated[levels])
        self.margin_covariance = np.linalg.inv(information)
        margins = np.where(stated > 0, np.maximum(stated + np.linalg.solve(information, pull), _LEAST), 0)
        crosstabs = []
        for table, counts, own in zip(published.crosstabs, cells, self.crosstabs.values(), strict=True):
            rows, columns = np.split(own.precision @ (margins[own.levels] - _sums(counts)), [own.height])
            counts = counts + own.variances * (rows[:, None] + columns)
            crosstabs.append(table.model_copy(update={"counts": counts.tolist()}))
        factors = [
            each.model_copy(update={"counts": margins[self.spans[each.name]].tolist()}) for each in published.factors
        ]
        self.tables = published.model_copy(update={"n": float(margins[-1]), "factors": factors, "crosstabs": crosstabs})

    def covariance(self, by_crosstab: Mapping[tuple[str, str], Floats], by_margin: Mapping[str, Floats]) -> Floats:
        """Of p statistics of the consistent counts, from their slopes: (p, rows, columns) for some cross-tabulations,
        which may be named either way round, and (p, levels) for some factors' margins."""
        size = len(next(iter([*by_crosstab.values(), *by_margin.values()])))
        covariance = np.zeros((size, size))
        through_margins = np.zeros((size, len(self.margin_covariance)))
        for name, slopes in by_margin.items():
            through_margins[:, self.spans[name]] += slopes
        for (first, second), slopes in by_crosstab.items():
            if (first, second) not in self.crosstabs:
                first, second, slopes = second, first, slopes.transpose(0, 2, 1)
            table = self.crosstabs[first, second]
            weighted = slopes * table.variances
            sums = np.hstack([weighted.sum(axis=2), weighted.sum(axis=1)])
            carried = sums @ table.precision
            through_margins[:, table.levels] += carried
            covariance += weighted.reshape(size, -1) @ slopes.reshape(size, -1).T - carried @ sums.T
        return np.asarray(covariance + through_margins @ self.margin_covariance @ through_margins.T)


def linked_groups(linked: Flags) -> Codes:
    """Numbers the rows and then the columns of a table, so that those which its marked cells join share a number."""
    if linked.any(axis=0).all() and linked.any(axis=1).all() and (linked.all(axis=0).any() or linked.all(axis=1).any()):
        return np.zeros(sum(linked.shape), np.intp)
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, columns = np.nonzero(linked)
    links = coo_array((np.ones(len(rows)), (rows, len(linked) + columns)), shape=(sum(linked.shape),) * 2)
    return np.asarray(connected_components(links, directed=False)[1], np.intp)


def _sums(cells: Floats | Flags) -> Floats:
    return np.append(cells.sum(axis=1), cells.sum(axis=0)).astype(np.float64)


def _crosstab(
    table: Crosstab, rows: Floats, columns: Floats, levels: Codes, weights: Floats, tables: Tables, base: int
) -> RoundedCrosstab:
    """`rows` and `columns` are numbers of people, and `weights` has each margin's mean weight."""
    cells = np.array(table.respondents or table.counts, np.float64) * np.outer(rows > 0, columns > 0)
    expected = np.outer(rows, columns) / max(rows.sum(), base)
    variances = np.zeros(cells.shape)
    variances[expected > 0] = table_variances(cells[expected > 0], expected[expected > 0], base)
    by_row, by_column = np.split(weights[levels], [len(rows)])
    variances = weighted_variances(variances, np.outer(by_row, by_column) / weights[-1], tables.design)
    margins = np.append(rows, columns)
    parts = _parts(cells, margins, base)
    filled = cells > 0
    alone = np.split((_sums(filled) == 1) & (_sums(cells) == margins) & (margins > base), [len(rows)])
    variances[filled & (alone[0][:, None] | alone[1])] *= _REPEAT
    variances *= parts[: len(rows), None] == parts[len(rows) :]
    covariance = np.diag(_sums(variances) + _EXACT * usual_variance(base))
    covariance[: len(rows), len(rows) :] = variances
    covariance[len(rows) :, : len(rows)] = variances.T
    return RoundedCrosstab(levels, variances, np.asarray(np.linalg.inv(covariance), np.float64), parts)


def _parts(cells: Floats, margins: Floats, base: int) -> Codes:
    """Rounding keeps true zeros, such as those of states by regions. They split a table into groups of levels.

    A group that zeros cut off is believed if it has a cell above the base, and its cells account for its margins.
    The other levels are all in group 0.
    """
    filled = cells > 0
    groups = linked_groups(filled)
    if len(np.unique(groups[margins > 0])) < 2:
        return np.zeros_like(groups)
    is_short = np.abs(margins - _sums(cells)) >= base * (_sums(filled) + 1)
    is_large = np.append(cells.max(axis=1), cells.max(axis=0)) > base
    believed = (np.bincount(groups, is_large) > 0) & (np.bincount(groups, is_short) == 0)
    parts = np.where(believed[groups], groups + 1, 0)
    # Small levels that are left over on one side only must belong to some group, and nothing says to which.
    left = np.split((parts == 0) & (margins > 0), [len(cells)])
    return parts if left[0].any() == left[1].any() else np.zeros_like(parts)
