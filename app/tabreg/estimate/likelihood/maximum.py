"""The maximum of a likelihood, or the reason why there is none."""

from dataclasses import replace
from functools import cache

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.families.location_scale import LinearMean, LocationScale, location_scale_family
from tabreg.estimate.likelihood.engine import Clock, Optimum, newton
from tabreg.estimate.likelihood.family import Family, least_squares
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import find_separation, perfect_fit, separated

# A finite maximum is nearly always reached in the first round. Each later one is scaled afresh where the last ended.
_ROUNDS = (25, 100, 400)
# Past this, a separating direction could hide in rounding error; past the second, standard errors lose their digits.
_SUSPECT = 1e8
_SINGULAR = 1e13
# A linear mean with up to this many coefficients is fitted again from equal means.
_SECOND_START = 100


def require_identified(family: Family, sample: Sample, design: Design) -> None:
    """With only open brackets, σ is told from the coefficients by cut points that the covariates do not explain."""
    ends = family.ends(sample)
    if ends.ancillary < 0:
        raise InputError("not_identified", "Every case is in one category, so there is nothing to explain.")
    if not isinstance(family, LocationScale) or not family.scaled or not ends.all_open:
        return
    cuts = np.where(np.isfinite(ends.low), ends.low, ends.high)[sample.brackets.codes]
    if least_squares(design, np.ones(len(cuts)), cuts)[1] < 1e-20:
        detail = (
            "A single cut point, or one that the covariates determine, cannot fix both the coefficients and σ. "
            "The ordinal fit estimates their ratio."
        )
        raise InputError("not_identified", detail)


def maximise(family: Family, sample: Sample, design: Design, clock: Clock, larger: Optimum | None = None) -> Optimum:
    """A `larger` model's solution gives a start, and shows that there is no separation."""

    @cache
    def refuse_separation() -> None:
        if larger is None and (separation := find_separation(family, sample, design, clock)):
            raise separation

    def climb(estimates: Floats) -> Optimum:
        iterations = 0
        for number, most in enumerate(_ROUNDS):
            allowed = min(most, clock.limits.max_iterations - iterations)
            solution = newton(family.likelihood(sample, design, estimates), allowed, clock)
            solution.iterations = iterations = iterations + solution.iterations
            if solution.converged and (solution.condition < _SUSPECT or number > 0):
                break
            refuse_separation()
            if not _can_restart(solution):
                break
            estimates = solution.estimates
        return solution

    start = family.guess(sample, design, larger)
    solution = climb(start)
    # A linear mean's likelihood is not concave, so a local maximum proves nothing.
    width = len(solution.coefficients) if isinstance(family, LinearMean) else 0
    if width and len(solution.ancillary) and larger is None and not _normal_has_maximum(sample, design, clock):
        refuse_separation()
    if 1 < width <= _SECOND_START:
        start[1:width], start[0] = 0, design.dot(start[:width]).max()
        other = climb(start)
        solution = other if other.state.value > solution.state.value + 1e-9 * abs(solution.state.value) else solution
    if isinstance(family, LocationScale):
        _refuse_boundary(family, solution)
    if not solution.converged or _is_flat(solution):
        raise _failure(solution, clock)
    return solution


def _normal_has_maximum(sample: Sample, design: Design, clock: Clock) -> bool:
    """A quick proof that no linear mean fits the brackets perfectly."""
    normal = location_scale_family("normal", "linear")
    solution = newton(normal.likelihood(sample, design, normal.guess(sample, design)), _ROUNDS[0], clock)
    return solution.converged and solution.condition < _SUSPECT


def _can_restart(solution: Optimum) -> bool:
    return bool(np.isfinite(solution.estimates).all() and (solution.ancillary > 0).all())


def _is_flat(solution: Optimum) -> bool:
    """A maximum can be finite and yet no higher, to the last digit, than a whole range of values around it."""
    smallest = solution.likelihood.sample.weight.min()
    return bool(solution.condition > _SINGULAR or solution.information.diagonal().min() < smallest / _SINGULAR)


def _refuse_boundary(family: LocationScale, solution: Optimum) -> None:
    sample, eta = solution.likelihood.sample, solution.likelihood.design.dot(solution.coefficients)
    sigma = family.sigma(solution.ancillary)
    if isinstance(family, LinearMean):
        # Where the lowest bracket is certain, the likelihood is flat all the way to a mean of 0.
        if (eta <= 0).any():
            detail = "The best fit needs a mean of 0 or less in some cells, which `log_linear` would avoid."
            raise separated(detail, eta <= 0)
    elif 0 < sigma < 4e-16 * np.abs(eta).max() + 1e-13 * np.ptp(eta):
        raise perfect_fit()
    if (
        family.scaled
        and family.ends(sample).all_open
        and not 0 < sigma < 1e6 * np.ptp(family.transform(sample.brackets.cuts))
    ):
        detail = (
            "Every case is in an open bracket, and the share below a cut point does not rise with the cut point, "
            "so σ has no finite estimate. The ordinal fit needs none."
        )
        raise InputError("not_identified", detail)


def _failure(solution: Optimum, clock: Clock) -> InputError:
    if not solution.converged and solution.iterations >= clock.limits.max_iterations:
        clock.limits.require("max_iterations", solution.iterations + 1, "The fit has not converged")
    if _is_flat(solution):
        detail = (
            "The likelihood is too flat in some direction to fix every parameter. Look for covariates that are nearly "
            "collinear or fit some level almost perfectly, a bracket whose counts are all pooled, or linear means that "
            "differ a millionfold."
        )
        return InputError("not_identified", detail)
    detail = f"The fit has not converged in {solution.iterations} iterations. Try fewer terms or another distribution."
    return InputError("not_converged", detail)


def maximise_null(family: Family, sample: Sample, design: Design, clock: Clock) -> Optimum:
    """The model with no covariates, for which rows with the same bracket are one row."""
    if not len(sample.pools[0]):
        brackets = sample.brackets
        totals = brackets.totals(sample.count)
        within = brackets.totals(sample.count * sample.variance) / totals
        sample = replace(Sample.of(totals, brackets.lower, brackets.upper), variance=within)
        design = design.take(np.arange(len(sample)))
    return maximise(family, sample, replace(design, kept=np.arange(len(design.kept)) == 0), clock)
