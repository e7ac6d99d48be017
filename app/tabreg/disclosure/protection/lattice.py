"""How coarse a variable's values are, as far as the extremes and sums in a Summary show."""

import numpy as np

from tabreg.tabulate.moments import Floats
from tabreg.tabulate.summary import Summary

_MOST_DECIMALS = 9
# Some 18 units in the last place, which covers reading a decimal and subtracting two.
_RELATIVE_ERROR = 4e-15
# A sum has been through many merges, and is taken to be right to this share of its size.
_SUM_ERROR = 1e-11
# The extremes may be this many steps apart with no value between them on show.
_MOST_DIVISIONS = 1000


def lattice_step(summary: Summary, v: int) -> float:
    """1 for whole numbers, 500 for incomes in steps of 500, and 0 for values on no grid."""
    values = np.concatenate([np.append(each.largest[:, v], each.smallest[:, v]) for each in summary.groups()])
    values = values[np.isfinite(values)]
    if not (step := _grid_step(values)):
        return 0.0
    # The extremes of a scale from 0 to 18 suggest a step of 18. The sums are multiples of the true step too.
    groups = [each.select(each.count > 0) for each in summary.groups()]
    sums = np.concatenate([each.count * (each.mean[:, v] + summary.origin[v] - values.min()) for each in groups]) / step
    errors = np.concatenate([each.count for each in groups]) * _SUM_ERROR * np.abs(values).max() / step
    for parts in range(1, _MOST_DIVISIONS + 1):
        if (np.abs(sums * parts - np.rint(sums * parts)) <= errors * parts).all():
            return step / parts
    return step / _MOST_DIVISIONS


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
