"""The maximum of a likelihood, or the reason why there is none."""

from dataclasses import replace

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.design import Design
from tabreg.estimate.likelihood.continuous import Continuous, LinearMean
from tabreg.estimate.likelihood.engine import Clock, Solution, newton
from tabreg.estimate.likelihood.family import Family, least_squares
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import find_separation, perfect_fit, separated

# A finite maximum is nearly always reached in the first round. Each later one is scaled afresh where the last ended.
_ROUNDS = (25, 100, 400)
# Past this, a separating direction could hide in rounding error; past the second, standard errors lose their digits.
_SUSPECT = 1e8
_SINGULAR = 1e13


def require_identified(family: Family, sample: Sample, design: Design) -> None:
    """With only open brackets, σ is told from the coefficients by cut points that the covariates do not explain."""
    ends = family.ends(sample)
    if ends.extras < 0:
        raise InputError("not_identified", "Every case is in one category, so there is nothing to explain.")
    if not isinstance(family, Continuous) or not family.scaled or np.isfinite(ends.high - ends.low).any():
        return
    cuts = np.where(np.isfinite(ends.low), ends.low, ends.high)
    if least_squares(design, np.ones(len(cuts)), cuts)[1] < 1e-20:
        detail = (
            "A single cut point, or one that the covariates determine, cannot fix both the coefficients and σ. "
            "The ordinal fit estimates their ratio."
        )
        raise InputError("not_identified", detail)


def maximise(family: Family, sample: Sample, design: Design, clock: Clock, larger: Solution | None = None) -> Solution:
    estimates, iterations = family.guess(sample, design, larger), 0
    for number, most in enumerate(_ROUNDS):
        allowed = min(most, clock.limits.max_iterations - iterations)
        solution = newton(family.likelihood(sample, design, estimates), allowed, clock)
        iterations += solution.iterations
        sound = solution.converged and solution.condition < _SUSPECT
        if not sound and number == 0 and (separation := find_separation(family, sample, design, clock)):
            raise separation
        if sound or (solution.converged and number > 0) or not _can_restart(solution):
            break
        estimates = solution.estimates
    if isinstance(family, Continuous):
        _refuse_boundary(family, solution)
    if not solution.converged or solution.condition > _SINGULAR:
        raise _failure(solution, iterations, clock)
    solution.iterations = iterations
    return solution


def _can_restart(solution: Solution) -> bool:
    return bool(np.isfinite(solution.estimates).all() and (solution.extras > 0).all())


def _refuse_boundary(family: Continuous, solution: Solution) -> None:
    sample, index = solution.likelihood.sample, solution.likelihood.design.dot(solution.coefficients)
    sigma = family.sigma(solution.extras)
    if isinstance(family, LinearMean):
        # Where the lowest bracket is certain, the likelihood is flat all the way to a mean of 0.
        if (index <= 0).any():
            detail = "The best fit needs a mean of 0 or less in some cells, which `log_linear` would avoid."
            raise separated(detail, index <= 0)
    elif 0 < sigma < 4e-16 * np.abs(index).max() + 1e-13 * np.ptp(index):
        raise perfect_fit()
    ends = family.ends(sample)
    if family.scaled and not np.isfinite(ends.high - ends.low).any():
        known = np.where(np.isfinite(ends.low), sample.lower, sample.upper)
        if not 0 < sigma < 1e6 * np.ptp(family.transform(known)):
            detail = (
                "Every case is in an open bracket, and the share below a cut point does not rise with the cut point, "
                "so σ has no finite estimate. The ordinal fit needs none."
            )
            raise InputError("not_identified", detail)


def _failure(solution: Solution, iterations: int, clock: Clock) -> InputError:
    if not solution.converged and iterations >= clock.limits.max_iterations:
        clock.limits.require("max_iterations", iterations + 1, "The fit has not converged")
    if solution.condition > _SINGULAR:
        detail = (
            "The likelihood is too flat in some direction to fix every parameter. Look for covariates that are nearly "
            "collinear, a bracket whose counts are all pooled, or a distribution that is far from the data."
        )
        return InputError("not_identified", detail)
    detail = f"The fit has not converged after {iterations} iterations. Try fewer terms or another distribution."
    return InputError("not_converged", detail)


def maximise_null(family: Family, sample: Sample, design: Design, clock: Clock) -> Solution:
    """The model with no covariates, for which rows with the same bracket are one row."""
    if not len(sample.pools[0]):
        brackets = sample.brackets
        totals = brackets.totals(sample.count)
        within = brackets.totals(sample.count * sample.variance) / totals
        sample = replace(Sample.of(totals, brackets.lower, brackets.upper), variance=within)
        design = design.take(np.arange(len(sample)))
    return maximise(family, sample, replace(design, kept=np.arange(len(design.kept)) == 0), clock)
