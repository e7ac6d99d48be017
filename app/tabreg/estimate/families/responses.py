"""What a fit says of a case with a given linear predictor, with the derivatives that the delta method needs.

For t(y) = m + σz, where z has the cdf F and t is the identity or the logarithm:

    quantile p      t⁻¹(m + σ·F⁻¹(p))
    mean            m + σ·E(z),  or  exp(m)·E[exp(σz)]
    P(a < y ≤ b)    F((t(b) − m)/σ) − F((t(a) − m)/σ)

The Gini coefficient of exp(m + σz) depends on σ and F alone. With `scale_terms`, each case has a σ of its own.
"""

from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.families.cumulative import Cumulative
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.distributions import FAR, NORMAL, Law
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.grouping import distinct

# The figures of a response come in this order: these three, the quantiles, and the brackets' probabilities.
MEAN, NON_LIMIT, GINI, QUANTILES = 0, 1, 2, 3


@dataclass(frozen=True)
class Response:
    """Sums over some rows, each with a weight. A figure that does not exist is NaN."""

    values: Floats
    by_eta: Floats  # (figures, rows)
    by_ancillary: Floats  # (figures, ancillary parameters), without those of any `scale_terms`
    by_log_scale: Floats  # (figures, rows)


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

    def __call__(self, eta: Floats, weights: Floats, rows: slice, ratios: Floats) -> Response:
        """`ratios` has each row's σ over the fit's, or a single 1."""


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

    def __call__(self, eta: Floats, weights: Floats, rows: slice, ratios: Floats) -> Response:
        z = np.subtract.outer(*self.family.standardise(self.scheme.cuts, eta, self.gaps)) / ratios
        density = self.family.distribution.density(z) * weights / ratios
        by_gaps = density.sum(axis=1)[:, None] * np.tri(len(z), len(self.gaps), -1)
        values = self.family.distribution.partition(z) @ weights
        none = ((QUANTILES, 0), (0, 0))
        slopes = (np.pad(_differences(each), none) for each in (-density, by_gaps, -density * z * ratios))
        return Response(np.append([np.nan] * QUANTILES, values), *slopes)


@dataclass(frozen=True)
class ValueResponder:
    family: LocationScale
    law: Law
    sigma: float
    scheme: Scheme
    quantiles: list[float]
    gives_gini: bool = field(default=False, kw_only=True)

    @property
    def quantile_range(self) -> tuple[float, float]:
        return 0.0 if self.family.logged else -np.inf, np.inf

    @property
    def mean_range(self) -> tuple[float, float]:
        return self.quantile_range

    def __call__(self, eta: Floats, weights: Floats, rows: slice, ratios: Floats) -> Response:
        sigma = self.sigma * ratios
        (values, by_eta, by_sigma), by_shape = self.figures(eta, sigma, weights, rows)
        by_log_scale = by_sigma * (sigma * weights)
        # A law's shape takes the place of σ, which is then only a unit.
        own = by_shape if self.law.shapes else by_log_scale.sum(axis=1, keepdims=True) / self.sigma
        return Response(values @ weights, by_eta * weights, own if self.family.scaled else own[:, :0], by_log_scale)

    def figures(self, eta: Floats, sigma: Floats, weights: Floats, rows: slice) -> tuple[Floats, Floats]:
        """Each figure and its derivatives in η and σ, as (3, figures, rows), and those by shape, weighted."""
        law, logged = self.law, self.family.logged
        location, by_eta, by_sigma = self.family.location(eta, sigma)
        first_bracket = QUANTILES + len(self.quantiles)
        figures = np.full((3, first_bracket + len(self.scheme.labels), len(eta)), np.nan)
        by_shape = np.zeros((figures.shape[1], law.shapes))
        scales, codes = distinct(sigma)

        def place(at: int, shift: Floats) -> None:
            """The figure t⁻¹(m + shift). `shift` has rows for its value, σ and the shapes, and a column for each σ."""
            level = location + shift[0, codes]
            slope = np.exp(level) if logged else np.ones(len(eta))
            figures[:, at] = slope if logged else level, slope * by_eta, slope * (by_sigma + shift[1, codes])
            by_shape[at] = shift[2:] @ self._by_scale(codes, slope * weights)

        def scaled(z: Floats) -> Floats:
            """The shift σz, from z and its derivatives by shape."""
            return np.vstack([z[0] * scales, np.full(len(scales), z[0]), np.outer(z[1:], scales)])

        place(MEAN, law.log_mean_exp(scales) if logged else scaled(law.expectation()))
        if self.quantiles:
            points = law.quantile(np.array(self.quantiles))
            for at, z in enumerate(np.column_stack([points, law.quantile_by_shape(points)]), QUANTILES):
                place(at, scaled(z))
        if self.gives_gini and logged:
            gini = law.gini(scales)
            figures[:, GINI] = gini[0, codes] + 0 * location, 0 * location, gini[1, codes] + 0 * location
            by_shape[GINI] = gini[2:] @ self._by_scale(codes, weights)
        if self.scheme.labels:
            z = np.clip((self.family.transform(self.scheme.cuts)[:, None] - location) / sigma, -FAR, FAR)
            fall = -law.density(z) / sigma
            shares = np.where(np.isnan(location), np.nan, law.partition(z))
            figures[:, first_bracket:] = shares, _differences(fall * by_eta), _differences(fall * (z + by_sigma))
            by_shape[first_bracket:] = _differences(weights @ law.cdf_by_shape(z))
        return figures, by_shape

    @staticmethod
    def _by_scale(codes: Codes, values: Floats) -> Floats:
        """The rows' values summed for each distinct σ. A single code stands for every row."""
        return sums(np.broadcast_to(codes, values.shape), values)


@dataclass(frozen=True)
class LimitedResponder(ValueResponder):
    """Tobin's (3) and (7), for two limits L and U, at which z is a and b. With P = Φ(b) − Φ(a), the chance of neither,

    E(W) = L·Φ(a) + U·(1 − Φ(b)) + η·P + σ·(φ(a) − φ(b))

    If L is 0 or more, the Gini coefficient is σ·∫Φ(1 − Φ) dz from a to b, over E(W).

    The quantiles are those of the latent outcome. They and their intervals are cut at the limits afterwards.
    """

    limits: Floats  # as `Censored.limits`

    @property
    def mean_range(self) -> tuple[float, float]:
        return float(np.fmax(self.limits[0].min(), -np.inf)), float(np.fmin(self.limits[1].max(), np.inf))

    def figures(self, eta: Floats, sigma: Floats, weights: Floats, rows: slice) -> tuple[Floats, Floats]:
        figures, by_shape = super().figures(eta, sigma, weights, rows)
        limits = self.limits if self.limits.shape[1] == 1 else self.limits[:, rows]
        z = np.clip((limits - eta) / sigma, -FAR, FAR)
        (below, between, above), (low, high) = NORMAL.partition(z), NORMAL.density(z)
        lower, upper = np.where(np.isinf(limits), 0, limits)
        mean = lower * below + upper * above + eta * between + sigma * (low - high)
        figures[:, MEAN] = mean, between, low - high
        figures[:, NON_LIMIT] = between, (low - high) / sigma, (z[0] * low - z[1] * high) / sigma
        if self.scheme.labels:
            self._record_at_limits(figures[:, -len(self.scheme.labels) :], limits)
        if self.gives_gini:
            spread = np.diff(_spread(z), axis=1)[:, 0]
            gini = np.where(limits[0] >= 0, sigma * spread[0] / mean, np.nan)
            figures[:, GINI] = gini, *(spread[1:] - gini * figures[1:, MEAN]) / mean
        return figures, by_shape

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


def _spread(z: Floats) -> Floats:
    """K(z) = −∫Φ(1 − Φ) from z to ∞, and the derivatives of σ·K((limit − η)/σ) in η and σ."""
    tail, size = NORMAL.tail(z), np.abs(z)
    beyond = (
        NORMAL.density(z) * (1 - 2 * tail) + NORMAL.tail(np.sqrt(2) * z) / np.sqrt(np.pi) - size * tail * (1 - tail)
    )
    # The integrand is even, and its whole integral is 1/√π.
    integral = np.where(z > 0, -beyond, beyond - 1 / np.sqrt(np.pi))
    return np.array([integral, -tail * (1 - tail), integral - z * tail * (1 - tail)])
