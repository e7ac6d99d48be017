"""What a kind of outcome supplies for the engine to fit it."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from tabreg.estimate.arrays import Codes, Flags, Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.engine import Clock, Likelihood, Optimum, solve_positive
from tabreg.estimate.likelihood.sample import Sample


class Family(ABC):
    """A family needs the first three methods. The defaults of the rest suit a concave likelihood.

    Estimates are the design's coefficients and then the ancillary parameters, in the outcome's units. A family that
    needs more of a row than a `Sample` has, such as an exposure, holds the table's column and takes `sample.rows`.
    """

    # Whether a case's score is linear in its outcome, so that a row's mean and variance give exact robust errors.
    has_linear_scores: ClassVar[bool] = False
    # For messages: where the cases lie whose estimate is infinite.
    extreme: ClassVar[str] = "lies in one open bracket"

    @abstractmethod
    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """Estimates to start from, taken from the fit of a `larger` model to the same sample if there is one."""

    @abstractmethod
    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood: ...

    @abstractmethod
    def barriers(self, sample: Sample) -> tuple[Flags, Flags]:
        """The rows whose probability falls to 0 as η → −∞, and those for which it does as η → +∞.

        A bracket has a barrier at each finite end. A Poisson count always has the second, and the first if it is
        above 0. An estimate is infinite if some direction meets no barrier.
        """

    def barrier_slopes(self, sample: Sample) -> tuple[Codes, Floats]:
        """How the ancillary parameters move the barriers: each one's row in a table (rows, ancillary), and the table.

        The barriers come in the order of `barriers`. By default there is no such parameter.
        """
        return np.zeros(np.count_nonzero(self.barriers(sample)), np.intp), np.zeros((1, 0))

    def require_identified(self, sample: Sample, design: Design) -> None:  # noqa: B027
        """Refuses a sample that cannot fix the ancillary parameters."""

    def other_starts(self, start: Floats, first: Optimum, clock: Clock) -> list[Floats]:
        """Where else to climb from, if the `first` climb, from `start`, may have ended on a lesser maximum."""
        return []

    def may_hide_separation(self, sample: Sample, design: Design, clock: Clock) -> bool:
        """Whether a local maximum leaves it open that the likelihood is higher at infinity."""
        return False

    def is_inside(self, ancillary: Floats) -> bool:
        """Whether these are in the parameter space. Scales and the gaps between thresholds are above 0."""
        return bool((ancillary > 0).all())

    def refuse_boundary(self, optimum: Optimum) -> None:  # noqa: B027
        """Refuses, with the reason, a climb that ended at the edge of the parameter space."""

    def expected_information(self, optimum: Optimum) -> Floats | None:
        """For a family whose errors rest on that, and not on the observed information."""
        return None

    def collapsed(self, sample: Sample) -> Sample | None:
        """Fewer rows with the same likelihood when there are no covariates, if the family knows of such."""
        return None

    def standard_eta(self, eta: Floats, ancillary: Floats) -> Floats:
        """η on a scale on which a change of 1 is a large one, up to a constant."""
        return eta


def least_squares(design: Design, weights: Floats, values: Floats) -> tuple[Floats, float]:
    """The coefficients, and the mean squared residual."""
    mean = np.average(values, weights=weights)
    coefficients = solve_positive(design.gram(weights), design.transpose_dot(weights * (values - mean)))
    variance = np.average((values - mean - design.dot(coefficients)) ** 2, weights=weights)
    coefficients[0] += mean
    return coefficients, float(variance)
