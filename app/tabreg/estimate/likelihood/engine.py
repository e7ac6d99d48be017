"""One likelihood for every fit, and Newton's method for its maximum.

A `Likelihood` has parameters of its own, chosen to be concave and well scaled: one for each column of the design, and
then the ancillary ones. With gradient g and observed information H, the negative Hessian, a step is H⁻¹g, halved until
the likelihood does not fall.

Rows in a pool are known only by their total n, and add n·log Σⱼ exp ℓⱼ. Its gradient is that of the rows with counts
wⱼ = n·exp ℓⱼ / Σ exp ℓ. Its information is theirs less Σ wⱼ(sⱼ − s̄)(sⱼ − s̄)′, for scores s with weighted mean s̄
(Louis, 1982, JRSS B 44, 226–233).
"""

import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from tabreg.documents.limits import Limits
from tabreg.estimate.arrays import Codes, Floats, sums
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.sample import Sample

# Steps are measured by `Likelihood.movement`, so that convergence does not depend on the size of the counts.
_CONVERGED = 1e-9
# Newton's steps shrink quadratically, so one this small that has not halved is rounding error.
_ROUNDING_FLOOR = 1e-6
# A move of 20 standard deviations crosses any distribution here. A longer one only overflows.
_LONGEST_STEP = 20.0
# Enough to bring the longest step below `_CONVERGED`.
_HALVINGS = 40
# The rounding error of a sum of millions of log-probabilities, as a share of its size.
_SUM_ERROR = 1e-11
# At a unit diagonal, a smaller eigenvalue is rounding error.
_LEAST_EIGENVALUE = 1e-14


@dataclass(frozen=True)
class Clock:
    limits: Limits
    started: float = field(default_factory=time.monotonic)

    def check(self) -> None:
        advice = "Use fewer terms or cells, or ask for less: tests of terms, marginal effects and rankings all cost."
        self.limits.require("max_fit_seconds", time.monotonic() - self.started, "The fit took too long", advice)


@dataclass(frozen=True)
class State:
    """The likelihood at one point."""

    parameters: Floats
    value: float
    terms: Floats  # each row's log-probability, and then whatever its derivatives are made from
    weights: Floats  # the counts, with a pool's shared out by probability


@dataclass(frozen=True)
class Scores:
    """The gradient s of one case in each row: the design's row times `by_eta`, and then `by_ancillary`."""

    design: Design
    by_eta: Floats
    by_ancillary: Floats  # (rows, ancillary parameters)

    def outer(self, weights: Floats) -> Floats:
        """Σ w·ss′."""
        weighted = weights * self.by_eta
        gram = self.design.gram(weighted * self.by_eta)
        cross = self.design.cross(weighted[:, None] * self.by_ancillary).T
        corner = self.by_ancillary.T @ (weights[:, None] * self.by_ancillary)
        return bordered(gram, cross, corner)

    def group_sums(self, weights: Floats, groups: Codes, size: int) -> Floats:
        """Σ w·s within each of `size` groups of rows, as (groups, parameters)."""
        by_design = self.design.group_sums(weights * self.by_eta, groups, size)
        return np.column_stack([by_design, *(sums(groups, weights * each, size) for each in self.by_ancillary.T)])

    def with_design(self) -> Floats:
        """Σ x·s′ over the rows x of the design, as (columns, parameters)."""
        return np.column_stack([self.design.gram(self.by_eta), self.design.cross(self.by_ancillary)])

    def take(self, rows: Codes) -> "Scores":
        return Scores(self.design.take(rows), self.by_eta[rows], self.by_ancillary[rows])


def bordered(gram: Floats, cross: Floats, corner: Floats) -> Floats:
    return np.vstack([np.hstack([gram, cross.T]), np.hstack([cross, corner])])


class Likelihood(ABC):
    """Built at some estimates, which its own parameters `start` stand for."""

    start: Floats

    def __init__(self, sample: Sample, design: Design):
        self.sample = sample
        self.design = design
        self.width = int(design.kept.sum())

    @abstractmethod
    def row_terms(self, parameters: Floats) -> Floats:
        """`State.terms`."""

    @abstractmethod
    def row_scores(self, state: State) -> Scores: ...

    @abstractmethod
    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        """The gradient and Hessian of the rows' log-probabilities, summed with the state's weights."""

    @abstractmethod
    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The coefficients and ancillary parameters in the outcome's units, and their Jacobian."""

    def movement(self, parameters: Floats, step: Floats) -> float:
        """The largest relative change that a step makes to any row's linear predictor, or an ancillary parameter."""
        change = np.abs(self.design.dot(step[: self.width])) / self.unit(self.design.dot(parameters[: self.width]))
        return float(np.abs(step / parameters)[self.width :].max(initial=change.max()))

    def unit(self, eta: Floats) -> Floats:
        """What a change in each row's linear predictor is measured against."""
        return 1 + np.abs(eta)

    def penalty(self, parameters: Floats) -> float:
        """What a likelihood that smooths has taken off `State.value`."""
        return 0.0

    def degrees_of_freedom(self, state: State) -> float:
        """The number of parameters, or the effective number where there is a penalty."""
        return len(state.parameters)

    def at(self, parameters: Floats) -> State:
        terms = self.row_terms(parameters)
        values = terms[0]
        weights = self.sample.count
        members, pool = self.sample.pools
        if len(members):
            totals = np.full(pool.max() + 1, -np.inf)
            np.logaddexp.at(totals, pool, values[members])
            values, weights = values.copy(), weights.copy()
            weights[members] = sums(pool, weights[members])[pool] * np.exp(values[members] - totals[pool])
            values[members] = totals[pool]
        return State(parameters, float((self.sample.count * values).sum()), terms, weights)

    def scores(self, state: State) -> Scores:
        """As `row_scores`, but each row of a pool has the pool's score."""
        scores = self.row_scores(state)
        members, pool = self.sample.pools
        if not len(members):
            return scores
        shares = state.weights[members] / sums(pool, state.weights[members])[pool]
        columns = np.column_stack([scores.by_eta, scores.by_ancillary])
        for column in columns.T:
            column[members] = sums(pool, shares * column[members])[pool]
        return Scores(self.design, columns[:, 0], columns[:, 1:])

    def score_squares(self, state: State) -> Floats:
        """The sum over cases of the score's outer product."""
        return self.scores(state).outer(self.sample.count)

    def derivatives(self, state: State) -> tuple[Floats, Floats]:
        """The gradient and the observed information."""
        gradient, hessian = self.total_derivatives(state)
        if len(self.sample.pools[0]):
            # Not knowing the bracket loses the variance of the score within the pool.
            own, pooled = self.row_scores(state), self.scores(state)
            hessian += Scores(self.design, own.by_eta - pooled.by_eta, own.by_ancillary - pooled.by_ancillary).outer(
                state.weights
            )
        return gradient, -hessian


@dataclass
class Optimum:
    """Where a climb ended. It is a maximum if it has `converged`."""

    likelihood: Likelihood
    state: State
    gradient: Floats
    information: Floats
    iterations: int
    converged: bool

    @classmethod
    def at_start(cls, likelihood: Likelihood, iterations: int) -> "Optimum":
        """For estimates that came from elsewhere."""
        state = likelihood.at(likelihood.start)
        return cls(likelihood, state, *likelihood.derivatives(state), iterations, converged=True)

    @cached_property
    def estimates(self) -> Floats:
        return self.likelihood.estimates(self.state.parameters)[0]

    @property
    def log_likelihood(self) -> float:
        return self.state.value + self.likelihood.penalty(self.state.parameters)

    @cached_property
    def degrees_of_freedom(self) -> float:
        return self.likelihood.degrees_of_freedom(self.state)

    @property
    def coefficients(self) -> Floats:
        return self.estimates[: self.likelihood.width]

    @property
    def ancillary(self) -> Floats:
        return self.estimates[self.likelihood.width :]

    @cached_property
    def condition(self) -> float:
        """Infinite unless the information is positive definite."""
        unit = _unit_diagonal(self.information)[0]
        if not np.isfinite(unit).all():
            return np.inf
        eigenvalues = np.linalg.eigvalsh(unit)
        return float(eigenvalues[-1] / eigenvalues[0]) if eigenvalues[0] > 0 else np.inf


def _unit_diagonal(matrix: Floats) -> tuple[Floats, Floats]:
    size = np.abs(matrix.diagonal())
    scale = np.where(size > 0, size, 1.0) ** -0.5
    return matrix * scale * scale[:, None], scale


def solve_positive(matrix: Floats, right: Floats) -> Floats:
    """Solves by Cholesky. A matrix that is not positive definite has its eigenvalues made so, which turns a Newton step
    uphill. NaN if the matrix is not finite."""
    unit, scale = _unit_diagonal(matrix)
    if not np.isfinite(unit).all():
        return np.full(right.shape, np.nan)
    scaled = (right.T * scale).T
    _, solved, failed = lapack.dposv(unit, scaled)
    if failed:
        sizes, axes = np.linalg.eigh(unit)
        solved = (axes / np.maximum(np.abs(sizes), _LEAST_EIGENVALUE)) @ (axes.T @ scaled)
    return np.asarray(solved.T * scale).T


def newton(likelihood: Likelihood, most_iterations: int, clock: Clock) -> Optimum:
    state = likelihood.at(likelihood.start)
    previous = np.inf
    iterations = 0
    while True:
        clock.check()
        gradient, information = likelihood.derivatives(state)
        step = solve_positive(information, gradient)
        movement = likelihood.movement(state.parameters, step) if np.isfinite(state.value) else np.nan
        converged = movement < _CONVERGED or previous / 2 < movement < _ROUNDING_FLOOR
        finished = converged or iterations >= most_iterations or not np.isfinite(movement)
        better = None if finished else line_search(likelihood, state, step * min(1, _LONGEST_STEP / movement), clock)
        if better is None:
            return Optimum(likelihood, state, gradient, information, iterations, converged)
        state = better
        previous = movement
        iterations += 1


def line_search(likelihood: Likelihood, state: State, step: Floats, clock: Clock) -> State | None:
    # Near the maximum a true gain is smaller than the rounding error of the sum.
    lowest = state.value - _SUM_ERROR * (abs(state.value) + np.abs(likelihood.sample.count).sum())
    for halving in range(_HALVINGS):
        trial = likelihood.at(state.parameters + step / 2**halving)
        if lowest <= trial.value < np.inf:
            return trial
        clock.check()
    return None
