"""Least squares from a private release, with the noise's variance added to the sampling variance.

All is worked out with each variable rescaled to [−1, 1], as it was measured. The estimates solve X'y − X'Xb = 0 with
noisy moments, so their error is (X'X)⁻¹ times the noise in that score. The noise is linear in the measurements, which
gives its covariance exactly. Weighted coding also depends on the noisy totals X'1, so their error is carried along
as further parameters whose estimates are zero.

    V = σ²(X′X)⁻¹ + (X′X)⁻¹ Var(noise in X′y − X′Xβ) (X′X)⁻¹
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import FitRequest
from tabreg.documents.limits import Limits
from tabreg.documents.noise import Noise, NoisyMoments, unit_scale
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.basis import Basis, Factor, Numeric
from tabreg.estimate.design.coding import weight_sensitivity
from tabreg.estimate.design.matrix import build_design
from tabreg.estimate.design.model import Model, identify
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.linear.pairwise_noise import PairwiseNoise
from tabreg.estimate.models.linear.solution import Solution, floor_eigenvalues, invert
from tabreg.estimate.postestimation.inference import table_warnings

# A count, or an eigenvalue of X'X, is trusted if it is this many times its noise. Pure noise passes once in 4,000.
_SIGNAL = 3.5
# σ and R² are reported if the residual sum of squares is this many times its noise, which leaves σ within about 5%.
_VARIANCE_SIGNAL = 10


@dataclass(frozen=True)
class _Measured:
    model: Model
    gram: Floats
    cross: Floats
    squares: float
    errors: Floats  # the noise in n, and then in each other column's centred sum of squares
    # For the residual e = a·y − Xb, from b and a: the noise's covariance for X′e and X′1, and its variance for Σe².
    noise_at: Callable[[Floats, float], tuple[Floats, float]]


def solve_noisy_tables(data: Pairwise, noise: Noise, request: FitRequest, limits: Limits) -> Solution:
    tables, levels = data.tables, len(data.counts)
    moments = _checked(noise, 1, 1 + len(tables.numerics))
    scales = [_scale(tables.numerics[position].bounds) for position in data.numerics]
    numerics = {data.variable_name(v): Numeric(*scale) for v, scale in enumerate(scales, 1)}
    # Noise hides which levels are empty, so each keeps a weight.
    factors = {each.name: Factor.of(each.levels, np.maximum(each.counts, 1.0)) for each in data.factors}
    basis = Basis(data.terms, factors, numerics, limits)
    counts = [factors[own[0]].counts if own else np.ones(1) for own in basis.term_factors]
    model = identify(basis, np.eye(basis.size), counts, request, data.names)
    source = PairwiseNoise(data, noise.count_sd, moments)
    omega, positions = source.moment_matrix(), data.positions(basis)

    def noise_at(estimates: Floats, share: float) -> tuple[Floats, float]:
        residual = np.zeros(len(omega))
        residual[positions], residual[levels + 1] = -estimates, share
        covariance, chosen = source.covariance(residual), np.concatenate([positions, len(omega) + positions])
        return covariance[np.ix_(chosen, chosen)], float(residual @ covariance[: len(omega), : len(omega)] @ residual)

    gram, cross = omega[np.ix_(positions, positions)], omega[positions, levels + 1]
    measured = _Measured(model, gram, cross, moments.products[0][0], source.errors(omega)[positions], noise_at)
    return _solve(measured, request, data.outcome.name, data.outcome.bounds, data.warnings())


def solve_noisy_cells(tabulation: Tabulation, noise: Noise, request: FitRequest, limits: Limits) -> Solution:
    if tabulation.mean is None:
        raise InputError("wrong_outcome", "A linear fit needs means. For brackets, use the grouped or the ordinal fit.")
    moments = _checked(noise, len(tabulation.count), 1)
    model, design = build_design(tabulation, request, limits)
    if model.basis.numerics or model.null.size:
        detail = "A private tabulation must be the whole grid of its factors' levels. Post the release unchanged."
        raise InputError("invalid_noise", detail)
    count_variance, cells = noise.count_sd**2, design.gram(np.ones(design.rows))

    def noise_at(estimates: Floats, share: float) -> tuple[Floats, float]:
        fitted = design.dot(estimates)
        score = (share * moments.sum_sd) ** 2 * cells + count_variance * design.gram(fitted**2)
        between = -count_variance * design.gram(fitted)
        squares = moments.square_sd**2 + (4 * moments.sum_sd**2 * fitted**2 + count_variance * fitted**4).sum()
        return np.block([[score, between], [between, count_variance * cells]]), float(squares)

    gram, cross = design.gram(np.array(tabulation.count)), design.transpose_dot(np.array(moments.sums)[:, 0])
    measured = _Measured(
        model, gram, cross, moments.products[0][0], np.sqrt(count_variance * cells.diagonal()), noise_at
    )
    bounds = tabulation.bounds
    return _solve(measured, request, tabulation.outcome, bounds, table_warnings(tabulation, bounds))


def _checked(noise: Noise, rows: int, variables: int) -> NoisyMoments:
    moments = noise.moments
    if (
        moments is None
        or (len(moments.sums), len(moments.products)) != (rows, variables)
        or any(
            len(row) != variables
            for part in (moments.sums, moments.products, *moments.level_sums.values())
            for row in part
        )
        or (variables > 1 and moments.product_sd is None)
    ):
        raise InputError("invalid_noise", "`noise.moments` does not match the table. Post the release unchanged.")
    return moments


def _scale(bounds: list[float] | None) -> tuple[float, float]:
    if bounds is None:
        raise InputError("invalid_noise", "A table with `noise` needs each variable's `bounds`. Post it unchanged.")
    return unit_scale(bounds)


def _solve(
    measured: _Measured, request: FitRequest, outcome: str | None, bounds: list[float] | None, warnings: list[Notice]
) -> Solution:
    model, size = measured.model, measured.model.size
    middle, half = _scale(bounds)
    gram = measured.gram.copy()
    stated = float(gram[0, 0])
    n = gram[0, 0] = max(stated, _SIGNAL * measured.errors[0])
    floored = floor_eigenvalues(gram, measured.errors[1:], _SIGNAL)
    inverse = invert(floored.gram, [])
    estimates = inverse @ measured.cross
    noise, squares_variance = measured.noise_at(estimates, 1)

    total = measured.squares - measured.cross[0] ** 2 / n
    residual = measured.squares - float(estimates @ measured.cross)
    blur = np.sqrt(squares_variance)
    # No variable in [−1, 1] has a variance above 1, and one below its own noise is not believed.
    variance = min(max(residual, blur) / max(n - size, 1), 1)
    # Raising a weak direction pulls its effect, of about the outcome's own size, towards zero.
    raised = floored.gram - gram
    noise[:size, :size] += raised @ raised * np.clip(total / n, variance, 1)
    carry = np.eye(2 * size)
    carry[:size, :size] = inverse * half
    noise = carry @ noise @ carry.T
    covariance = noise + np.pad(inverse * variance * half**2, (0, size))

    estimates *= half
    estimates[0] += middle
    sure = residual > _VARIANCE_SIGNAL * blur and total >= residual
    warnings.append(_noise_notice(sure))
    if _SIGNAL <= floored.lowest < 2 * _SIGNAL:
        message = (
            f"The moment matrix is only {floored.lowest:.1f} times its noise in one direction, from a small level or "
            "overlapping terms. The widest intervals are rough, and their estimates may lean towards zero."
        )
        warnings.append(Notice(code="near_singular", message=message))

    def noise_at(coefficients: Floats, share: float) -> Floats:
        rescaled = (coefficients - share * middle * np.eye(size)[0]) / half
        return np.asarray(half**2 * inverse @ measured.noise_at(rescaled, share)[0][:size, :size] @ inverse)

    return Solution(
        model,
        outcome,
        stated,
        estimates,
        inverse,
        (total - residual) * half**2 if sure else np.nan,
        residual * half**2 if sure else np.nan,
        warnings,
        covariance=covariance,
        noise=noise,
        shifts=weight_sensitivity(model.basis, request, model.coding, estimates),
        is_private=True,
        noise_at=noise_at,
        weak=floored.weak if n == stated else np.linalg.cholesky(inverse).astype(np.float64),
    )


def _noise_notice(variance_is_sure: bool) -> Notice:
    message = (
        "The table has privacy noise. Standard errors add its variance to the sampling variance, and `noise_share` "
        "gives its part. The overall F, the log-likelihood, AIC and BIC are not valid under noise and are null"
    )
    rest = "; n, σ and R² are approximate." if variance_is_sure else ", as are σ and R², which the noise hides."
    return Notice(code="privacy_noise", message=message + rest)
