"""A fitted free F, and the figures that follow from it.

The brackets say nothing of the shape beyond the outermost cut points, z₀ and z₁. There F has exponential tails,

    F(z) = F(z₀)·exp(−r₀·(z₀ − z))        1 − F(z) = (1 − F(z₁))·exp(−r₁·(z − z₁))

so if log y = m + σz, then y has Pareto tails with the indices r/σ. The mean and the Gini coefficient G of y are

    E(y) = ∫(1 − F) dy        G·E(y) = ∫F·(1 − F) dy

which are summed by quadrature between z₀ and z₁, and are exact in the tails. Derivatives "by shape" are in γ, and then
in log r₀ and log r₁.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.free.family import FreeLikelihood
from tabreg.estimate.families.free.spline import MonotoneSpline
from tabreg.estimate.likelihood.distributions import NORMAL, Law
from tabreg.estimate.likelihood.engine import Optimum, State

_SIDES = np.array([-1.0, 1.0])
# A tail starts where F or 1 − F is 1e-15, at the latest.
_LAST_SCORE = 8.0
# An end bracket over this many σ wide is open: its outer bound is 999999999 or the like, for "no limit".
_WIDEST_CLOSED = 3.0
# The density steps where a tail starts. That is this many σ beyond the last bound, so that effects have a slope there.
_MARGIN = 0.002
# Gauss–Legendre nodes. The range is cut at the knots and into this many even pieces, which gives seven digits.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_PIECES = 16
_EVEN = np.linspace(0, 1, _PIECES + 1)

# The tuned constants of `tail_rates`, which `benchmarks/county_incomes.py --tuning` measures. A tail continues the
# slope that h has over this share of the cases next to it: fewer are too noisy, and more reach into the body.
_WINDOW = 0.2
# The Pareto indices that suit incomes best, at the bottom and at the top.
_INCOME_INDICES = np.array([0.9, 2.4])
# An index near one of those is drawn this share of the way to it. The pull fades as a bell curve in the log of their
# ratio, of this width, so that an outcome with far thinner tails than incomes keeps its own.
_PULL = 0.9
_PULL_REACH = 1.0


def outermost(ends: Floats) -> Floats:
    """The lowest and highest bound of some intervals, which are the columns. An open one has its one bound twice."""
    low, high = ends.max(axis=0).min() - _WIDEST_CLOSED, ends.min(axis=0).max() + _WIDEST_CLOSED
    return np.array([ends[ends >= low].min(), ends[ends <= high].max()])


def tail_starts(likelihood: FreeLikelihood, state: State) -> Floats:
    """z₀ and z₁. They take in every row's bounds, so the tails do not change the likelihood, and the median."""
    ends, slopes = likelihood.ends(state), np.exp(state.parameters[likelihood.log_slopes])
    starts: Floats = _SIDES * (np.maximum(_SIDES * outermost(ends), 0) + _MARGIN)
    if np.abs(likelihood.spline.curve(slopes, starts)).max() <= _LAST_SCORE:
        return starts
    return np.asarray(np.clip(starts, *likelihood.spline.inverse(slopes, _SIDES * _LAST_SCORE)))


def tail_rates(optimum: Optimum, logged: bool, departure: float) -> Floats:
    """r₀ and r₁: those that give each tail the mean which it would have if h went on as a straight line.

    That is a lognormal tail's. The more the fit departs from the lognormal, in degrees of freedom, the less that is
    trusted, and the more a logged outcome's indices are drawn towards those of incomes.
    """
    likelihood = optimum.likelihood
    assert isinstance(likelihood, FreeLikelihood)
    spline, slopes = likelihood.spline, np.exp(optimum.state.parameters[likelihood.log_slopes])
    starts = tail_starts(likelihood, optimum.state)
    outer = _SIDES * spline.curve(slopes, starts)
    inner = -special.ndtri(special.ndtr(-outer) + _WINDOW)
    steepness = (outer - inner) / np.abs(starts - spline.inverse(slopes, _SIDES * inner))
    # The normal's mean excess over u is its hazard less u.
    rates = steepness / (NORMAL.log_upper_tail(outer)[1] - outer)
    if not logged:
        return np.asarray(rates)
    distance = np.log(rates / likelihood.sigma / _INCOME_INDICES)
    return np.asarray(
        rates * np.exp(-_PULL * departure / (1 + departure) * distance * np.exp(-((distance / _PULL_REACH) ** 2) / 2))
    )


@dataclass(frozen=True)
class FreeLaw(Law):
    spline: MonotoneSpline
    slopes: Floats  # exp γ
    starts: Floats
    rates: Floats

    @classmethod
    def at(cls, likelihood: FreeLikelihood, state: State, rates: Floats) -> "FreeLaw":
        """`rates` are those of `tail_rates`, which the state's last two shape parameters move."""
        factors = np.exp(state.parameters[likelihood.shapes])
        return cls(likelihood.spline, factors[:-2], tail_starts(likelihood, state), rates * factors[-2:])

    @property
    def shapes(self) -> int:
        return len(self.slopes) + 2

    def _parts(self, z: Floats) -> tuple[Floats, Floats, Floats]:
        """The nearest z between the tails, h there, and r times the distance from it."""
        inside = np.minimum(np.maximum(z, self.starts[0]), self.starts[1])
        decay = np.abs(z - inside) * np.where(np.signbit(z), *self.rates)
        return inside, self.spline.curve(self.slopes, inside), decay

    @cached_property
    def _masses(self) -> Floats:
        """Of the two tails."""
        return NORMAL.tail(self.spline.curve(self.slopes, self.starts))

    def tail(self, z: Floats) -> Floats:
        _, scores, decay = self._parts(z)
        return NORMAL.tail(scores) * np.exp(-decay)

    def density(self, z: Floats) -> Floats:
        inside, scores, decay = self._parts(z)
        beyond = np.where(np.signbit(z), *self.rates) * NORMAL.tail(scores) * np.exp(-decay)
        return np.where(decay > 0, beyond, NORMAL.density(scores) * self.spline.curve(self.slopes, inside, 1))

    def cdf_by_shape(self, z: Floats) -> Floats:
        inside, scores, decay = self._parts(z)
        left = np.exp(-decay)
        by_slopes = (NORMAL.density(scores) * left)[..., None] * self.spline.integrals(inside) * self.slopes
        by_rate = NORMAL.tail(scores) * left * decay
        by_rates = np.stack([-by_rate * np.signbit(z), by_rate * ~np.signbit(z)], axis=-1)
        return np.concatenate([by_slopes, by_rates], axis=-1)

    def quantile(self, p: Floats) -> Floats:
        masses = self._masses
        below = self.starts[0] + np.log(p / masses[0]) / self.rates[0]
        above = self.starts[1] - np.log((1 - p) / masses[1]) / self.rates[1]
        inside = self.spline.inverse(self.slopes, special.ndtri(p))
        return np.where(p < masses[0], below, np.where(1 - p < masses[1], above, inside))

    @cached_property
    def _quadrature(self) -> tuple[Floats, Floats, Floats, Floats]:
        """The two starts and then the nodes; the nodes' weights; and F with its derivatives at all those points."""
        (low, high), knots = self.starts, self.spline.knots
        edges = np.sort(np.append(knots[(low < knots) & (knots < high)], low + (high - low) * _EVEN))
        halves = np.diff(edges)[:, None] / 2
        z = np.append(self.starts, edges[:-1, None] + halves * (1 + _NODES))
        return z, (halves * _WEIGHTS).ravel(), special.ndtr(self.spline.curve(self.slopes, z)), self.cdf_by_shape(z)

    def expectation(self) -> Floats:
        """E(z) = z₀ + ∫(1 − F) dz between the starts, and each tail's mass over its rate."""
        z, weights, cdf, by_shape = self._quadrature
        excesses = _SIDES * self._masses / self.rates
        slopes = -np.append(1 / self.rates, weights) @ by_shape
        slopes[-2:] -= excesses
        return np.append(z[0] + weights @ (1 - cdf[2:]) + excesses.sum(), slopes)

    def log_mean_exp(self, sigma: Floats) -> Floats:
        mean = self._mean_exp(sigma)
        return np.vstack([np.log(mean[0]), mean[1:] / mean[0]])

    def gini(self, sigma: Floats) -> Floats:
        _, _, cdf, _ = self._quadrature
        tails = self._tail_integrals(sigma, 1) - self._tail_integrals(sigma, 2)
        spread = self._body_integral(sigma, cdf * (1 - cdf), 1 - 2 * cdf) + tails.sum(axis=0)
        mean = self._mean_exp(sigma)
        gini = spread[0] / mean[0]
        return np.vstack([gini, (spread[1:] - gini * mean[1:]) / mean[0]])

    def beyond(self, at: int, z: float, sigma: float | None) -> tuple[float, float, float]:
        """For the part below z, or above it if `at` is 1, with P the probability further out: P(z), ±∫P and ∫P·(1 − P).

        The integrals are over exp(σz), or over z if σ is None.
        """
        side, rate = _SIDES[at], self.rates[at]
        edge = side * max(side * z, side * self.starts[at])
        half = (edge - z) / _PIECES / 2
        nodes = (z + half * (2 * np.arange(_PIECES)[:, None] + 1 + _NODES)).ravel()
        points = np.append(nodes, [z, edge])
        tails = self.tail(points)
        *shares, probability, last = np.where(np.signbit(points) == (side < 0), tails, 1 - tails)
        powers = np.array([1, 2])
        slopes = sigma * np.exp(sigma * points) if sigma else np.ones(len(points))
        decays = powers * rate - side * (sigma or 0)
        body = np.power.outer(shares, powers).T @ (slopes[:-2] * np.tile(_WEIGHTS, _PIECES)) * abs(half)
        first, second = body + slopes[-1] * last**powers / np.where(decays > 0, decays, np.nan)
        return probability, side * first, first - second

    # Each integral below is over y = exp(σz), and has a row for its value, for σ and for each shape parameter.

    def _mean_exp(self, sigma: Floats) -> Floats:
        _, _, cdf, _ = self._quadrature
        below, above = self._tail_integrals(sigma, 1)
        mean = self._body_integral(sigma, 1 - cdf, -np.ones_like(cdf)) + above - below
        mean[:2] += np.exp(sigma * self.starts[0]) * [[1], [self.starts[0]]]
        return np.asarray(mean)

    def _body_integral(self, sigma: Floats, values: Floats, by_cdf: Floats) -> Floats:
        """∫g(F) dy between the starts, from g and g′ at the points of the quadrature."""
        z, weights, _, by_shape = self._quadrature
        steps = weights[:, None] * sigma * np.exp(z[2:, None] * sigma)
        total, moment = values[2:] @ steps, (values * z)[2:] @ steps
        return np.vstack([total, total / sigma + moment, (by_shape.T * by_cdf)[:, 2:] @ steps])

    def _tail_integrals(self, sigma: Floats, power: int) -> Floats:
        """For each tail, with P the probability beyond z: ∫Pᵏ dy = σ·exp(σ·start)·P(start)ᵏ/(k·r ∓ σ), or NaN."""
        sides, starts, rates, masses = (each[:, None] for each in (_SIDES, self.starts, self.rates, self._masses))
        decays = np.where(power * rates > sides * sigma, power * rates - sides * sigma, np.nan)
        # The derivatives of each integral's logarithm.
        slopes = np.empty((2, 2 + self.shapes, len(sigma)))
        slopes[:, 0] = 1
        slopes[:, 1] = 1 / sigma + starts + sides / decays
        slopes[:, 2:] = (-sides * power / masses * self._quadrature[3][:2])[..., None]
        slopes[[0, 1], [-2, -1]] = -power * rates / decays
        return np.asarray(slopes * (sigma * np.exp(sigma * starts) * masses**power / decays)[:, None])
