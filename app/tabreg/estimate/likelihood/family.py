"""What a kind of outcome must supply for the engine to fit it, test it and predict from it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.distributions import Distribution
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, solve_positive
from tabreg.estimate.likelihood.sample import Sample


@dataclass(frozen=True)
class Ends:
    """Each distinct bracket, on a scale on which an end's z rises with `Family.end_slopes` and falls with x′γ."""

    low: Floats
    high: Floats
    ancillary: int

    @property
    def all_open(self) -> bool:
        return not np.isfinite(self.high - self.low).any()

    def by_row(self, sample: Sample) -> tuple[Floats, Floats]:
        """A pooled row has the ends of its whole pool."""
        return sample.hull(self.low[sample.brackets.codes], self.high[sample.brackets.codes])


class Family(ABC):
    distribution: Distribution

    @abstractmethod
    def ends(self, sample: Sample) -> Ends: ...

    @abstractmethod
    def end_slopes(self, ends: Floats, ancillary: int) -> Floats:
        """How the finite `ends` move with each extra parameter, as (ends, extras)."""

    @abstractmethod
    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """Estimates to start from, taken from the fit of a `larger` model to the same sample if there is one."""

    @abstractmethod
    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood: ...

    @abstractmethod
    def standardise(self, cuts: Floats, eta: Floats, ancillary: Floats) -> tuple[Floats, Floats]:
        """The z of a cut point in a row with this linear predictor is the first, by cut, less the second, by row."""


def least_squares(design: Design, weights: Floats, values: Floats) -> tuple[Floats, float]:
    """The coefficients, and the mean squared residual."""
    mean = np.average(values, weights=weights)
    coefficients = solve_positive(design.gram(weights), design.transpose_dot(weights * (values - mean)))
    variance = np.average((values - mean - design.dot(coefficients)) ** 2, weights=weights)
    coefficients[0] += mean
    return coefficients, float(variance)
