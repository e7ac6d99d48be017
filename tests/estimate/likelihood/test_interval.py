"""One interval's terms against 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest

from tabreg.estimate.likelihood.distributions import EXTREME, FAR, LOGISTIC, NORMAL
from tabreg.estimate.likelihood.interval import interval_terms

# F and 1 − F, each exact in its own tail.
TAILS = {
    NORMAL: (mpmath.ncdf, lambda z: mpmath.ncdf(-z)),
    LOGISTIC: (lambda z: 1 / (1 + mpmath.exp(-z)), lambda z: 1 / (1 + mpmath.exp(z))),
    EXTREME: (lambda z: -mpmath.expm1(-mpmath.exp(z)), lambda z: mpmath.exp(-mpmath.exp(z))),
}


@pytest.mark.parametrize("distribution", TAILS, ids=lambda each: type(each).__name__)
@pytest.mark.parametrize("z", [-3000.0, -40.0, -6.0, -0.0, 0.3, 5.0, 12.0])
@mpmath.workdps(60)
@np.errstate(all="ignore")
def test_terms_are_accurate_in_the_tails_and_for_narrow_intervals(distribution, z):
    cdf, survival = TAILS[distribution]
    for width in (1e-13, 3e-5, -1e-3, 0.7, -2.0, FAR, -FAR):

        def value(z, w, given=width):
            if abs(given) == FAR:
                return mpmath.log(survival(z) if given > 0 else cdf(z))
            return mpmath.log(abs(survival(z + w) - survival(z) if z > 0 else cdf(z + w) - cdf(z)))

        orders = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
        wanted = [float(mpmath.diff(value, (z, width), order, h=mpmath.mpf(10) ** -22)) for order in orders]
        got = interval_terms(distribution, np.array([z]), np.array([width]))[:, 0]
        # Curvature across the width is only ever multiplied by the width.
        scale = [1, 1, min(abs(width), 1), 1, min(abs(width), 1), min(abs(width), 1) ** 2]
        np.testing.assert_allclose(got * scale, np.multiply(wanted, scale), rtol=1e-6, atol=1e-8 * (1 + abs(wanted[1])))
