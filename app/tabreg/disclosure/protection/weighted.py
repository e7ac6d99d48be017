"""Weighted content. It is made as unweighted content is, and then its counts become sums of weights.

In a rounded release the sum of a group's weights would tell its count, and the weight of someone who is alone in it.
So the sum that is published is r × m, where r is the rounded count and m stands for the mean weight:

- If r or the rules show that the group has at least `threshold` people, m is their mean weight, cut so that r × m moves
  in steps of the largest weight or more. No one person's weight can then be read from it.
- Otherwise m is the product of the relative mean weights of the group's levels, which are published anyway. The sum
  then tells nothing beyond r.

Which case applies depends only on what is published, so that tells nothing either.
"""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from tabreg.disclosure.protection.precision import cut
from tabreg.documents.survey import SurveyDesign
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats, Ints, Moments, nonzero
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

_Layout = TypeVar("_Layout", PairwiseSummary, CellsSummary)


def with_weighted_means(summary: _Layout) -> _Layout:
    """A stand-in that has the respondents' counts, and the weighted means and variances."""
    if not summary.spec.is_weighted:
        return summary
    if isinstance(summary, CellsSummary):
        return replace(summary, cells=_per_respondent(summary.cells))
    assert summary.weights is not None
    products = summary.weights.products * (summary.people / nonzero(summary.total.published.weight))
    by_level = [_per_respondent(moments) for moments in summary.by_level]
    return replace(summary, total=_per_respondent(summary.total), by_level=by_level, products=products)


def _per_respondent(moments: Moments) -> Moments:
    weighted = moments.published
    squares = weighted.squares * (moments.count / nonzero(weighted.weight))[:, None]
    return replace(moments, mean=weighted.mean, squares=squares, weighted=None)


def kish_effect(summary: Summary) -> float:
    """The design effect of unequal weights alone: nΣw² / (Σw)² (Kish 1965, Survey Sampling, section 11.7)."""
    weights = summary.total.contributions
    return 1 + float(weights.squares[0, 0] / summary.people / weights.mean[0, 0] ** 2) if weights else 1.0


def _plain_design(summary: Summary, respondents: float) -> SurveyDesign | None:
    """What is known of the design with no second reading."""
    if not (design := summary.spec.design):
        return None
    return SurveyDesign(
        weighted=summary.spec.is_weighted,
        respondents=int(respondents),
        independent=not (design.label_columns or design.replicates),
        design_effect=round(kish_effect(summary), 2),
    )


class _MeanWeights:
    """The m of each group. `surely_large` is the least rounded count that shows a large group; None if exact."""

    def __init__(self, summary: Summary, respondents: float, surely_large: int | None) -> None:
        everyone = _weights(summary.total)
        self._surely_large = surely_large
        self._mean = float(everyone.mean[0, 0])
        self.overall = self._mean
        if surely_large is not None:
            self.overall = cut(self._mean, everyone.largest[0, 0, 0] / max(respondents, 1))

    def relative(
        self, weights: Moments, counts: Floats | Ints, otherwise: Floats | float = 1, *, guarded: Any = False
    ) -> Floats:
        """To the overall mean, so that the weights' unit changes nothing.

        `counts` are the published ones, and `guarded` marks the groups that the threshold rule holds to be large.
        """
        relative = weights.mean[:, 0] / self._mean
        if self._surely_large is None:
            return relative
        shown = np.full(len(counts), otherwise, np.float64)
        for at in np.flatnonzero(counts >= np.where(guarded, 1, self._surely_large)).tolist():
            shown[at] = cut(relative[at], weights.largest[at, 0, 0] / self._mean / counts[at], keep_positive=True)
        return shown


def weigh_tables(tables: Tables, summary: PairwiseSummary, surely_large: int | None = None) -> Tables:
    """`tables` are those of `with_weighted_means(summary)`."""
    tables.design = _plain_design(summary, tables.n)
    if not summary.weights:
        return tables
    means = _MeanWeights(summary, tables.n, surely_large)
    by_level = []
    for factor, moments in zip(tables.factors, summary.by_level, strict=True):
        counts = np.array(factor.counts, np.int64)
        by_level.append(means.relative(_weights(moments), counts, guarded=True))
        factor.respondents = counts.tolist()
        factor.counts = (counts * by_level[-1] * means.overall).tolist()
    for table, ((i, j), weights) in zip(tables.crosstabs, sorted(summary.weights.crosstabs.items()), strict=True):
        counts = np.array(table.counts, np.int64)
        relative = means.relative(weights, counts.ravel(), np.outer(by_level[i], by_level[j]).ravel())
        table.respondents = counts.tolist()
        table.counts = (counts * relative.reshape(counts.shape) * means.overall).tolist()
    tables.n *= means.overall
    if tables.outcome and tables.outcome.sum_of_squares:
        tables.outcome.sum_of_squares *= means.overall
    return tables


def _cell_weights(summary: CellsSummary, counts: Ints, surely_large: int | None) -> Floats:
    """The sum of the weights in each cell, given its published count."""
    means = _MeanWeights(summary, counts.sum(), surely_large)
    weights = _weights(summary.cells)
    by_levels = np.ones(len(counts))
    for codes in (*summary.codes.T, summary.state) if surely_large else ():
        size = int(codes.max()) + 1
        by_levels *= means.relative(weights.pooled(codes, size), np.bincount(codes, counts, size))[codes]
    return counts * means.relative(weights, counts, by_levels, guarded=summary.has_mean) * means.overall


def weigh_tabulation(
    table: Tabulation, summary: CellsSummary, counts: Ints, surely_large: int | None = None
) -> Tabulation:
    """`table` is that of `with_weighted_means(summary)`, and still has a row for each cell."""
    table.design = _plain_design(summary, counts.sum())
    if summary.spec.is_weighted:
        table.respondents = counts.tolist()
        table.count = _cell_weights(summary, counts, surely_large).tolist()
    return table


def _weights(moments: Moments) -> Moments:
    """The moments of the weights themselves are in column 0."""
    assert moments.contributions is not None
    return moments.contributions
