"""The scores of cases that a row gives only by their mean and variance, as between a Tobit fit's limits.

A normal case's score is quadratic in its outcome. With u the outcome standardised within its row, it is

    s = s̄ + a·u + b·(u² − 1),    so    E[ss′] = s̄s̄′ + (a + γb)(a + γb)′ + (κ − 1 − γ²)bb′,

for the row's skewness γ and kurtosis κ. No table has those. They are taken from the distribution that has the row's
mean and variance and ends at the nearer limit: the truncated normal, as the model says, while the standard deviation is
under the mean's distance from the limit, and past that the gamma. The two meet in the exponential.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.engine import Optimum, Scores
from tabreg.estimate.likelihood.problem import FitProblem
from tabreg.estimate.likelihood.sample import Sample

# Points of truncation, from where the normal is whole to where it is within 2% of the exponential.
_TRUNCATIONS = np.linspace(-6, 8, 57)
ASSUMED_TAILS = Notice(
    code="assumed_tails",
    message="These errors need the skewness and kurtosis within each cell, which the table does not give, so they are "
    "assumed. If the outcome has a few very large values, the true errors may be twice these. A model that the "
    "custodian declares has exact ones.",
)


def shifted_scores(problem: FitProblem, solution: Optimum, sample: Sample, by: Floats) -> Floats:
    """At the estimates, with each row's outcome moved `by` so much. A row has `by_eta`, and then `by_ancillary`."""
    moved = replace(sample, lower=sample.lower + by, upper=sample.upper + by)
    likelihood = problem.family.likelihood(moved, problem.design, solution.estimates)
    scores = likelihood.scores(likelihood.at(likelihood.start))
    return np.nan_to_num(np.column_stack([scores.by_eta, scores.by_ancillary]))


def shifted_squares(problem: FitProblem, solution: Optimum, moves: Floats, weights: Floats) -> Floats:
    """Σ w·mm′ for differences m of `shifted_scores`, in the solution's own parameters."""
    # Those likelihoods measure their parameters from the estimates, and the solution's from where it started.
    other = problem.family.likelihood(problem.sample, problem.design, solution.estimates)
    change = np.linalg.solve(
        other.estimates(other.start)[1], solution.likelihood.estimates(solution.state.parameters)[1]
    )
    return np.asarray(change.T @ Scores(problem.design, moves[:, 0], moves[:, 1:]).outer(weights) @ change)


def within_squares(problem: FitProblem, solution: Optimum) -> Floats:
    """What the spread within the rows adds to Σss′."""
    sample = problem.sample
    spreads = np.sqrt(sample.variance)
    points = replace(sample, variance=np.zeros(len(sample)))
    below, middle, above = (shifted_scores(problem, solution, points, by * spreads) for by in (-1, 0, 1))
    linear = (above - below) / 2
    quadratic = (above + below) / 2 - middle
    skewness, kurtosis = _shapes(sample, spreads)
    together = shifted_squares(problem, solution, linear + skewness[:, None] * quadratic, sample.count)
    return together + shifted_squares(problem, solution, quadratic, sample.count * (kurtosis - 1 - skewness**2))


def _shapes(sample: Sample, spreads: Floats) -> tuple[Floats, Floats]:
    """γ and κ. The limits are those of the rows that are at one."""
    means = np.where(sample.exact, sample.lower, 0)
    above = means - sample.upper[np.isinf(sample.lower)].min(initial=np.inf)
    below = sample.lower[np.isinf(sample.upper)].max(initial=-np.inf) - means
    above, below = (np.where(each > 0, each, np.inf) for each in (above, below))
    variation = spreads / np.minimum(above, below)
    known, skewness, kurtosis = _truncated_normals()
    is_gamma = variation > known[-1]
    skewness = np.where(is_gamma, 2 * variation, np.interp(variation, known, skewness))
    kurtosis = np.where(is_gamma, 3 + 6 * variation**2, np.interp(variation, known, kurtosis))
    return np.where(above <= below, skewness, -skewness), kurtosis


def _truncated_normals() -> tuple[Floats, Floats, Floats]:
    """The coefficient of variation, γ and κ of z − t, given z > t. Its moments have mₖ = (k − 1)mₖ₋₂ − t·mₖ₋₁."""
    t = _TRUNCATIONS
    m1 = np.sqrt(2 / np.pi) / special.erfcx(t / np.sqrt(2)) - t
    m2 = 1 - t * m1
    m3 = 2 * m1 - t * m2
    m4 = 3 * m2 - t * m3
    variance = m2 - m1**2
    third = m3 - 3 * m1 * m2 + 2 * m1**3
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return np.sqrt(variance) / m1, third / variance**1.5, fourth / variance**2
