"""What privacy noise or rounding in a tabulation's rows adds to the variance of a fit's score.

The score Σᵣ nᵣsᵣ is linear in the counts, so errors of variance vᵣ in them add Σᵣ vᵣsᵣsᵣ′. The cut in a row's mean adds
nᵣ²dᵣdᵣ′, where dᵣ is how far one standard deviation of that cut moves sᵣ.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tabreg.documents.fit import FitRequest
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.coding import weight_sensitivity
from tabreg.estimate.design.model import Model
from tabreg.estimate.likelihood.engine import Optimum, Scores, bordered
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.postestimation.within_rows import shifted_scores, shifted_squares
from tabreg.estimate.rounding.cells import count_variances, mean_variances


@dataclass(frozen=True)
class Perturbation:
    cause: Literal["privacy noise", "rounding"]
    meat: Floats  # the covariance of the errors in the total score, and then in the totals X′1 if there are `shifts`
    shifts: Floats | None = None  # as in `Variance`

    def through(self, bread: Floats) -> Floats:
        """The covariance that it adds to the estimates, and then that of the totals."""
        wider = np.eye(len(self.meat))
        wider[: len(bread), : len(bread)] = bread
        return np.asarray(wider @ self.meat @ wider.T)


def coding_shifts(model: Model, request: FitRequest, coefficients: Floats) -> Floats | None:
    """How errors in the totals X′1 move the reported coefficients, if the coding rests on the counts."""
    if request.coding != "weighted" or model.null.size:
        return None
    return weight_sensitivity(model.basis, request, model.coding, coefficients)


def of_counts(
    cause: Literal["privacy noise", "rounding"], scores: Scores, variances: Floats, shifts: Floats | None
) -> Perturbation:
    meat = scores.outer(variances)
    if shifts is not None:
        weighted = replace(
            scores, by_eta=variances * scores.by_eta, by_ancillary=variances[:, None] * scores.by_ancillary
        )
        meat = bordered(meat, weighted.with_design(), scores.design.gram(variances))
    return Perturbation(cause, meat, shifts)


def perturbation_of(problem: FitProblem, solution: Optimum) -> Perturbation | None:
    table = problem.tabulation
    if not (table.noise or table.rounding):
        return None
    scores = solution.likelihood.scores(solution.state)
    shifts = coding_shifts(problem.model, problem.request, solution.coefficients)
    if table.noise:
        return of_counts("privacy noise", scores, np.full(len(problem.sample), problem.noise_sd**2), shifts)
    perturbation = of_counts("rounding", scores, rounding_variances(problem, solution), shifts)
    cuts = np.sqrt(mean_variances(table)[problem.sample.rows]) * problem.sample.exact
    if cuts.any():
        size = len(solution.estimates)
        perturbation.meat[:size, :size] += _of_means(problem, solution, cuts)
    return perturbation


def rounding_variances(problem: FitProblem, solution: Optimum) -> Floats:
    """Of each row's count."""
    return count_variances(problem.tabulation, problem.sample.rows, np.exp(np.minimum(solution.state.terms[0], 0)))


def _of_means(problem: FitProblem, solution: Optimum, cuts: Floats) -> Floats:
    low, high = (shifted_scores(problem, solution, problem.sample, by) for by in (-cuts / 2, cuts / 2))
    return shifted_squares(problem, solution, high - low, problem.sample.count**2)
