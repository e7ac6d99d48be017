"""A rising function h(z) = Σⱼ aⱼ·Iⱼ(z), with aⱼ > 0 (Ramsay, 1988, Statistical Science 3, 425–441).

Iⱼ is the integral from 0 of a quadratic B-spline Bⱼ. The Bⱼ sum to 1, so aⱼ is about the slope of h near knot j.
Beyond the outer knots h is a straight line, which it joins with two continuous derivatives.
"""

import numpy as np

from tabreg.estimate.arrays import Floats

# Enough for two or more to each of 16 income brackets. The penalty sets the smoothness, so more would only cost time:
# on the tuning counties of `benchmarks/county_incomes.py`, 20, 36 and 48 miss the median by 1.16%, 1.07% and 1.05%.
_KNOTS = 36


class MonotoneSpline:
    def __init__(self, low: float, high: float, unit: float):
        """The knots span these z, evenly in asinh(z/unit): close together in the body, and wider in a long tail."""
        from scipy.interpolate import BSpline

        self.unit = unit
        first, last = np.arcsinh([low / unit, high / unit])
        # One more interval at each end holds the join to the line, and a cubic needs three knots beyond that.
        every = unit * np.sinh(first + (last - first) / (_KNOTS - 1) * np.arange(-4, _KNOTS + 4))
        self.knots = every[3:-3]
        # The two outermost B-splines at each end act as one, which makes h″ = 0 there.
        self.size = _KNOTS + 1
        merged = np.eye(self.size)[np.clip(np.arange(-1, self.size + 1), 0, self.size - 1)]
        areas = (every[4:-1] - every[1:-4]) / 3
        self._spline = BSpline.construct_fast
        self._every = every
        self._integrals = np.vstack([np.zeros(self.size), np.cumsum(areas[:, None] * merged, axis=0)])
        self._integrals -= self.integrals(np.zeros(1))

    def integrals(self, z: Floats) -> Floats:
        """The Iⱼ(z), along a new last axis."""
        inside = self._inside(z)
        values: Floats = self._spline(self._every, self._integrals, 3)(inside)
        values[..., 0] += np.minimum(z - inside, 0)
        values[..., -1] += np.maximum(z - inside, 0)
        return values

    def splines(self, z: Floats) -> Floats:
        """The Bⱼ(z), along a new last axis."""
        return np.asarray(self._spline(self._every, self._integrals, 3)(self._inside(z), 1))

    def curve(self, slopes: Floats, z: Floats, derivative: int = 0) -> Floats:
        """h(z), h′(z) or h″(z), for these aⱼ."""
        inside = self._inside(z)
        values: Floats = self._spline(self._every, self._integrals @ slopes, 3)(inside, derivative)
        return values if derivative else values + (z - inside) * np.where(z < inside, slopes[0], slopes[-1])

    def inverse(self, slopes: Floats, u: Floats) -> Floats:
        """The z at which h is u."""
        grid = np.interp(np.arange(8 * len(self.knots) - 7) / 8, np.arange(len(self.knots)), self.knots)
        z = np.interp(u, self.curve(slopes, grid), grid)
        # From an eighth of an interval away, three of Newton's steps give every digit.
        for _ in range(3):
            z = z - (self.curve(slopes, z) - u) / self.curve(slopes, z, 1)
        return np.asarray(z)

    def _inside(self, z: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum(z, self.knots[0]), self.knots[-1]))
