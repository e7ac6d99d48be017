"""How coarse a variable's values are, as far as the extremes in a Summary show."""

import numpy as np

from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary import Summary

_MOST_DECIMALS = 9
# Some 18 units in the last place, which covers reading a decimal and subtracting two.
_RELATIVE_ERROR = 4e-15


def lattice_step(summary: Summary, v: int) -> float:
    """1 for whole numbers, 500 for incomes in steps of 500, and 0 for values on no grid."""
    values = np.concatenate([np.append(each.largest[:, v], each.smallest[:, v]) for each in summary.groups()])
    return _grid_step(values[np.isfinite(values)])


def _grid_step(values: Floats) -> float:
    values = np.unique(values)
    noise = _RELATIVE_ERROR * np.abs(values).max(initial=0)
    gaps = np.diff(values)
    gaps = gaps[gaps > noise]
    if not len(gaps):
        return 0.0
    # Decimal steps first, and then such steps as thirds, which show only in the smallest gap.
    for unit in [*10.0 ** -np.arange(_MOST_DECIMALS + 1), *gaps.min() / np.arange(1, 13)]:
        multiples = gaps / unit
        if unit > 100 * noise and np.all(np.abs(multiples - np.maximum(np.rint(multiples), 1)) < noise / unit + 1e-7):
            return float(unit * np.gcd.reduce(np.rint(multiples).astype(np.int64)))
    return 0.0
