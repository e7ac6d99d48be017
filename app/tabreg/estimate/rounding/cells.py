"""The errors in the rows of a rounded tabulation."""

import numpy as np

from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.design.columns import cell_codes, column_codes
from tabreg.estimate.rounding.counts import listed_variances, usual_variance, weighted_variances
from tabreg.estimate.rounding.means import cell_cut_variances, share_variances


def count_variances(table: Tabulation, rows: Codes, probabilities: Floats | None = None) -> Floats:
    """For these rows. `probabilities` has the chance of each one's outcome in its cell, by the fit.

    A row with a mean is never small. One that only counts a bracket may be, and the table then leaves many such out.
    """
    assert table.rounding is not None
    base = table.rounding.base
    people = np.array(table.respondents or table.count, np.float64)
    variances = np.full(len(rows), usual_variance(base))
    counted = np.isnan(np.array(table.mean or np.nan, np.float64) + 0 * people)[rows]
    if probabilities is not None and counted.any() and people[rows[counted]].min() < 2 * base:
        expected = _expected(table, people, rows[counted], probabilities[counted], base)
        variances[counted] = listed_variances(people[rows[counted]], expected, base)
    return weighted_variances(variances, np.array(table.count)[rows] / np.maximum(people[rows], 1), table.design)


def mean_variances(table: Tabulation) -> Floats:
    """For each row of the table, the variance of the error in its `mean`, or 0 if it has none."""
    assert table.rounding is not None
    people = np.array(table.respondents or table.count, np.float64)
    means = np.array(table.mean or np.nan, np.float64) + 0 * people
    known = ~np.isnan(means) & (people > 0)
    variances = np.zeros(len(people))
    if known.any() and (values := (table.rounding.two_valued or {}).get(table.outcome or "")):
        variances[known] = share_variances(means[known], people[known], values, table.rounding.base)
    elif known.any():
        sds = np.sqrt(np.nan_to_num(np.array(table.variance or 0, np.float64) + 0 * people))
        variances[known] = cell_cut_variances(means[known], sds[known], people[known], table.rounding)
    return variances


def _expected(table: Tabulation, people: Floats, rows: Codes, probabilities: Floats, base: int) -> Floats:
    """Each row's mean count: its cell's size if the covariates were independent, times a factor for their dependence.

    Two rows of a cell are rounded apart, so the product of their counts has the mean λ²p₁p₂, where λ is the cell's
    size. That gives the factor, from the small cells, where it matters.
    """
    sizes = np.full(len(rows), people.sum())
    for name in table.covariates:
        codes = column_codes(table, name)
        sizes *= (sums(codes, people) / people.sum())[codes[rows]]
    cells = cell_codes(table)
    others = sums(cells, people)[cells[rows]] - people[rows]
    weights = people[rows] / (1 + sizes / base) ** 2
    return np.asarray(
        sizes * probabilities * max(weights @ others / max(weights @ (sizes * (1 - probabilities)), 1e-300), 1)
    )
