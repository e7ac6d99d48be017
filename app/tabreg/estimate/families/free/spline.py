"""A rising function h(z) = Σⱼ aⱼ·Iⱼ(z), with aⱼ > 0 (Ramsay, 1988, Statistical Science 3, 425–441).

Iⱼ is the integral from 0 of a quadratic B-spline Bⱼ. The Bⱼ sum to 1, so aⱼ is about the slope of h near knot j.
So h″ is a broken line, which is 2·(aⱼ − aⱼ₋₁)/(kⱼ₊₁ − kⱼ₋₁) at the knot kⱼ, and h is that integrated twice.
Beyond the outer knots h is a straight line, which it joins with two continuous derivatives.
"""

import numpy as np

from tabreg.estimate.arrays import Floats


class MonotoneSpline:
    def __init__(self, low: float, high: float, unit: float, count: int):
        """`count` knots span these z, evenly in asinh(z/unit): close together in the body, and wider in a long tail."""
        self.unit = unit
        self.size = count + 1
        first, last = np.arcsinh([low / unit, high / unit])
        # One more interval at each end holds the join to the line.
        self.knots = knots = unit * np.sinh(first + (last - first) / (count - 1) * np.arange(-1, count + 1))
        self._grid = np.interp(np.arange(16 * len(knots) - 15) / 16, np.arange(len(knots)), knots)
        widths, units = np.diff(knots)[:, None], np.eye(self.size)
        # Each Iⱼ is a cubic in the distance from where a piece starts. The first piece is the line below the knots.
        self._starts = np.append(knots[0], knots)
        self._cubics = np.zeros((4, len(knots) + 1, self.size))
        value, slope, square, cube = self._cubics
        square[2:-1] = np.diff(units, axis=0) / (widths[:-1] + widths[1:])
        cube[1:-1] = np.diff(square[1:], axis=0) / (3 * widths)
        slope[2:] = np.cumsum((square[1:-1] + square[2:]) * widths, axis=0)
        slope += units[0]
        value[2:] = np.cumsum((slope[1:-1] + (square[1:-1] + cube[1:-1] * widths) * widths) * widths, axis=0)
        value -= self.integrals(np.zeros(1))

    def integrals(self, z: Floats, derivative: int = 0) -> Floats:
        """The Iⱼ(z), or with a `derivative` of 1 the Bⱼ(z), along a new last axis."""
        pieces = self.knots.searchsorted(z)
        return _cubic(self._cubics.take(pieces, axis=1), (z - self._starts[pieces])[..., None], derivative)

    def curve(self, slopes: Floats, z: Floats, derivative: int = 0) -> Floats:
        """h(z), h′(z) or h″(z), for these aⱼ."""
        pieces = self.knots.searchsorted(z)
        return _cubic((self._cubics @ slopes).take(pieces, axis=1), z - self._starts[pieces], derivative)

    def inverse(self, slopes: Floats, u: Floats) -> Floats:
        """The z at which h is u."""
        z = np.interp(u, self.curve(slopes, self._grid), self._grid)
        # From a sixteenth of an interval away, two of Newton's steps give twelve digits.
        for _ in range(2):
            z = z - (self.curve(slopes, z) - u) / self.curve(slopes, z, 1)
        return np.asarray(z)


def _cubic(coefficients: Floats, t: Floats, derivative: int) -> Floats:
    value, slope, square, cube = coefficients
    if derivative == 2:
        return np.asarray(2 * square + 6 * cube * t)
    return np.asarray(
        slope + (2 * square + 3 * cube * t) * t if derivative else value + (slope + (square + cube * t) * t) * t
    )
