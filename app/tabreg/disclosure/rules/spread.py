"""One variable's moments and extremes in each group of a table."""

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Floats, Moments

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
