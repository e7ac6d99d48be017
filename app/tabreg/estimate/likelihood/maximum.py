"""The maximum of a likelihood, or the reason why there is none."""

from dataclasses import replace
from functools import cache

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.design.matrix import Design
from tabreg.estimate.likelihood.engine import Clock, Optimum, newton
from tabreg.estimate.likelihood.family import Family
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.likelihood.separation import find_separation

# Iterations in each round. A finite maximum is nearly always reached in the first, so the search for separation waits
# for its end. Each later round is scaled afresh where the last ended.
_ROUNDS = (25, 100, 400)
# Condition numbers of the information. Past the first, which is half the digits of a float, a separating direction
# could hide in rounding error. Past the second, standard errors have three digits or fewer.
_SUSPECT = 1e8
_SINGULAR = 1e13
# Two maxima whose log-likelihoods agree to this share are the same one, reached twice.
_SAME_HEIGHT = 1e-9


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
            if not (np.isfinite(solution.estimates).all() and family.is_inside(solution.ancillary)):
                break
            estimates = solution.estimates
        return solution

    start = family.guess(sample, design, larger)
    solution = climb(start)
    if larger is None and family.may_hide_separation(sample, design, clock):
        refuse_separation()
    for other in map(climb, family.other_starts(start, solution, clock)):
        if other.state.value > solution.state.value + _SAME_HEIGHT * abs(solution.state.value):
            solution = other
    family.refuse_boundary(solution)
    if not solution.converged or _is_flat(solution):
        raise _failure(solution, clock)
    return solution


def has_clear_maximum(family: Family, sample: Sample, design: Design, clock: Clock) -> bool:
    """For a concave likelihood, a quick proof that there is no separation."""
    solution = newton(family.likelihood(sample, design, family.guess(sample, design)), _ROUNDS[0], clock)
    return solution.converged and solution.condition < _SUSPECT


def _is_flat(solution: Optimum) -> bool:
    """A maximum can be finite and yet no higher, to the last digit, than a whole range of values around it."""
    smallest = solution.likelihood.sample.weight.min()
    return bool(solution.condition > _SINGULAR or solution.information.diagonal().min() < smallest / _SINGULAR)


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
    """The model with no covariates."""
    if (collapsed := family.collapsed(sample)) is not None:
        sample = collapsed
        design = design.take(np.arange(len(sample)))
    return maximise(family, sample, replace(design, kept=np.arange(len(design.kept)) == 0), clock)
