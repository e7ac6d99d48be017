"""The fit whose mean over all cases is the one that an office publishes beside its brackets.

It maximises the likelihood subject to m(θ) = Σᵢ nᵢ·E(y | xᵢ)/n being that mean. With the likelihood's gradient g and
information H, and a = ∇m, each step is H⁻¹(g + μa), where the multiplier μ makes the linearised m right. The brackets
say nothing of a free F's tails, so those take up most of the difference.

The known mean is that of the cases, so it has a sampling variance v too. If V is the covariance without it, then
V − Vaa′V/(a′Va) is the covariance with m fixed, and Vaa′V·v/(a′Va)² adds the error of the value at which it is fixed.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.free.family import FreeLikelihood
from tabreg.estimate.families.free.law import FreeLaw
from tabreg.estimate.families.responses import MEAN
from tabreg.estimate.likelihood.engine import Likelihood, Optimum, State, solve_positive
from tabreg.estimate.models.grouped.shape import Shaped
from tabreg.estimate.postestimation.variance import Variance

# Steps, in the engine's measure of movement. The steps leave out the curvature of m, so they shrink by a constant
# factor and are stopped sooner than Newton's. The mean is then right to about twelve digits.
_CONVERGED = 1e-6
_LONGEST_STEP = 5.0
# A step this short is taken even if it leaves the mean further off, since it gains likelihood.
_SHORT_STEP = 0.5
_MOST_STEPS = 300
_HALVINGS = 30
# The upper tail starts from at least this Pareto index, so that the mean is finite.
_LEAST_INDEX = 1.2
# Normal scores at which a distribution's variance is summed, which gives three digits.
_SCORES = np.linspace(-6, 6, 121)


def match_mean(shaped: Shaped, best: Optimum, known: float) -> Optimum:
    _require_possible(shaped, known)
    likelihood, clock = best.likelihood, shaped.problem.clock
    state = _with_finite_mean(shaped, best)
    miss, slopes = _miss(shaped, likelihood, state, known)
    if not np.isfinite(miss):
        raise InputError(
            "invalid_mean", "This fit has no finite mean to match to `known_mean`. Use another distribution."
        )
    for steps in range(_MOST_STEPS):
        clock.check()
        gradient, information = likelihood.derivatives(state)
        climb, shift = solve_positive(information, np.column_stack([gradient, slopes])).T
        multiplier = -(miss + slopes @ climb) / (slopes @ shift)
        step = climb + multiplier * shift
        movement = likelihood.movement(state.parameters, step)
        for halving in range(_HALVINGS):
            share = min(1, _LONGEST_STEP / movement) / 2**halving if movement else 0.0
            trial = likelihood.at(state.parameters + share * step)
            found = _miss(shaped, likelihood, trial, known)
            if np.isfinite(trial.value + found[0]) and (abs(found[0]) < abs(miss) or share * movement < _SHORT_STEP):
                break
        else:
            break
        state = trial
        miss, slopes = found
        if movement < _CONVERGED:
            remaining = gradient + multiplier * slopes
            return Optimum(likelihood, state, remaining, information, best.iterations + steps + 1, converged=True)
    detail = (
        f"No fit near these brackets has the `known_mean` {known:.15g}. Is it in their units, and of the same cases?"
    )
    raise InputError("invalid_mean", detail)


def _require_possible(shaped: Shaped, known: float) -> None:
    sample = shaped.problem.sample
    lower, upper = sample.hull(np.maximum(sample.lower, 0) if shaped.base.logged else sample.lower, sample.upper)
    low, high = (float(np.average(bounds, weights=sample.count)) for bounds in (lower, upper))
    if not low < known < high:
        detail = (
            f"`known_mean` is {known:.15g}, but the mean of these brackets must lie between {low:.7g} and {high:.7g}."
        )
        raise InputError("invalid_mean", detail)


def _with_finite_mean(shaped: Shaped, best: Optimum) -> State:
    likelihood = best.likelihood
    law = shaped.responder(likelihood, best.state).law
    if not isinstance(law, FreeLaw) or not isinstance(likelihood, FreeLikelihood) or not shaped.base.logged:
        return best.state
    index = law.rates[1] / (likelihood.sigma * np.max(shaped.problem.scale_ratios(best.estimates)))
    if index >= _LEAST_INDEX:
        return best.state
    parameters = best.state.parameters.copy()
    parameters[likelihood.shapes.stop - 1] += np.log(_LEAST_INDEX / index)
    return likelihood.at(parameters)


def _mean(shaped: Shaped, likelihood: Likelihood, state: State, estimates: Floats) -> tuple[float, Floats]:
    """m, and its gradient in the estimates."""
    problem = shaped.problem
    eta, shares = problem.design.dot(estimates[: likelihood.width]), problem.sample.count / problem.sample.n
    response = shaped.responder(likelihood, state)(eta, shares, slice(None), problem.scale_ratios(estimates))
    gradient = [problem.design.transpose_dot(response.by_eta[MEAN]), response.by_ancillary[MEAN]]
    if problem.scale is not None:
        gradient.append(response.by_log_scale[MEAN] @ problem.scale.columns)
    return response.values[MEAN], np.concatenate(gradient)


def _miss(shaped: Shaped, likelihood: Likelihood, state: State, known: float) -> tuple[float, Floats]:
    """How far m is off, and its gradient in the parameters. For a positive outcome, log m is nearer to linear."""
    estimates, jacobian = likelihood.estimates(state.parameters)
    mean, gradient = _mean(shaped, likelihood, state, estimates)
    return (
        (np.log(mean / known), gradient @ jacobian / mean)
        if shaped.base.logged
        else (mean - known, gradient @ jacobian)
    )


def given_mean(shaped: Shaped, solution: Optimum, variance: Variance) -> Variance:
    """It is made as a linear map of the errors, so that a sandwich keeps its ratio to the classical covariance."""
    gradient = _mean(shaped, solution.likelihood, solution.state, solution.estimates)[1]
    shift = variance.classical @ gradient
    before = gradient @ shift
    kept = np.sqrt(_variance_of_mean(shaped, solution) / before)
    mapped = variance.transformed(np.eye(len(shift)) - (1 - kept) * np.outer(shift / before, gradient))
    return replace(mapped, description=f"{variance.description}, given the known mean and its sampling error")


def _variance_of_mean(shaped: Shaped, solution: Optimum) -> float:
    """v. A Pareto tail may have no variance, so the tails are cut where n cases are not expected to reach."""
    responder, n = shaped.responder(solution.likelihood, solution.state), shaped.problem.sample.n
    locations, scales, shares = shaped.typical_cases(solution, responder.sigma)
    beyond = min(1 / (2 * n), special.ndtr(-3))
    z = responder.law.quantile(np.clip(special.ndtr(_SCORES), beyond, 1 - beyond))
    weights = special.softmax(-(_SCORES**2) / 2)
    values = locations + z[:, None] * scales
    values = np.exp(values) if shaped.base.logged else values
    return float(weights @ (values - weights @ values) ** 2 @ shares / n)
