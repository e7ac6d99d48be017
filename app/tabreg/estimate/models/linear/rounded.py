"""Least squares from rounded pairwise tables, with the rounding's variance added to the sampling variance.

The counts are first made to agree. The estimates then solve X′y − X′Xβ = 0, so rounding moves them by (X′X)⁻¹ times its
error in that score, and

    V = σ²(X′X)⁻¹ + (X′X)⁻¹ Var(error in X′y − X′Xβ) (X′X)⁻¹.

That holds while X′X stands clear of its own error. Where terms overlap so far that it does not, nothing is reported.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from tabreg.documents.base import Notice
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import COLLINEAR, Floats
from tabreg.estimate.design.terms import term_name
from tabreg.estimate.models.linear.consistency import check_means, count_error, total_squares
from tabreg.estimate.models.linear.pairwise import Pairwise, select
from tabreg.estimate.models.linear.rounding_errors import RoundingErrors
from tabreg.estimate.models.linear.solution import Solution, inconsistent, invert
from tabreg.estimate.models.linear.tables import NormalEquations, centred_products, normal_equations
from tabreg.estimate.postestimation.perturbation import coding_shifts
from tabreg.estimate.rounding.margins import ConsistentCounts
from tabreg.estimate.rounding.means import MeanErrors

# A sum of squares is trusted if it is this many times its error. An estimate is a ratio with that for its denominator,
# and with a looser one its distribution is too skew for the interval (Fieller 1954, JRSS B 16).
_SIGNAL = 4.0
# Only a direction in which the terms overlap can be lost: one that keeps under this share of its own sum of squares.
_OVERLAP = 0.5
# A residual sum of squares is refused if it is below zero by this many times its error, and this share of the total.
_IMPOSSIBLE = 10
_IMPOSSIBLE_SHARE = 0.02


@dataclass(frozen=True)
class _Floored:
    gram: Floats
    weak: Floats  # as in `Solution`
    lifted: Floats  # what raising each weak direction adds to the score, for a coefficient of 1 there


def consistent_counts(published: Pairwise, base: int, limits: Limits) -> ConsistentCounts:
    """Every table of the release sharpens the margins, so all are used unless they are too many."""
    tables = published.tables
    if sum(len(factor.levels) for factor in tables.factors) > limits.max_parameters:
        tables = _only(tables, published)
    return ConsistentCounts(tables, base)


def made_consistent(published: Pairwise, base: int, limits: Limits) -> tuple[Pairwise, ConsistentCounts]:
    count_error(published, [])
    counts = consistent_counts(published, base, limits)
    return select(counts.tables, [term_name(term) for term in published.terms], limits), counts


def solve_rounded_tables(published: Pairwise, base: int, request: FitRequest, limits: Limits) -> Solution:
    warnings = published.warnings()
    data, counts = made_consistent(published, base, limits)
    n = data.tables.n
    total = total_squares(published, warnings)[0] * max(n - 1, 0) / max(published.tables.n - 1, 1)
    moments = centred_products(data, total)
    errors = RoundingErrors(
        data, counts, MeanErrors(published.tables.as_published(), base), moments.means, moments.scales
    )
    cuts = np.sqrt(errors.cuts @ errors.chain.T**2) / np.where(moments.scales > 0, moments.scales, 1)
    check_means(data, moments.means, moments.averages, moments.spreads, [], cuts)
    outcome = len(data.counts)
    moments = replace(moments, products=np.pad(errors.corrected(moments.products[1:, 1:]), (1, 0)))
    equations = normal_equations(data, moments, request, limits, np.inf, _ties(data, counts))
    model, size = equations.model, equations.model.size
    # From the parameters to weights on the levels and the variables.
    to_weights = np.eye(len(moments.products))[1:, equations.positions] @ equations.projection[:, model.kept]
    floored = _floored(equations, errors, to_weights)
    inverse = invert(floored.gram, warnings)
    estimates = inverse @ equations.cross

    weights = np.eye(len(to_weights))[outcome] - to_weights @ estimates
    residual = moments.products[1 + outcome, 1 + outcome] - float(estimates @ equations.cross)
    blur = float(np.sqrt(errors.form_variances(weights[:, None])[0]))
    # Where rounding hides σ, it also makes up most of every error, so a rough σ serves.
    df = published.tables.n - size
    sampling = inverse * np.maximum(residual, blur) / df if df > 0 else np.full_like(inverse, np.nan)
    residual = _believed(residual, blur, total, warnings)
    estimates[0] += data.outcome.mean
    shifts = coding_shifts(model, request, estimates)
    carry = _carry(equations, errors, moments.shares, inverse)[: size if shifts is None else None]
    noise = carry @ errors.covariance(weights) @ carry.T
    # Raising a weak direction pulls its effect, of about the outcome's own size, towards zero.
    pulled = inverse @ floored.lifted
    noise[:size, :size] += pulled @ pulled.T * np.nan_to_num(total)

    def noise_at(coefficients: Floats, share: float) -> Floats:
        moved = share * np.eye(len(to_weights))[outcome] - to_weights @ coefficients
        return np.asarray(carry[:size] @ errors.covariance(moved) @ carry[:size].T)

    return Solution(
        model,
        data.outcome.name,
        published.tables.n,
        estimates,
        inverse,
        float(np.maximum(total - residual, 0)) * (size > 1),
        residual,
        warnings,
        moments.level_means(data),
        covariance=noise + np.pad(sampling, (0, len(noise) - size)),
        noise=noise,
        shifts=shifts,
        weak=floored.weak,
        noise_at=noise_at,
    )


def _believed(residual: float, blur: float, total: float, warnings: list[Notice]) -> float:
    """The residual sum of squares, or NaN if its error, `blur`, hides it."""
    if residual < -(_IMPOSSIBLE * blur + _IMPOSSIBLE_SHARE * total):
        raise inconsistent("the terms explain more than the outcome's `variance` or `sum_of_squares` allows.")
    if residual < _SIGNAL * blur:
        message = "The residual variance is lost in the rounding, so σ and R² are null."
        warnings.append(Notice(code="lost_precision", message=message))
        return np.nan
    return residual


def _only(tables: Tables, data: Pairwise) -> Tables:
    crosstabs = [table for table in tables.crosstabs if table.rows in data.spans and table.columns in data.spans]
    return tables.model_copy(update={"factors": data.factors, "crosstabs": crosstabs})


def _ties(data: Pairwise, counts: ConsistentCounts) -> list[Floats]:
    """Where true zeros split a cross-tabulation, a group's levels of one factor hold the same people as the other's."""
    ties = []
    for (rows, columns), table in counts.crosstabs.items():
        if rows in data.spans and columns in data.spans:
            for part in np.unique(table.parts[table.parts > 0]):
                tie = np.zeros(len(data.counts))
                tie[data.spans[rows]] = table.parts[: table.height] == part
                tie[data.spans[columns]] = -1.0 * (table.parts[table.height :] == part)
                ties.append(tie)
    return ties


def _floored(equations: NormalEquations, errors: RoundingErrors, to_weights: Floats) -> _Floored:
    """Finds the directions in which the centred X′X is under `_SIGNAL` times its error, and raises them to that.

    They are sought among its eigenvectors against each factor's own block and that of the numeric covariates, which do
    not depend on the units or the base levels.
    """
    gram, model = equations.gram, equations.model
    means = gram[0, 1:] / gram[0, 0]
    centred = gram[1:, 1:] - np.outer(gram[0, 1:], means)
    is_numeric = ~np.array(list(map(bool, model.basis.term_factors)))[model.owners[1:]]
    own = centred * (model.owners[1:] == model.owners[1:, None])
    # The numeric covariates' block is made of rounded figures too, and need not be positive.
    sizes, axes = np.linalg.eigh(centred[np.ix_(is_numeric, is_numeric)])
    own[np.ix_(is_numeric, is_numeric)] = axes * np.maximum(np.abs(sizes), COLLINEAR * gram[0, 0]) @ axes.T
    sizes, directions = linalg.eigh(centred, own, subset_by_value=(-np.inf, _OVERLAP)) if len(own) else (sizes, axes)
    floors = np.maximum(_SIGNAL * np.sqrt(errors.form_variances(to_weights[:, 1:] @ directions)), -sizes)
    low = sizes < floors
    lift = np.pad(own @ directions[:, low], ((1, 0), (0, 0)))
    slopes = directions[:, low] / np.sqrt(floors[low])
    lifted = lift * (floors - sizes)[low]
    return _Floored(gram + lifted @ lift.T, np.vstack([-means @ slopes, slopes]), lifted)


def _carry(equations: NormalEquations, errors: RoundingErrors, shares: Floats, inverse: Floats) -> Floats:
    """From the errors of `RoundingErrors.covariance` to those of the parameters, and then of the totals X′1."""
    positions, size, levels = equations.positions, len(shares), len(errors.shares)
    scores = errors.to_scores(positions, shares)
    totals = np.zeros_like(scores)
    dummies = np.flatnonzero((positions > 0) & (positions <= levels))
    totals[dummies, size + positions[dummies] - 1] = totals[0, -1] = 1
    return np.vstack([inverse @ equations.projection[:, equations.model.kept].T @ scores, totals])
