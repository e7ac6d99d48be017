"""Cutting figures to a step of 1, 2 or 5 times a power of ten. So coarse a choice of steps tells little itself."""

import math

import numpy as np

from tabreg.tabulate.moments import Floats


def cut(value: float, step: float, *, keep_positive: bool = False) -> float:
    """To a multiple of the first of 1, 2, 5, 10, 20, … that is at least `step`."""
    if step < 4 * math.ulp(value) or step < 1e-300:
        return value
    exponent = math.floor(math.log10(step))
    digit = next(digit for digit in (1, 2, 5, 10) if digit * 10.0**exponent >= step * (1 - 1e-9))
    multiple = round(value / (digit * 10.0**exponent))
    return float(f"{digit * max(multiple, 1) if keep_positive and value > 0 else digit * multiple}e{exponent}")


def coarse_steps(steps: Floats) -> Floats:
    """The steps that `cut` would use."""
    power = 10 ** np.floor(np.log10(steps))
    digits = np.array([1, 2, 5, 10])
    return np.asarray(power * digits[np.searchsorted(digits, steps / power * (1 - 1e-9))])
