"""The smoothness of a free F, by restricted maximum likelihood (Wood, 2011, JRSS B 73, 3–36).

The penalty is a prior under which the steps γⱼ₊₁ − γⱼ are independent and normal, with the variance 1/k. Near any point
the likelihood is about quadratic. With the other parameters profiled out, let its information for the steps have the
eigenvalues dᵢ, and let cᵢ be its slopes along those axes at 0. The steps can then be integrated out, which leaves

    2·log L(k) = Σᵢ cᵢ²/(φ·(dᵢ + k)) − log(1 + dᵢ/k) + a constant.

The dispersion φ is the deviance over its degrees of freedom, and at least 1. Without it, a large table that the terms
do not quite fit would get spikes of density at its cut points, where a tiny shift can move any share of the cases.

Each Gauss–Newton step first takes the best k. Once that has settled, Newton's method finishes the climb.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats, sums
from tabreg.estimate.families.free.family import NORMAL_IQR, FreeLikelihood, FreeShape
from tabreg.estimate.families.free.spline import MonotoneSpline
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.engine import Clock, Optimum, State, line_search, newton, solve_positive
from tabreg.grouping import group_rows

# The candidates for k, for each case. At the top F is normal to four digits. At the bottom the information still has a
# usable condition number. The criterion is flat enough that five to a decade lose nothing.
_WEIGHTS = np.logspace(-7, 3, 51)
# k usually settles in four to six steps. After this many it is left where it is, as it may swing between neighbours.
_CHOICES = 15
# Movements, as the engine measures them: the longest step, and one short enough to leave the rest to Newton's method.
_LONGEST_STEP = 10.0
_SETTLED = 0.5
_NEWTON_STEPS = 200
# Newton's method usually needs under half as many steps. With this k for each case the ridge is broad enough for it.
_QUICK_STEPS = 20
_BROAD = 1e-2
# A step of this many standard errors is not worth taking.
_AT_THE_TOP = 1e-5
# In the first steps the mean location is held, with this weight for each case. Until h has taken its shape, the
# intercept would run to the mean and drag the knots with it.
_HELD_STEPS = 3
_HOLD = 1e3
# In units of σ, the knots reach at least the first of these to each side of the median, and no further than the second
# into an end bracket, whose bound may be 999999999 for "no limit".
_LEAST_REACH = 0.25
_WIDEST_END = 1.0
# The knots follow the body's spread, down to this share of σ: long tails make σ far larger than the body.
_LEAST_UNIT = 1e-3
# For the quartiles, an exact value has this width in Φ(z): narrow, but clear of the rounding error of the sums.
_NARROWEST = 1e-6


@dataclass(frozen=True)
class _Resolution:
    knots: int
    least_weight: float


# With no covariates, the curve is to pass through each of some 16 cumulative shares. On 966 of the tuning counties of
# `benchmarks/county_incomes.py`, 36 knots miss the median by 1.14% and 52 by 1.07%. At the least k, neighbouring slopes
# of h differ twentyfold as a matter of course, so an empty bracket can be a wall.
_ALONE = _Resolution(52, 0.1)
# With covariates the density at the cut points sets the size of β, so a few cases must not put a spike there. Half the
# knots take half the time, and leave the coverage in `benchmarks/shape_coverage.py` as it is.
_WITH_TERMS = _Resolution(26, 2.5)


def maximise_free(
    base: LocationScale, scale_columns: Floats, normal: Optimum, clock: Clock
) -> tuple[FreeShape, Optimum]:
    """`normal` is the fit of `base`, with the same `scale_columns`."""
    sample, design = normal.likelihood.sample, normal.likelihood.design
    if len(sample.brackets.cuts) < 3:
        detail = "A free distribution needs cases on three cut points or more: two fix only a location and a scale."
        raise InputError("not_identified", detail)
    sigma, slopes = normal.ancillary[0], normal.ancillary[1:]
    resolution = _WITH_TERMS if len(normal.estimates) > 2 else _ALONE
    spline, median = _knots(base, normal, sigma * np.exp(scale_columns @ slopes), resolution.knots)
    family = FreeShape(base, sigma, spline, scale_columns)
    start = np.concatenate([normal.coefficients, np.zeros(family.shapes), slopes])
    start[0] += sigma * median
    likelihood = family.likelihood(sample, design, start)
    state, steps = _choose_smoothing(likelihood, resolution.least_weight, clock)
    likelihood.start = state.parameters
    optimum = _climb(likelihood, clock)
    optimum.iterations += steps
    if not optimum.converged or not np.isfinite(optimum.condition):
        detail = "The free distribution has not converged. Use fewer terms, or a named distribution."
        raise InputError("not_converged", detail)
    return replace(family, smoothing=likelihood.smoothing), optimum


def _climb(likelihood: FreeLikelihood, clock: Clock) -> Optimum:
    """Newton's method, from the likelihood's `start`.

    With many cases and a small k, the shapes that match the counts form a narrow, curved ridge, along which it crawls.
    It then starts again from a large k, and divides that by ten at a time: each maximum is close to the next.
    """
    most = min(_NEWTON_STEPS, clock.limits.max_iterations)
    optimum = newton(likelihood, min(_QUICK_STEPS, most), clock)
    if optimum.converged:
        return optimum
    chosen, iterations = likelihood.smoothing, optimum.iterations
    for power in range(max(int(np.log10(_BROAD * likelihood.sample.n / chosen)), 0), -1, -1):
        likelihood.smoothing = chosen * 10.0**power
        likelihood.start = optimum.state.parameters
        optimum = newton(likelihood, most, clock)
        iterations += optimum.iterations
    optimum.iterations = iterations
    # Along the ridge, rounding error can keep the steps from shrinking.
    remaining = float(optimum.gradient @ solve_positive(optimum.information, optimum.gradient))
    optimum.converged |= remaining < _AT_THE_TOP**2
    return optimum


def _knots(base: LocationScale, normal: Optimum, scales: Floats, count: int) -> tuple[MonotoneSpline, float]:
    """The spline, and the median z of the normal fit, at which it is centred.

    The knots move with the intercept, so they must start near their place.
    """
    sample, eta = normal.likelihood.sample, normal.likelihood.design.dot(normal.coefficients)
    low, high = (base.transform(np.array([sample.lower, sample.upper])) - eta) / scales
    lower, median, upper = _quartiles(low, high, normal.state.weights)
    ends = np.append(low, high)
    ends = ends[np.isfinite(ends)]
    first = max(ends.min(), high.min() - _WIDEST_END) - median
    last = min(ends.max(), low.max() + _WIDEST_END) - median
    unit = np.clip((upper - lower) / NORMAL_IQR, _LEAST_UNIT, 1)
    return MonotoneSpline(min(first, -_LEAST_REACH * unit), max(last, _LEAST_REACH * unit), unit, count), median


def _quartiles(low: Floats, high: Floats, weights: Floats) -> Floats:
    """Of z, if each row's cases are spread over its interval as the normal would have them.

    They are then even in Φ(z), so their cdf is a broken line in it, whose slope changes at each end.
    """
    start, stop = special.ndtr(low), special.ndtr(high)
    stop = np.maximum(stop, start + _NARROWEST)
    points, steps = np.append(start, stop), np.append(weights, -weights) / np.tile(stop - start, 2)
    order = np.argsort(points)
    cdf = np.append(0, np.cumsum(np.cumsum(steps[order])[:-1] * np.diff(points[order])))
    shares = np.interp(np.array([0.25, 0.5, 0.75]) * cdf[-1], cdf, points[order])
    return np.asarray(special.ndtri(np.clip(shares, _NARROWEST, 1 - _NARROWEST)))


def _choose_smoothing(likelihood: FreeLikelihood, least: float, clock: Clock) -> tuple[State, int]:
    """Sets the likelihood's `smoothing`. Gives a point near its maximum, and the number of steps to it."""
    weights = _WEIGHTS * likelihood.sample.n
    weights = weights[weights >= min(least, weights[-1])]
    state = likelihood.at(likelihood.start)
    dispersion = _Dispersion(likelihood)
    totals = likelihood.design.transpose_dot(state.weights)
    hold = _HOLD * np.outer(totals, totals) / totals[0]
    choice = len(weights) - 1
    for steps in range(1, _CHOICES + 1):
        clock.check()
        point, is_held = state.parameters, steps <= _HELD_STEPS
        gradient, information = likelihood.gauss_newton(state)
        information[: len(hold), : len(hold)] += hold * is_held
        sizes, _, slopes = departures(likelihood, information, gradient + information @ point)
        spread = dispersion(state, (sizes / (sizes + weights[choice])).sum())
        criterion = slopes**2 / spread / (sizes + weights[:, None]) - np.log1p(sizes / weights[:, None])
        change = int(criterion.sum(axis=1).argmax()) - choice
        # Later it goes half way, as k and the point that it leads to can otherwise chase each other.
        choice += change if is_held else int(change / 2)
        plain = state.value + likelihood.penalty(point)
        likelihood.smoothing = weights[choice]
        state = replace(state, value=plain - likelihood.penalty(point))
        gradient, information = likelihood.penalised(state, gradient, information)
        step = solve_positive(information, gradient)
        movement = likelihood.movement(point, step)
        state = line_search(likelihood, state, step / max(1, movement / _LONGEST_STEP), clock) or state
        if not is_held and abs(change) <= 1 and movement < _SETTLED:
            break
    return state, steps


class _Dispersion:
    """φ, from the counts of the model's cells by bracket. It is 1 for one cell, and if the brackets are not one set."""

    def __init__(self, likelihood: FreeLikelihood):
        sample, design = likelihood.sample, likelihood.design
        columns = [*design.codes.values(), *design.values.values(), *likelihood.scale_columns.T]
        self.cells, members = group_rows(columns, len(sample))
        self.entries, self.members = group_rows([self.cells, sample.brackets.codes], len(sample))
        # The free counts, less the coefficients and one for σ.
        fitted = likelihood.width + 1 + likelihood.scale_columns.shape[1]
        self.df = len(members) * (len(sample.brackets.lower) - 1) - fitted
        self.applies = len(members) > 1 and not (sample.brackets.overlap or sample.exact.any())

    def __call__(self, state: State, shape_df: float) -> float:
        if not self.applies:
            return 1.0
        observed = sums(self.entries, state.weights)
        expected = sums(self.cells, state.weights)[self.cells[self.members]] * np.exp(state.terms[0, self.members])
        return max(
            1.0, float(2 * special.rel_entr(observed, np.maximum(expected, 1e-300)).sum() / max(self.df - shape_df, 1))
        )


def departures(likelihood: FreeLikelihood, information: Floats, slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """The dᵢ in rising order, their axes as columns of weights on the steps of γ, and the cᵢ.

    The quadratic likelihood is `slopes`′θ − θ′·`information`·θ/2.
    """
    own = likelihood.log_slopes
    # From γ to its first value and its steps.
    joined = np.column_stack([information, slopes])
    joined[own] = np.cumsum(joined[own][::-1], axis=0)[::-1]
    joined[:, own] = np.cumsum(joined[:, own][:, ::-1], axis=1)[:, ::-1]
    steps = np.arange(own.start + 1, own.stop)
    others = np.append(np.arange(own.start + 1), np.arange(likelihood.shapes.stop, len(slopes)))
    profiled = joined[steps] - joined[steps][:, others] @ solve_positive(joined[others][:, others], joined[others])
    sizes, axes = np.linalg.eigh(profiled[:, steps])
    return np.maximum(sizes, 0), axes, axes.T @ profiled[:, -1]
