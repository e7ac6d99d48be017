"""A grouped fit with its shape: any `scale_terms`, and then a free F if that is asked for."""

from dataclasses import dataclass, replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.free.family import NORMAL_IQR, FreeLikelihood
from tabreg.estimate.families.free.law import FreeLaw, tail_rates
from tabreg.estimate.families.free.smoothing import maximise_free
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.families.responses import ValueResponder
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, State
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.scheme import Scheme

# The spline's scores take about 30 figures for each row, and their working copies the memory of two table cells.
_CELLS_PER_ROW = 2
# A mixture over the cases is taken over this many of them, evenly spaced in the order of their locations.
_TYPICAL_CASES = 1000


@dataclass(frozen=True)
class FreeFit:
    normal: Optimum  # the fit that it started from
    departure: float  # its further degrees of freedom
    rates: Floats  # of the tails


@dataclass(frozen=True)
class Shaped:
    problem: FitProblem
    base: LocationScale
    best: Optimum | None  # the maximum, if there is one
    free: FreeFit | None = None

    def responder(self, likelihood: Likelihood, state: State) -> ValueResponder:
        """For the distribution at this point. It gives the mean alone, until more is asked of it."""
        none = Scheme.of(np.zeros(0))
        if self.free is None:
            sigma = self.base.sigma(likelihood.estimates(state.parameters)[0][likelihood.width :])
            return ValueResponder(self.base, self.base.distribution, sigma, none, [])
        assert isinstance(likelihood, FreeLikelihood)
        return ValueResponder(self.base, FreeLaw.at(likelihood, state, self.free.rates), likelihood.sigma, none, [])

    def sigma(self, solution: Optimum) -> tuple[float, Floats]:
        """With its gradient in the estimates. That of a free F is the σ of a normal with the same quartiles' range."""
        responder = self.responder(solution.likelihood, solution.state)
        law, width = responder.law, solution.likelihood.width
        gradient = np.zeros(len(solution.estimates))
        if self.free is None:
            gradient[width : width + self.base.scaled] = 1
            return responder.sigma, gradient
        quartiles = law.quantile(np.array([0.25, 0.75]))
        lower, upper = law.quantile_by_shape(quartiles) * responder.sigma / NORMAL_IQR
        gradient[width : width + law.shapes] = upper - lower
        return float(np.ptp(quartiles) * responder.sigma / NORMAL_IQR), gradient

    def typical_cases(self, solution: Optimum, sigma: float) -> tuple[Floats, Floats, Floats]:
        """The locations, scales and shares of some cases that stand for them all."""
        eta = self.problem.design.dot(solution.coefficients)
        scales = sigma * self.problem.scale_ratios(solution.estimates) * np.ones(len(eta))
        locations = self.base.location(eta, scales)[0]
        shares = self.problem.sample.weight / self.problem.sample.weight.sum()
        if len(eta) <= _TYPICAL_CASES:
            return locations, scales, shares
        order = np.lexsort((scales, locations))
        chosen = order[np.searchsorted(np.cumsum(shares[order]), (np.arange(_TYPICAL_CASES) + 0.5) / _TYPICAL_CASES)]
        return locations[chosen], scales[chosen], np.full(_TYPICAL_CASES, 1 / _TYPICAL_CASES)


def with_free_shape(problem: FitProblem, base: LocationScale, normal: Optimum) -> Shaped:
    """From the maximum of the normal `base`, with the problem's `scale`."""
    sample = problem.sample
    if sample.variance.any():
        raise InputError("wrong_outcome", "Means and variances do not show a distribution's shape. Give brackets.")
    what = "The table has too many rows for a free distribution"
    problem.clock.limits.require("max_cells", len(sample) * _CELLS_PER_ROW, what, "Put numeric covariates in bands.")
    columns = np.zeros((len(sample), 0)) if problem.scale is None else problem.scale.columns
    family, best = maximise_free(base, columns, normal, problem.clock)
    departure = max(best.degrees_of_freedom - len(normal.estimates), 0.0)
    free = FreeFit(normal, departure, tail_rates(best, base.logged, departure))
    return Shaped(replace(problem, family=family), base, best, free)
