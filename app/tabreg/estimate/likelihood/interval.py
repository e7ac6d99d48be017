"""The log-probability of one interval and its derivatives, from which the latent families are made.

For the interval from z to z + w, let P = F(z + w) − F(z), a = f(z)/P, b = f(z + w)/P and ψ = f′/f. Then ℓ = log |P|,

    ℓ_z = b − a        ℓ_zw = b·(ψ(z + w) − ℓ_z)        ℓ_zz = ℓ_zw − a·(ψ(z) − ℓ_z)
    ℓ_w = b            ℓ_ww = b·(ψ(z + w) − b)

With the normal F, ℓ_z is −E(z | interval) and 1 + ℓ_zz is Var(z | interval): de Leeuw's (12) and (13).
"""

import numpy as np

from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.distributions import FAR, Distribution

# Below this, a difference of probabilities has lost digits or is about to underflow.
_SMALL = 2e-5
# Rows are worked in blocks that stay in the processor's cache.
_BLOCK = 8192


def interval_terms(distribution: Distribution, z: Floats, width: Floats) -> Floats:
    """ℓ = log |F(z + w) − F(z)| and its derivatives, as the six rows ℓ, ℓ_z, ℓ_w, ℓ_zz, ℓ_zw, ℓ_ww.

    The width w has a sign, is ±FAR for an open end, and is 0 for an exact value, whose ℓ is log f(z). Working in z and
    w, not in the two ends, keeps the derivatives of a narrow interval from cancelling.
    """
    terms = np.empty((6, len(z)))
    for start in range(0, len(z), _BLOCK):
        block = slice(start, start + _BLOCK)
        _fill(terms[:, block], distribution, z[block], width[block])
    return terms


def _fill(terms: Floats, distribution: Distribution, z: Floats, width: Floats) -> None:
    far = z + width
    near_tail, far_tail = np.copysign(distribution.tail(z), z), np.copysign(distribution.tail(far), far)
    signed = np.subtract(np.signbit(z), np.signbit(far), dtype=np.int8) + (near_tail - far_tail)
    probability = np.abs(signed)
    np.log(probability, out=terms[0])
    _derive(terms, distribution, z, far, distribution.density(z) / signed, distribution.density(far) / signed)
    certain = np.flatnonzero(probability > 1 - _SMALL)
    terms[0, certain] = np.log1p(-np.abs(near_tail[certain] - far_tail[certain]))
    small = np.flatnonzero(probability < _SMALL)
    if len(small):
        middle = z[small] + width[small] / 2
        is_narrow = np.abs(width[small]) * (1 + np.abs(distribution.slope(middle))) < 3 * _SMALL
        narrow, remote = small[is_narrow], small[~is_narrow]
        terms[:, narrow] = _narrow(distribution, middle[is_narrow], width[narrow])
        terms[:, remote] = _remote(distribution, z[remote], far[remote])


def _derive(terms: Floats, distribution: Distribution, z: Floats, far: Floats, at_z: Floats, at_far: Floats) -> None:
    """`at_z` and `at_far` are the densities at the two ends over F(far) − F(z)."""
    shift = np.subtract(at_far, at_z, out=terms[1])
    far_slope = distribution.slope(far)
    terms[2] = at_far
    np.multiply(at_far, far_slope - shift, out=terms[4])
    np.subtract(terms[4], at_z * (distribution.slope(z) - shift), out=terms[3])
    np.multiply(at_far, far_slope - at_far, out=terms[5])


def _narrow(distribution: Distribution, middle: Floats, width: Floats) -> Floats:
    """ℓ = log |w| + log f(z + w/2), which is exact to about 1e-10 for intervals this narrow."""
    exact = width == 0
    size = np.where(exact, 1.0, width)
    slope, curvature = distribution.slope(middle), distribution.curvature(middle)
    value = np.log(np.abs(size)) + distribution.log_density(middle)
    by_width = np.where(exact, 0.0, [1 / size + slope / 2, curvature / 2, curvature / 4 - 1 / size**2])
    return np.array([value, slope, by_width[0], curvature, by_width[1], by_width[2]])


def _remote(distribution: Distribution, z: Floats, far: Floats) -> Floats:
    """An interval deep in a tail, where P underflows.

    With S the tail's probability, h = f/S the hazard and r = S(outer)/S(inner): P = S(inner)·(1 − r), and f/P is
    h(inner)/(1 − r) at the inner end and h(outer)·r/(1 − r) at the outer.
    """
    above = z + far > 0
    z_is_inner = (z < far) == above

    def beyond(point: Floats) -> Floats:
        return np.where(above, distribution.log_upper_tail(point), distribution.log_lower_tail(point))

    outer = np.where(z_is_inner, far, z)
    log_inner, inner_hazard = beyond(np.where(z_is_inner, z, far))
    log_outer, outer_hazard = beyond(outer)
    log_ratio = np.where(np.abs(outer) > FAR / 2, -np.inf, log_outer - log_inner)
    share = -np.expm1(log_ratio)
    ends = np.sign(far - z) / share * [inner_hazard, outer_hazard * np.exp(log_ratio)]
    terms = np.empty((6, len(z)))
    terms[0] = log_inner + np.log(share)
    _derive(terms, distribution, z, far, *np.where(z_is_inner, ends, ends[::-1]))
    return terms
