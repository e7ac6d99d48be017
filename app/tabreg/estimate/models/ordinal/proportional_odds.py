"""The score test of proportional odds, or for another link of parallel lines (Peterson and Harrell 1990).

The wider model gives the gap between each two thresholds slopes of its own, gⱼ + x′δⱼ, so that each threshold has its
own coefficients. One Newton step from δ = 0 gives δ̃, and δ̃′V⁻¹δ̃ is the score statistic. With V from the ordinary
covariance routine it allows for sandwiches, designs, noise and two-way tables. The wider model is never fitted, so
its lines cannot cross.
"""

from dataclasses import replace

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.likelihood import ChiSquareTest
from tabreg.estimate.arrays import Flags, Floats, independent_columns
from tabreg.estimate.families.cumulative import Cumulative, Gaps
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, Scores, State
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.hypotheses import chi_square

# Rows times the wider model's parameters. Up to the first the test takes under a tenth of a second, and is made
# unasked. So many figures cost about as much as a table's cell.
_UNASKED = 1_000_000
_FIGURES_PER_CELL = 10


def proportional_odds_test(problem: FitProblem, best: Optimum, asked: bool | None) -> ChiSquareTest | None:
    family, size = problem.family, problem.model.size * (len(best.ancillary) + 1)
    if asked is False or (asked is None and max(len(problem.sample), size) * size > _UNASKED):
        return None
    if not isinstance(family, Cumulative) or problem.model.size == 1 or not len(best.ancillary):
        message = "Proportional odds can be tested only with covariates, three categories and a constant scale."
        problem.warnings.extend([Notice(code="no_test", message=message)] * bool(asked))
        return None
    limits, what = problem.clock.limits, "The test of proportional odds is too large"
    limits.require("max_parameters", size, what)
    limits.require("max_cells", len(problem.sample) * size / _FIGURES_PER_CELL, what)
    wider = Optimum.at_start(_OwnSlopes(family, best), 0)
    # A level with no case near a threshold has no slope there.
    if not (kept := independent_columns(wider.information)).all():
        wider = Optimum.at_start(_OwnSlopes(family, best, kept[len(best.estimates) :]), 0)
    variance = variance_of(replace(problem, warnings=[]), wider)
    slopes = np.eye(len(wider.estimates))[len(best.estimates) :]
    return chi_square("score", variance.wald(slopes, variance.classical @ wider.gradient), len(slopes))


class _OwnSlopes(Likelihood):
    """At δ = 0 only. A row's z and width w are linear in the parameters, with the slopes `by_z` and `by_w`."""

    def __init__(self, family: Cumulative, best: Optimum, kept: Flags | slice = slice(None)):
        super().__init__(best.likelihood.sample, best.likelihood.design)
        gaps, x = Gaps(family, self.sample), self.design.dense()

        def slopes(by_eta: float, by_gap: Floats) -> Floats:
            by_gap = by_gap[self.sample.brackets.codes]
            return np.hstack([by_eta * x, by_gap, (by_gap[:, :, None] * x[:, None, 1:]).reshape(len(x), -1)[:, kept]])

        self.by_z, self.by_w = slopes(-1, gaps.near), slopes(0, gaps.span)
        self.terms = best.state.terms
        self.start = np.pad(best.estimates, (0, self.by_z.shape[1] - len(best.estimates)))

    def row_terms(self, parameters: Floats) -> Floats:
        return self.terms

    def row_scores(self, state: State) -> Scores:
        scores = self.terms[1, :, None] * self.by_z + self.terms[2, :, None] * self.by_w
        return Scores(self.design, -self.terms[1], scores[:, self.width :])

    def total_derivatives(self, state: State) -> tuple[Floats, Floats]:
        z, w, zz, zw, ww = (self.terms[1:] * state.weights)[:, :, None]
        hessian = self.by_z.T @ (zz * self.by_z + zw * self.by_w) + self.by_w.T @ (zw * self.by_z + ww * self.by_w)
        return z[:, 0] @ self.by_z + w[:, 0] @ self.by_w, hessian

    def estimates(self, parameters: Floats) -> tuple[Floats, Floats]:
        return parameters, np.eye(len(parameters))
