"""The covariance of the estimates: the inverse information, Stata's sandwiches, and the term for privacy noise."""

from dataclasses import dataclass

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import Covariance
from tabreg.estimate.arrays import Floats, sums
from tabreg.estimate.design.coding import weight_sensitivity
from tabreg.estimate.design.columns import FEW_CLUSTERS, cluster_codes
from tabreg.estimate.likelihood.engine import Optimum, Scores, bordered, solve_positive
from tabreg.estimate.likelihood.problem import FitProblem

_CLUSTERS_AT_ONCE = 4096
_DESCRIPTIONS = {
    "classical": "The inverse of the observed information",
    "robust": "The sandwich of the observed information and the cases' scores, times n/(n − 1)",
    "clustered": "The sandwich of the observed information and the clusters' scores, times G/(G − 1)",
}


@dataclass(frozen=True)
class Variance:
    """`total` and `noise` cover the estimates, and then an error for each column of `shifts`.

    Weighted coding centres each factor on the counts. When those are noisy, the errors are those of the totals X′1, and
    `shifts` says how they move each reported coefficient.
    """

    inverse: Floats  # of the information
    total: Floats
    noise: Floats | None
    shifts: Floats
    kind: Covariance
    description: str
    clusters: int | None = None

    @property
    def matrix(self) -> Floats:
        size = len(self.total) - self.shifts.shape[1]
        return self.total[:size, :size]


def variance_of(problem: FitProblem, solution: Optimum) -> Variance:
    kind: Covariance = "clustered" if problem.request.cluster else problem.request.covariance
    likelihood, ancillary = solution.likelihood, len(solution.ancillary)
    if kind != "classical" or problem.noise_sd:
        what = "The table has too many rows and categories for sandwich errors"
        problem.clock.limits.require("max_cells", len(problem.sample) * ancillary / 25, what)
    jacobian = likelihood.estimates(solution.state.parameters)[1]
    bread = solve_positive(solution.information, jacobian.T).T
    inverse, clusters, description = bread @ jacobian.T, None, _DESCRIPTIONS[kind]
    if kind == "classical":
        sampling = inverse
    elif kind == "robust":
        sampling = bread @ _robust_meat(problem, solution) @ bread.T
    else:
        meat, clusters = _cluster_meat(problem, likelihood.scores(solution.state))
        sampling = bread @ meat @ bread.T
    if not problem.noise_sd:
        shifts = np.zeros((len(problem.model.coding.rows), 0))
        return Variance(inverse, sampling, None, shifts, kind, description, clusters)
    noise, shifts = _noise(problem, solution, bread)
    total = noise.copy()
    # The clusters' scores are made from the noisy counts, so they hold the noise already.
    total[: len(bread), : len(bread)] = sampling if clusters else sampling + noise[: len(bread), : len(bread)]
    return Variance(inverse, total, noise, shifts, kind, f"{description}, with the privacy noise's variance", clusters)


def _robust_meat(problem: FitProblem, solution: Optimum) -> Floats:
    sample = solution.likelihood.sample
    if sample.n <= 1:
        raise InputError("invalid_covariance", "Robust errors need counts that sum to more than 1: they are cases.")
    if sample.variance.any():
        message = (
            "Robust errors depend on the skewness and kurtosis within each cell, which means and variances do not "
            "give. Those of the fitted distribution stand in, so the errors are close to those of the rows, not equal."
        )
        problem.warn(Notice(code="approximate_robust_errors", message=message))
    return solution.likelihood.score_squares(solution.state) * (sample.n / (sample.n - 1))


def _cluster_meat(problem: FitProblem, scores: Scores) -> tuple[Floats, int]:
    sample, table = problem.sample, problem.tabulation
    codes, clusters = cluster_codes(table, problem.request.cluster, sums(sample.rows, sample.weight, len(table.count)))
    batches, within = np.divmod(codes[sample.rows], _CLUSTERS_AT_ONCE)
    meat = np.zeros((problem.model.size + scores.by_ancillary.shape[1],) * 2)
    for batch in range(batches.max() + 1):
        problem.clock.check()
        rows, size = np.flatnonzero(batches == batch), min(clusters, _CLUSTERS_AT_ONCE)
        totals = scores.take(rows).group_sums(sample.count[rows], within[rows], size)
        meat += totals.T @ totals
    if clusters < max(FEW_CLUSTERS, len(meat) + 1) or problem.request.cluster in problem.model.basis.factors:
        message = (
            f"There are {clusters} clusters for {len(meat)} parameters. With few clusters, and for the effects of the "
            "clusters themselves, clustered errors are too small."
        )
        problem.warn(Notice(code="few_clusters", message=message))
    return meat * (clusters / (clusters - 1)), clusters


def _noise(problem: FitProblem, solution: Optimum, bread: Floats) -> tuple[Floats, Floats]:
    """The score is linear in the counts, so a count's noise moves the estimates by the bread times its row's score."""
    scores, model, ones = solution.likelihood.scores(solution.state), problem.model, np.ones(len(problem.sample))
    meat, shifts = scores.outer(ones), np.zeros((len(model.coding.rows), 0))
    if problem.request.coding == "weighted" and not model.null.size:
        shifts = weight_sensitivity(model.basis, problem.request, model.coding, solution.coefficients)
        meat = bordered(meat, scores.with_design(), scores.design.gram(ones))
    wider = np.eye(len(meat))
    wider[: len(bread), : len(bread)] = bread
    return problem.noise_sd**2 * (wider @ meat @ wider.T), shifts
