"""One variable's moments and extremes in each group of a table."""

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Floats, Moments, nonzero

Mask = NDArray[np.bool_]
# A figure that is on its limit in exact arithmetic must not pass by a rounding error.
ON_THE_LIMIT = 1 - 1e-9
# Values this many units in the last place apart are one value: 0.1 + 0.2 beside 0.3 is no variation.
_SAME_VALUE_ULPS = 4


class Spread:
    """Of the variable at position v. The columns of `ends` are the largest value, the next, the smallest, the next."""

    def __init__(self, moments: Moments, origin: Floats, v: int) -> None:
        self.count = moments.count
        self.mean = origin[v] + moments.mean[:, v]
        self.squares = moments.squares[:, v]
        self.absolute = moments.absolute[:, v]
        ends = np.hstack([moments.largest[:, v], moments.smallest[:, v]])
        known = np.isfinite(ends)
        self.ends = np.where(known, ends, 0)
        self.deviations = np.where(known, ends - origin[v] - moments.mean[:, [v]], 0)
        self.varies = self.ends[:, 0] - self.ends[:, 2] > _SAME_VALUE_ULPS * np.spacing(np.abs(self.ends[:, 0]))

    @property
    def raw_squares(self) -> Floats:
        return np.asarray(self.squares + self.count * self.mean**2)

    @property
    def largest(self) -> Floats:
        """(groups, 2): the two largest |x|."""
        return _two_largest(self.ends)

    @property
    def farthest(self) -> Floats:
        """(groups, 2): the two largest |x − x̄|."""
        return _two_largest(self.deviations) * self.varies[:, None]

    def left_without_two(self) -> Floats:
        """The least share of Σ(x − x̄)² that stays when two records are taken out and the mean is taken again.

        In a small group two outliers drag the mean along, which hides their share of the variance.
        """
        pairs = self.deviations[:, [[0, 1], [0, 2], [2, 3]]]
        lost = (pairs**2).sum(axis=2) + pairs.sum(axis=2) ** 2 / np.maximum(self.count - 2, 1)[:, None]
        return np.where(self.varies, 1 - lost.max(axis=1) / nonzero(self.squares), 1)


def _two_largest(ends: Floats) -> Floats:
    """In size. The upper ends count only above 0 and the lower below, so none counts twice."""
    return -np.sort(-np.maximum(ends * [1, 1, -1, -1], 0), axis=1)[:, :2]
