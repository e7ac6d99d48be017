"""Iterated least squares for a normal outcome: EM, Stewart's variant of its step, and Sheppard's approximation.

Given its bracket, a case's z = (y − x′β)/σ has the mean κ and the variance v. With ỹ = x′β + σκ, every step takes
β⁺ = (X′X)⁻¹X′ỹ, and has the residual sum of squares R = Σ(ỹ − x′β⁺)². Sums are over cases. Numbers are de Leeuw's.
"""

from collections.abc import Callable

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.engine import solve_positive
from tabreg.estimate.likelihood.problem import FitProblem

# The distance left to the fixed point, in units of σ: the same tolerance as Newton's method has.
_CONVERGED = 1e-9


class Iterations:
    """Each step takes the coefficients and σ, and gives the next. X′X is inverted once."""

    def __init__(self, problem: FitProblem):
        self.problem = problem
        self.count = problem.sample.count
        self.inverse = solve_positive(problem.design.gram(self.count), np.eye(problem.model.size))
        self.trace: list[float] = []  # the log-likelihood before each step

    def _expectations(self, estimates: Floats) -> tuple[Floats, Floats]:
        """The E-step: the mean and the variance of each row's z, given its bracket."""
        likelihood = self.problem.family.likelihood(self.problem.sample, self.problem.design, estimates)
        state = likelihood.at(likelihood.start)
        self.trace.append(state.value)
        return state.terms[1], 1 + state.terms[3]

    def _regress(self, estimates: Floats, means: Floats) -> tuple[Floats, float]:
        """De Leeuw's (16), and the residual sum of squares in units of the old σ²."""
        step = self.inverse @ self.problem.design.transpose_dot(self.count * means)
        squares = (means - self.problem.design.dot(step)) ** 2 + self.problem.sample.variance / estimates[-1] ** 2
        return estimates[:-1] + estimates[-1] * step, float(self.count @ squares)

    def em_step(self, estimates: Floats) -> Floats:
        """σ⁺² = (σ²Σv + R)/n: de Leeuw's (17), which never lowers the likelihood."""
        means, variances = self._expectations(estimates)
        coefficients, squares = self._regress(estimates, means)
        return np.append(coefficients, estimates[-1] * np.sqrt((self.count @ variances + squares) / self.count.sum()))

    def stewart_step(self, estimates: Floats) -> Floats:
        """σ⁺² = R/d, with d = Σ(1 − v): (18). Often quicker to EM's fixed point, but it may lower the likelihood."""
        means, variances = self._expectations(estimates)
        coefficients, squares = self._regress(estimates, means)
        return np.append(coefficients, estimates[-1] * np.sqrt(squares / (self.count @ (1 - variances))))

    def sheppard_step(self, estimates: Floats, low: Floats, high: Floats) -> Floats:
        """Towards the root of de Leeuw's (22) and (24). An open bracket, with no midpoint, keeps exact moments.

        For a midpoint m and a width δ, let r = (m − x′β)/σ and c = δ²/12σ². Then E(z) ≈ (1 − c)·r and
        E(z²) ≈ c + (1 − 2c)·r².
        """
        means, variances = self._expectations(estimates)
        sigma = estimates[-1]
        closed = np.isfinite(high - low)
        residual = ((low + high) / 2 - self.problem.design.dot(estimates[:-1])) / sigma
        correction = ((high - low) / sigma) ** 2 / 12
        squares = np.where(closed, correction + (1 - 2 * correction) * residual**2, variances + means**2)
        variance = (self.count @ (squares * sigma**2 + self.problem.sample.variance)) / self.count.sum()
        if correction[closed].max(initial=0) >= 1 or not variance > 0:
            detail = "The brackets are too wide against σ for Sheppard's equations to have a root. Use `ml`."
            raise InputError("no_approximation", detail)
        coefficients = self._regress(estimates, np.where(closed, (1 - correction) * residual, means))[0]
        return np.append(coefficients, np.sqrt(variance))

    def converge(self, step: Callable[[Floats], Floats], estimates: Floats) -> Floats:
        """Convergence is linear, so the distance still to go is the last change over one less the rate."""
        design, clock = self.problem.design, self.problem.clock
        previous = np.inf
        # A change below the rounding error of η cannot be measured.
        floor = 1e-15 * (10 + np.abs(design.dot(estimates[:-1])).max() / estimates[-1])
        while True:
            clock.check()
            clock.limits.require("max_iterations", len(self.trace) + 1, "The fit has not converged", "Use `ml`.")
            before, estimates = estimates, step(estimates)
            moved = estimates - before
            change = max(np.abs(design.dot(moved[:-1])).max(), abs(moved[-1])) / estimates[-1]
            if change < floor or change < _CONVERGED * (1 - change / previous):
                return estimates
            previous = change
