"""Least squares from a full cross-classification, which also gives robust and clustered errors."""

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.linear import Covariance, LinearRequest
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.columns import FEW_CLUSTERS, cluster_codes
from tabreg.estimate.design.matrix import Design, build_design
from tabreg.estimate.design.model import Model
from tabreg.estimate.models.linear.solution import EPSILON, Solution, invert, no_variance
from tabreg.estimate.postestimation.inference import table_warnings


def solve_cells(tabulation: Tabulation, request: LinearRequest, kind: Covariance, limits: Limits) -> Solution:
    warnings, counts = table_warnings(tabulation, tabulation.bounds), np.array(tabulation.count)
    means, within = _outcome(tabulation, counts, warnings)
    model, design = build_design(tabulation, request, limits, counts)
    n, origin = float(counts.sum()), means[counts.argmax()]
    centred = np.where(counts > 0, means - origin, 0)
    shift = counts @ centred / n
    centred -= shift
    inverse, cross = invert(design.gram(counts), warnings), design.transpose_dot(counts * centred)
    estimates = inverse @ cross
    # Solving again for what is left wins back the digits that forming X'X loses.
    estimates += inverse @ design.transpose_dot(counts * (centred - design.dot(estimates)))
    fitted = design.dot(estimates)
    residuals = centred - fitted
    explained = float(counts @ fitted**2) if model.size > 1 else 0.0
    if counts @ residuals**2 <= (64 * EPSILON) ** 2 * explained:
        residuals[:] = 0
    squares = within + counts * residuals**2
    estimates[0] += origin + shift
    solution = Solution(model, tabulation.outcome, n, estimates, inverse, explained, float(squares.sum()), warnings)
    solution.level_means, solution.kind = _level_means(model, design, counts * centred), kind
    if kind == "clustered":
        solution.covariance = _clustered(solution, design, tabulation, request.cluster, counts, counts * residuals)
    elif kind != "classical":
        solution.covariance = _robust(solution, design, counts, squares)
    return solution


def _outcome(tabulation: Tabulation, counts: Floats, warnings: list[Notice]) -> tuple[Floats, Floats]:
    """Each row's mean, and its sum of squares about that mean."""
    if tabulation.category is not None:
        raise InputError(
            "wrong_outcome", "A linear fit needs `mean` and `variance`. For `category`, use the ordinal fit."
        )
    means, variances, lower, upper = (
        np.full(len(counts), np.nan) if column is None else np.array(column, np.float64)
        for column in (tabulation.mean, tabulation.variance, tabulation.lower, tabulation.upper)
    )
    exact = np.isnan(means) & (lower == upper)
    means[exact], variances[exact] = lower[exact], 0
    for row in np.flatnonzero(np.isnan(means) & (counts > 0)):
        advice = "" if tabulation.lower is None else " For brackets use the grouped fit, and for limits the Tobit fit."
        raise InputError("wrong_outcome", f"A linear fit needs a `mean` in each row, but row {row} has none.{advice}")
    within = np.where(counts > 1, variances * (counts - 1), 0)
    if np.isnan(within).any():
        warnings.append(
            no_variance(f"a `variance` in each row of several cases (row {np.isnan(within).argmax()} has none)")
        )
    return means, within


def _level_means(model: Model, design: Design, sums: Floats) -> dict[str, Floats]:
    """`sums` add up to zero, which gives each base level's."""
    totals, means = design.whole().transpose_dot(sums), {}
    for name, factor in model.basis.factors.items():
        if (name,) in model.basis.terms:
            others = totals[model.basis.blocks[(name,), ()].span]
            means[name] = np.insert(others, factor.base, -others.sum()) / factor.counts
    return means


def _robust(solution: Solution, design: Design, counts: Floats, squares: Floats) -> Floats:
    """The people in a cell share a row of X, so they share a leverage, and only their Σe² is needed."""
    inverse, n = solution.inverse, solution.n
    if solution.kind in ("HC2", "HC3"):
        room = np.where(counts > 0, 1 - design.quadratic(inverse), 1)
        if room.min() < 1e-9:
            message = f"Row {room.argmin()} has a leverage of 1, so {solution.kind} errors do not exist. HC1 errors do."
            solution.warnings.append(Notice(code="unit_leverage", message=message))
            return np.full_like(inverse, np.nan)
        squares = squares / (room if solution.kind == "HC2" else room**2)
    elif solution.kind != "HC0":
        squares = squares * _per_residual(solution, n)
    return inverse @ design.gram(squares) @ inverse


def _clustered(
    solution: Solution, design: Design, tabulation: Tabulation, name: str | None, counts: Floats, sums: Floats
) -> Floats:
    """With Stata's small-sample factor. Clusters go a batch at a time, since there may be one for each row."""
    codes, clusters = cluster_codes(tabulation, name, counts)
    solution.clusters = clusters
    if clusters < FEW_CLUSTERS:
        message = f"With only {clusters} clusters, clustered errors tend to be too small."
        solution.warnings.append(Notice(code="few_clusters", message=message))
    covariance, batch = np.zeros_like(solution.inverse), 2_000_000 // max(len(design.kept), 256)
    for start in range(0, clusters, batch):
        rows = np.flatnonzero((codes >= start) & (codes < start + batch))
        scores = design.take(rows).group_sums(sums[rows], codes[rows] - start, min(batch, clusters - start))
        influence = scores @ solution.inverse
        covariance += influence.T @ influence
    return covariance * clusters / (clusters - 1) * _per_residual(solution, solution.n - 1)


def _per_residual(solution: Solution, amount: float) -> float:
    df = solution.n - solution.model.size
    return amount / df if df > 0 else np.nan
