"""The spread of the outcome within a tabulation's rows."""

import numpy as np

from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Floats


def spreads_of(table: Tabulation) -> Floats:
    """Each row's mean squared deviation: its `variance` with the divisor n, not n − 1. NaN where that is not given."""
    cases = np.array(table.respondents or table.count, np.float64)
    variance = np.array(table.variance or [None] * len(cases), np.float64)
    return np.where(cases > 1, variance * (1 - 1 / np.maximum(cases, 1)), 0.0)
