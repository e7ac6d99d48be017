"""What a fit says of a case with a given linear predictor, with the derivatives that the delta method needs.

For t(y) = m + σz, where z has the cdf F and t is the identity or the logarithm:

    quantile p      t⁻¹(m + σ·F⁻¹(p))
    mean            m + σ·E(z),  or  exp(m)·E[exp(σz)]
    P(a < y ≤ b)    F((t(b) − m)/σ) − F((t(a) − m)/σ)
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.cumulative import Cumulative
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import FAR, NORMAL
from tabreg.estimate.likelihood.scheme import Scheme

# The figures of a response come in this order: these two, the quantiles, and the brackets' probabilities.
MEAN, NON_LIMIT, QUANTILES = 0, 1, 2


@dataclass(frozen=True)
class Response:
    """Sums over some rows, each with a weight. A figure that does not exist is NaN."""

    values: Floats
    by_eta: Floats  # (figures, rows)
    by_ancillary: Floats  # (figures, ancillary parameters)


class Responder(Protocol):
    @property
    def scheme(self) -> Scheme: ...

    @property
    def quantiles(self) -> list[float]: ...

    @property
    def mean_range(self) -> tuple[float, float]:
        """The lowest and highest values that a mean can have. Its interval stays within them."""

    @property
    def quantile_range(self) -> tuple[float, float]: ...

    def __call__(self, eta: Floats, weights: Floats, rows: slice) -> Response: ...


def _differences(cumulative: Floats) -> Floats:
    """From the derivatives of F at the cut points to those of the brackets' probabilities."""
    return np.diff(cumulative, axis=0, prepend=0, append=0)


@dataclass(frozen=True)
class CategoryResponder:
    family: Cumulative
    gaps: Floats
    scheme: Scheme
    quantiles: list[float]
    mean_range = quantile_range = (-np.inf, np.inf)

    def __call__(self, eta: Floats, weights: Floats, rows: slice) -> Response:
        z = np.subtract.outer(*self.family.standardise(self.scheme.cuts, eta, self.gaps))
        density = self.family.distribution.density(z) * weights
        by_gaps = density.sum(axis=1)[:, None] * np.tri(len(z), len(self.gaps), -1)
        values = self.family.distribution.partition(z) @ weights
        none = ((QUANTILES, 0), (0, 0))
        by_eta, by_ancillary = np.pad(_differences(-density), none), np.pad(_differences(by_gaps), none)
        return Response(np.append([np.nan] * QUANTILES, values), by_eta, by_ancillary)


@dataclass(frozen=True)
class ValueResponder:
    family: LocationScale
    sigma: float
    scheme: Scheme
    quantiles: list[float]

    @property
    def quantile_range(self) -> tuple[float, float]:
        return 0.0 if self.family.logged else -np.inf, np.inf

    @property
    def mean_range(self) -> tuple[float, float]:
        return self.quantile_range

    def __call__(self, eta: Floats, weights: Floats, rows: slice) -> Response:
        values, by_eta, by_sigma = self.figures(eta, rows)
        return Response(values @ weights, by_eta * weights, (by_sigma @ weights)[:, None][:, : self.family.scaled])

    def figures(self, eta: Floats, rows: slice) -> Floats:
        """As (3, figures, rows): each figure, and its derivatives in the linear predictor and in σ."""
        family, sigma, base = self.family, self.sigma, self.family.distribution
        location, by_eta, by_sigma = family.location(eta, sigma)
        mean = base.log_mean_exp(sigma) if family.logged else (sigma * base.mean, base.mean)
        points = base.quantile(np.array(self.quantiles))
        shifts = np.array([mean, (np.nan, np.nan), *zip(sigma * points, points, strict=True)]).T[:, :, None]
        levels = location + shifts[0]
        slopes = np.exp(levels) if family.logged else np.ones_like(levels)
        amounts = [slopes if family.logged else levels, slopes * by_eta, slopes * (by_sigma + shifts[1])]
        if not self.scheme.labels:
            return np.array(amounts)
        z = np.subtract.outer(*family.standardise(self.scheme.cuts, eta, np.array([sigma])))
        fall = -base.density(z) / sigma
        shares = np.where(np.isnan(location), np.nan, base.partition(z))
        return np.concatenate([amounts, [shares, _differences(fall * by_eta), _differences(fall * (z + by_sigma))]], 1)


@dataclass(frozen=True)
class LimitedResponder(ValueResponder):
    """Tobin's (3) and (7), for two limits L and U, at which z is a and b. With P = Φ(b) − Φ(a), the chance of neither,

    E(W) = L·Φ(a) + U·(1 − Φ(b)) + η·P + σ·(φ(a) − φ(b))

    The quantiles are those of the latent outcome. They and their intervals are cut at the limits afterwards.
    """

    limits: Floats  # as `Censored.limits`

    @property
    def mean_range(self) -> tuple[float, float]:
        return float(np.fmax(self.limits[0].min(), -np.inf)), float(np.fmin(self.limits[1].max(), np.inf))

    def figures(self, eta: Floats, rows: slice) -> Floats:
        figures = super().figures(eta, rows)
        limits = self.limits if self.limits.shape[1] == 1 else self.limits[:, rows]
        z = np.clip((limits - eta) / self.sigma, -FAR, FAR)
        (below, between, above), (low, high) = NORMAL.partition(z), NORMAL.density(z)
        lower, upper = np.where(np.isinf(limits), 0, limits)
        mean = lower * below + upper * above + eta * between + self.sigma * (low - high)
        figures[:, MEAN] = mean, between, low - high
        figures[:, NON_LIMIT] = between, (low - high) / self.sigma, (z[0] * low - z[1] * high) / self.sigma
        if self.scheme.labels:
            self._record_at_limits(figures[:, -len(self.scheme.labels) :], limits)
        return figures

    def _record_at_limits(self, shares: Floats, limits: Floats) -> None:
        """No case is recorded beyond a limit, so the brackets out there hand their probability to the one at it."""
        cuts = self.scheme.cuts[:, None]
        for cut in np.flatnonzero((cuts < limits[0]).any(axis=1)):
            moved = shares[:, cut] * (cuts[cut] < limits[0])
            shares[:, cut] -= moved
            shares[:, cut + 1] += moved
        for cut in np.flatnonzero((cuts > limits[1]).any(axis=1))[::-1]:
            moved = shares[:, cut + 1] * (cuts[cut] > limits[1])
            shares[:, cut + 1] -= moved
            shares[:, cut] += moved
