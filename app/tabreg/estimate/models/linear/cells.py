"""Least squares from a full cross-classification, which also gives robust and clustered errors.

Cell c has n_c cases that share the design row x_c, with the mean ȳ_c and the sum of squares W_c about that mean. Then

    X′X = Σ n_c x_c x_c′,    X′y = Σ n_c ȳ_c x_c,    and the cell's Σe² is W_c + n_c (ȳ_c − x_c′β)²,

so the fit is exactly that of the rows. A case's score is its residual times x_c.
"""

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import Limits
from tabreg.documents.linear import Covariance, LinearRequest
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design, build_design
from tabreg.estimate.design.model import Model
from tabreg.estimate.design.spreads import spreads_of
from tabreg.estimate.likelihood.engine import Scores
from tabreg.estimate.models.linear.solution import EPSILON, Solution, invert, no_variance
from tabreg.estimate.postestimation.inference import table_warnings
from tabreg.estimate.postestimation.perturbation import Perturbation, coding_shifts, of_counts
from tabreg.estimate.postestimation.sandwich import Clusters, Sandwich
from tabreg.estimate.postestimation.variance import Variance
from tabreg.estimate.rounding.cells import count_variances, mean_variances
from tabreg.estimate.survey.effects import of_design

# Residuals this small against the fitted values are the arithmetic's own, and the fit is perfect.
_PERFECT = 64 * EPSILON
# A leverage this close to 1 is 1.
_UNIT_LEVERAGE = 1e-9


def solve_cells(tabulation: Tabulation, request: LinearRequest, kind: Covariance, limits: Limits) -> Solution:
    warnings = table_warnings(tabulation, tabulation.bounds)
    counts = np.array(tabulation.count)
    means, within = _outcome(tabulation, counts, warnings)
    model, design = build_design(tabulation, request, limits, counts)
    n = float(tabulation.people if tabulation.is_weighted else counts.sum())
    origin = means[counts.argmax()]
    centred = np.where(counts > 0, means - origin, 0)
    shift = counts @ centred / n
    centred -= shift
    inverse = invert(design.gram(counts), warnings)
    estimates = inverse @ design.transpose_dot(counts * centred)
    # Solving again for what is left wins back the digits that forming X'X loses.
    estimates += inverse @ design.transpose_dot(counts * (centred - design.dot(estimates)))
    fitted = design.dot(estimates)
    residuals = centred - fitted
    explained = float(counts @ fitted**2) if model.size > 1 else 0.0
    if counts @ residuals**2 <= _PERFECT**2 * explained:
        residuals[:] = 0
    squares = within + counts * residuals**2
    estimates[0] += origin + shift
    solution = Solution(model, tabulation.outcome, n, estimates, inverse, explained, float(squares.sum()), warnings)
    solution.level_means = _level_means(model, design, counts * centred)
    solution.kind = kind
    clusters = None
    if kind == "clustered":
        clusters = Clusters.of(tabulation, request.cluster, np.arange(design.rows), counts)
        solution.clusters = clusters.count
        warnings += clusters.warnings(design, counts, model.size)

    def scores_of(residuals: Floats) -> Scores:
        return Scores(design, residuals, np.zeros((design.rows, 0)))

    def residuals_at(coefficients: Floats, share: float) -> Floats:
        return share * residuals + design.dot(share * estimates - coefficients)

    def sandwich_at(coefficients: Floats, share: float) -> Floats:
        own = residuals_at(coefficients, share)
        sandwich = Sandwich(inverse, scores_of(own), counts)
        if clusters:
            return sandwich.clustered(clusters, _per_residual(solution, n - 1))  # as in Stata's `regress`
        squares = share**2 * within + counts * own**2
        if kind != "design":
            return _robust(solution, sandwich, design, squares)
        classical = inverse * _per_residual(solution, squares.sum())
        found = of_design(tabulation, np.arange(design.rows), sandwich, design.gram(squares), classical, limits)
        warnings.extend(each for each in found.warnings if each not in warnings)
        return found.matrix

    def noise_at(coefficients: Floats, share: float) -> Floats:
        return _rounding(tabulation, scores_of(residuals_at(coefficients, share)), share, None).through(inverse)

    if kind == "design" and tabulation.design:
        solution.design_df = tabulation.design.df
    if kind != "classical":
        solution.sandwich_at = sandwich_at
        solution.covariance = sandwich_at(estimates, 1)
    if tabulation.rounding:
        solution.noise_at = noise_at
        _add_rounding(solution, tabulation, request, scores_of(residuals))
    return solution


def _rounding(table: Tabulation, scores: Scores, share: float, shifts: Floats | None) -> Perturbation:
    """A cell adds x·n(ȳ − x′β) to the score, so its count's error counts times its residual, and its mean's times n."""
    counts = np.array(table.count)
    perturbation = of_counts("rounding", scores, count_variances(table, np.arange(len(counts))) * (counts > 0), shifts)
    of_means = scores.design.gram((share * counts) ** 2 * mean_variances(table))
    perturbation.meat[: len(of_means), : len(of_means)] += of_means
    return perturbation


def _add_rounding(solution: Solution, table: Tabulation, request: LinearRequest, scores: Scores) -> None:
    design, counts = scores.design, np.array(table.count)
    cuts = mean_variances(table)
    # The errors of the means are in the residuals, where they are no part of σ. Two values fix the total instead.
    leverages = counts * design.quadratic(solution.inverse)
    between = float(counts @ scores.by_eta**2)
    if table.rounding and table.rounding.two_valued:
        solution.residual += float(counts * cuts @ leverages)
    else:
        solution.residual -= min(float(counts * cuts @ (1 - leverages)), between)
    shifts = coding_shifts(solution.model, request, solution.estimates)
    perturbation = _rounding(table, scores, 1, shifts)
    classical = solution.inverse * _per_residual(solution, solution.residual)
    sampling = Variance(
        classical, classical if solution.covariance is None else solution.covariance, clusters=solution.clusters
    )
    variance = sampling.with_noise(perturbation.through(solution.inverse), shifts)
    solution.covariance, solution.noise, solution.shifts = variance.total, variance.noise, shifts


def _outcome(tabulation: Tabulation, counts: Floats, warnings: list[Notice]) -> tuple[Floats, Floats]:
    """Each row's mean, and its sum of squares about that mean."""
    if tabulation.category is not None:
        raise InputError(
            "wrong_outcome", "A linear fit needs `mean` and `variance`. For `category`, use the ordinal fit."
        )
    means, lower, upper = (
        np.full(len(counts), np.nan) if column is None else np.array(column, np.float64)
        for column in (tabulation.mean, tabulation.lower, tabulation.upper)
    )
    exact = np.isnan(means) & (lower == upper)
    means[exact] = lower[exact]
    for row in np.flatnonzero(np.isnan(means) & (counts > 0)):
        advice = "" if tabulation.lower is None else " For brackets use the grouped fit, and for limits the Tobit fit."
        raise InputError("wrong_outcome", f"A linear fit needs a `mean` in each row, but row {row} has none.{advice}")
    within = np.where(exact, 0, counts * spreads_of(tabulation))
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


def _robust(solution: Solution, sandwich: Sandwich, design: Design, squares: Floats) -> Floats:
    """MacKinnon and White (1985, J. Econometrics 29): HC0 has e², HC1 e²n/(n − k), HC2 e²/(1 − h) and HC3 e²/(1 − h)².

    The cases of a cell share the leverage h = x′(X′X)⁻¹x, so only their Σe² is needed: `squares`.
    """
    if solution.kind not in ("HC2", "HC3"):
        return sandwich.robust(
            design.gram(squares), 1 if solution.kind == "HC0" else _per_residual(solution, solution.n)
        )
    one_minus_leverage = np.where(sandwich.counts > 0, 1 - design.quadratic(solution.inverse), 1)
    if one_minus_leverage.min() < _UNIT_LEVERAGE:
        row = one_minus_leverage.argmin()
        message = f"Row {row} has a leverage of 1, so {solution.kind} errors do not exist. HC1 errors do."
        solution.warnings.append(Notice(code="unit_leverage", message=message))
        return np.full_like(solution.inverse, np.nan)
    return sandwich.robust(design.gram(squares / one_minus_leverage ** (1 if solution.kind == "HC2" else 2)))


def _per_residual(solution: Solution, amount: float) -> float:
    df = solution.n - solution.model.size
    return amount / df if df > 0 else np.nan
