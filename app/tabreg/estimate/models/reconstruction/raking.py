"""Iterative proportional fitting (Deming and Stephan 1940).

Each table in turn multiplies the weights by its stated total over their present one. The limit is the set of weights
with those totals that is nearest to the start in Kullback–Leibler divergence (Csiszár 1975).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.likelihood.engine import Clock

# Of Σ (fitted − stated)²/stated over the total. It is a tenth of one standard error even for 10¹⁰ people.
_MATCHED = 1e-12
# Tables that disagree make the sweeps go round in a circle: the weights then come back to within this share of the
# misfit.
_CIRCLING = 1e-7
# Weights times tables times sweeps: about two seconds. Small tables get the most cycles, and large ones the fewest.
_WORK = 4e8
_FEWEST_CYCLES, _MOST_CYCLES = 12, 300
_SWEEPS_IN_A_CYCLE = 3
# An extrapolation may change a weight by up to e to this power.
_LONGEST_JUMP = 5.0


@dataclass(frozen=True)
class Margin:
    """The weights that share a code should add up to its total."""

    codes: Codes
    totals: Floats

    @classmethod
    def of(cls, codes: Codes, weights: Floats) -> "Margin":
        return cls(codes, sums(codes, weights))

    def fitted(self, weights: Floats) -> Floats:
        return sums(self.codes, weights, len(self.totals))


def rake(weights: Floats, margins: Sequence[Margin], clock: Clock, cycles: int | None = None) -> Floats:
    """The last margin is met exactly. The others are met as nearly as can be, which the caller must check.

    Each cycle is two sweeps and a squared extrapolation of the log weights (Varadhan and Roland 2008), which is kept
    only if it lowers the misfit.
    """
    affordable = _WORK / (len(weights) * len(margins) * _SWEEPS_IN_A_CYCLE)
    start = _sweep(weights, margins)[0]
    once, misfit = _sweep(start, margins)
    for _ in range(cycles or int(np.clip(affordable, _FEWEST_CYCLES, _MOST_CYCLES))):
        clock.check()
        if misfit < _MATCHED or _distance(once, start) < _CIRCLING * misfit:
            break
        twice, misfit = _sweep(once, margins)
        jumped = _sweep(_extrapolated(start, once, twice), margins)[0]
        after, misfit_after = _sweep(jumped, margins)
        if misfit_after < misfit:
            start = jumped
            once, misfit = after, misfit_after
        else:
            start = twice
            once, misfit = _sweep(twice, margins)
    return once


def _sweep(weights: Floats, margins: Sequence[Margin]) -> tuple[Floats, float]:
    """The weights after one pass over the tables, and the misfit that was met on the way."""
    weights, misfit = weights.copy(), 0.0
    for margin in margins:
        fitted = margin.fitted(weights)
        misfit += _distance(fitted, margin.totals)
        weights *= (margin.totals / np.where(fitted > 0, fitted, 1)).take(margin.codes)
    return weights, misfit


def _distance(found: Floats, wanted: Floats) -> float:
    return float((np.square(found - wanted) / np.where(wanted > 0, wanted, np.inf)).sum() / wanted.sum())


def _extrapolated(start: Floats, once: Floats, twice: Floats) -> Floats:
    """log w + 2αr + α²v, with r and v the first and second differences of log w, and α = ‖r‖/‖v‖."""
    alive = twice > 0
    first = np.log(np.divide(once, start, out=np.ones(len(alive)), where=alive))
    second = np.log(np.divide(twice, once, out=np.ones(len(alive)), where=alive)) - first
    bend = twice @ second**2
    stretch = max(np.sqrt(twice @ first**2 / bend), 1) if bend > 0 else 1
    jump = np.clip(2 * stretch * first + stretch**2 * second, -_LONGEST_JUMP, _LONGEST_JUMP)
    return np.asarray(start * alive * np.exp(jump))
