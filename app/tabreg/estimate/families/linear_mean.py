"""The exponential and Weibull whose mean is x′β > 0 (Cameron, 1985, section III.B).

    log y = log x′β − log Γ(1 + σ) + σz

Here z has the extreme-value distribution, the Weibull's shape is 1/σ, and the exponential has σ = 1. The likelihood is
not concave, so a local maximum proves nothing.
"""

import numpy as np
from scipy import special

from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.latent import Ends
from tabreg.estimate.families.location_scale import LocationScale, ScaledLikelihood, standard_ends
from tabreg.estimate.likelihood.distributions import EXTREME, NORMAL
from tabreg.estimate.likelihood.engine import Clock, Likelihood, Optimum
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.maximum import has_clear_maximum
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import separated

# A second start doubles the time, which is small up to this many coefficients.
_SECOND_START = 100
# The start weights rows by 1/mean². Means are held within this factor of their average, so that X′WX stays solvable.
_MEAN_RANGE = 1e4
# The start is raised until each mean is at least this share of the log-linear one, well clear of 0.
_LEAST_SHARE = 0.25


class LinearMean(LocationScale):
    def location(self, eta: Floats, sigma: Floats | float) -> tuple[Floats, Floats, Floats | float]:
        log_mean, slope = EXTREME.log_mean_exp(np.asarray(sigma))
        return np.log(eta) - log_mean, 1 / eta, -slope

    def ends(self, sample: Sample) -> Ends:
        return standard_ends(sample.brackets.lower, sample.brackets.upper, self.scaled)

    def likelihood(self, sample: Sample, design: Design, estimates: Floats) -> Likelihood:
        return _PositiveMean(self, sample, design, estimates)

    def guess(self, sample: Sample, design: Design, larger: Optimum | None = None) -> Floats:
        """Fits the log-linear model roughly, and then a linear one to its means."""
        rough = super().guess(sample, design)
        width = len(rough) - self.scaled
        means = np.exp(np.minimum(design.dot(rough[:width]), self.typical_values(sample)[0].max()))
        relative = np.clip(means / np.average(means, weights=sample.weight), 1 / _MEAN_RANGE, _MEAN_RANGE)
        coefficients = least_squares(design, sample.weight / relative**2, means)[0]
        coefficients[0] += max(0.0, (means * _LEAST_SHARE - design.dot(coefficients)).max())
        return np.append(coefficients, rough[width:])

    def other_starts(self, start: Floats, first: Optimum, clock: Clock) -> list[Floats]:
        """From equal means."""
        width = len(start) - self.scaled
        if not 1 < width <= _SECOND_START:
            return []
        return [
            np.concatenate([[first.likelihood.design.dot(start[:width]).max()], np.zeros(width - 1), start[width:]])
        ]

    def may_hide_separation(self, sample: Sample, design: Design, clock: Clock) -> bool:
        """A linear mean fits the brackets perfectly only if the linear normal model does."""
        normal = LocationScale(NORMAL, logged=False, scaled=True)
        return self.scaled and not has_clear_maximum(normal, sample, design, clock)

    def refuse_location(self, eta: Floats, sigma: float) -> None:
        # Where the lowest bracket is certain, the likelihood is flat all the way to a mean of 0.
        if (eta <= 0).any():
            detail = "The best fit needs a mean of 0 or less in some cells, which `log_linear` would avoid."
            raise separated(detail, eta <= 0)


class _PositiveMean(ScaledLikelihood):
    """The mean over a typical mean, and the shape τ. It has no concave form.

    A mean of 0 or less counts as certain to fall in the lowest bracket. That continues the likelihood smoothly, so a
    maximum that would need such a mean is found, and can be refused by name.
    """

    def __init__(self, family: LocationScale, sample: Sample, design: Design, estimates: Floats):
        coefficients = estimates[: len(estimates) - family.scaled]
        means = np.maximum(design.dot(coefficients), 1e-300)
        super().__init__(family, sample, design, np.log(means), 1.0)
        self.typical = float(np.average(means, weights=sample.weight))
        self.start = np.append(coefficients / self.typical, 1 / estimates[self.width :])

    def unit(self, eta: Floats) -> Floats:
        return np.where(
            self.bounds.open < 0, np.maximum(np.abs(eta), np.exp(self.bounds.near) / self.typical), np.abs(eta)
        )

    def row_terms(self, parameters: Floats) -> Floats:
        """z = τ·(log y − log η + g(σ)), with g = log Γ(1 + σ), is not linear in η or τ. So the chain rule also needs

        ∂z/∂η = −τ/η      ∂²z/∂η² = τ/η²      ∂²z/∂η∂τ = −1/η      ∂²z/∂τ² = σ³·g″(σ)
        """
        tau = self.tau(parameters)
        eta = self.design.dot(parameters[: self.width])
        sigma = 1 / tau
        positive = eta > 0
        eta = np.where(positive, eta, 1.0)
        log_mean, slope = EXTREME.log_mean_exp(np.asarray(sigma))
        residual = self.bounds.near - np.log(self.typical * eta) + log_mean
        terms = self.by_scale(tau * residual, residual - sigma * slope, tau)
        by_z = -terms[1]
        rate = tau / eta
        terms[1] *= rate
        terms[3] = (terms[3] + by_z * sigma) * rate * rate
        terms[4] = terms[4] * rate - by_z / eta
        terms[5] += by_z * sigma**3 * special.polygamma(1, 1 + sigma)
        terms[:, ~positive] = 0
        terms[0, (~positive & (self.bounds.open >= 0)) | (tau <= 0)] = -np.inf
        return terms

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        sigma = 1 / parameters[self.width :]
        slopes = np.append(np.full(self.width, self.typical), -sigma * sigma)
        return np.append(self.typical * parameters[: self.width], sigma), np.diag(slopes)
