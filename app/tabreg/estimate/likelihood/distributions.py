"""Standard error distributions, with cdf F and density f. Each f is log-concave, and is a few functions of z.

The Gini coefficients are those of y = exp(σz) (Kleiber and Kotz, 2003, Statistical Size Distributions).
"""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from scipy import special

from tabreg.estimate.arrays import Floats

# Stands in for an open end: every density is 0 there, yet its square is finite.
FAR = 1e150
# exp(300) is 2e130, whose square is finite too.
_LARGEST_EXPONENT = 300.0


class Law(ABC):
    """What predictions need of a distribution. Derivatives "by shape" are in any estimated parameters that it has."""

    @property
    def shapes(self) -> int:
        return 0

    @abstractmethod
    def density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def tail(self, z: Floats) -> Floats:
        """The probability beyond z on the side away from 0."""

    @abstractmethod
    def quantile(self, p: Floats) -> Floats: ...

    @abstractmethod
    def expectation(self) -> Floats:
        """E(z), and then its derivatives by shape."""

    @abstractmethod
    def log_mean_exp(self, sigma: Floats) -> Floats:
        """Rows for log E[exp(σz)], its derivative in σ, and those by shape. NaN where the mean is infinite."""

    @abstractmethod
    def gini(self, sigma: Floats) -> Floats:
        """Of exp(σz), in rows like those of `log_mean_exp`."""

    def cdf_by_shape(self, z: Floats) -> Floats:
        """Along a new last axis."""
        return np.zeros((*z.shape, 0))

    def quantile_by_shape(self, z: Floats) -> Floats:
        """For the quantiles that lie at z."""
        return -self.cdf_by_shape(z) / self.density(z)[..., None]

    def partition(self, cuts: Floats) -> Floats:
        """The probabilities of the brackets that each column of rising cut points makes, from the smaller tails."""
        signed = np.zeros((len(cuts) + 2, cuts.shape[1]))
        np.copysign(self.tail(cuts), cuts, out=signed[1:-1])
        shares = signed[:-1] - signed[1:]
        shares[np.signbit(cuts).sum(axis=0), np.arange(cuts.shape[1])] += 1
        return shares


class Distribution(Law):
    """A law with no parameters, and with what a likelihood needs."""

    mean: ClassVar[float] = 0.0
    sd: ClassVar[float] = 1.0

    @abstractmethod
    def log_density(self, z: Floats) -> Floats: ...

    @abstractmethod
    def slope(self, z: Floats) -> Floats:
        """f′/f."""

    @abstractmethod
    def curvature(self, z: Floats) -> Floats:
        """The derivative of `slope`."""

    @abstractmethod
    def log_upper_tail(self, z: Floats) -> tuple[Floats, Floats]:
        """log(1 − F) and the hazard f/(1 − F), exact however far out z is."""

    def log_lower_tail(self, z: Floats) -> tuple[Floats, Floats]:
        """log F and f/F. This default is for a symmetric density."""
        return self.log_upper_tail(-z)

    def density(self, z: Floats) -> Floats:
        return np.exp(self.log_density(z))

    def expectation(self) -> Floats:
        return np.array([self.mean])


class Normal(Distribution):
    """f(z) = exp(−z²/2)/√(2π), and E[exp(σz)] = exp(σ²/2)."""

    def log_density(self, z: Floats) -> Floats:
        return -0.5 * (z * z + float(np.log(2 * np.pi)))

    def slope(self, z: Floats) -> Floats:
        return -z

    def curvature(self, z: Floats) -> Floats:
        return np.full_like(z, -1.0)

    def tail(self, z: Floats) -> Floats:
        return special.ndtr(-np.abs(z))

    def log_upper_tail(self, z: Floats) -> tuple[Floats, Floats]:
        return special.log_ndtr(-z), np.sqrt(2 / np.pi) / special.erfcx(z / np.sqrt(2))

    def quantile(self, p: Floats) -> Floats:
        return special.ndtri(p)

    def log_mean_exp(self, sigma: Floats) -> Floats:
        return np.array([sigma * sigma / 2, sigma])

    def gini(self, sigma: Floats) -> Floats:
        """2Φ(σ/√2) − 1."""
        return np.array([special.erf(sigma / 2), np.exp(-sigma * sigma / 4) / np.sqrt(np.pi)])


class Logistic(Distribution):
    """F(z) = 1/(1 + exp(−z)), and E[exp(σz)] = πσ/sin(πσ) for σ < 1."""

    sd = np.pi / np.sqrt(3)

    def log_density(self, z: Floats) -> Floats:
        return np.asarray(-np.abs(z) - 2 * np.log1p(np.exp(-np.abs(z))))

    def slope(self, z: Floats) -> Floats:
        return -np.tanh(z / 2)

    def curvature(self, z: Floats) -> Floats:
        return -2 * self.density(z)

    def tail(self, z: Floats) -> Floats:
        odds = np.exp(-np.abs(z))
        return np.asarray(odds / (1 + odds))

    def log_upper_tail(self, z: Floats) -> tuple[Floats, Floats]:
        return special.log_expit(-z), special.expit(z)

    def quantile(self, p: Floats) -> Floats:
        return special.logit(p)

    def log_mean_exp(self, sigma: Floats) -> Floats:
        return np.where(sigma < 1, [-np.log(np.sinc(sigma)), 1 / sigma - np.pi / np.tan(np.pi * sigma)], np.nan)

    def gini(self, sigma: Floats) -> Floats:
        """σ."""
        return np.where(sigma < 1, [sigma, np.ones_like(sigma)], np.nan)


def _exp(z: Floats) -> Floats:
    """Stops short of overflow, so that a density of 0 times a slope stays 0."""
    return np.exp(np.minimum(z, _LARGEST_EXPONENT))


class Extreme(Distribution):
    """The logarithm of a unit exponential: F(z) = 1 − exp(−exp z), and E[exp(σz)] = Γ(1 + σ)."""

    mean = -np.euler_gamma
    sd = np.pi / np.sqrt(6)

    def log_density(self, z: Floats) -> Floats:
        return np.minimum(z, _LARGEST_EXPONENT) - _exp(z)

    def slope(self, z: Floats) -> Floats:
        return 1 - _exp(z)

    def curvature(self, z: Floats) -> Floats:
        return -_exp(z)

    def tail(self, z: Floats) -> Floats:
        minus_u = -_exp(z)
        return np.where(np.signbit(z), -np.expm1(minus_u), np.exp(minus_u))

    def log_upper_tail(self, z: Floats) -> tuple[Floats, Floats]:
        return -_exp(z), _exp(z)

    def log_lower_tail(self, z: Floats) -> tuple[Floats, Floats]:
        u = _exp(z)
        return z + np.log(special.exprel(-u)), 1 / special.exprel(u)

    def quantile(self, p: Floats) -> Floats:
        return np.log(-np.log1p(-p))

    def log_mean_exp(self, sigma: Floats) -> Floats:
        return np.array([special.gammaln(1 + sigma), special.digamma(1 + sigma)])

    def gini(self, sigma: Floats) -> Floats:
        """1 − 2^−σ."""
        return np.array([-np.expm1(-np.log(2) * sigma), np.log(2) * np.exp2(-sigma)])


NORMAL, LOGISTIC, EXTREME = Normal(), Logistic(), Extreme()
