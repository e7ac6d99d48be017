"""The fit whose mean over all cases, m(θ) = Σᵢ nᵢ·E(y | xᵢ)/n, is the one that an office publishes beside its brackets.

A named distribution maximises its likelihood subject to that. A free F need not give up the brackets' shares, which
come from the same cases as the mean. It moves as little as it can from its maximum θ̂, by (θ − θ̂)′H(θ − θ̂), where H
makes the shares far stiffer than the tails and the shape within brackets.

Either way, with g and H the gradient and information of the objective and a = ∇m, a step is H⁻¹(g + μa), where the
multiplier μ makes the linearised m right.

The known mean has a sampling variance v of its own, where the fit's mean had a′Va. So each error ε of the estimates
becomes ε − (1 − √(v/a′Va))·d·a′ε, where d = H⁻¹a/(a′H⁻¹a) is how they move with the known mean.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.free.family import FreeLikelihood
from tabreg.estimate.families.free.law import FreeLaw
from tabreg.estimate.families.responses import MEAN
from tabreg.estimate.likelihood.engine import Optimum, State, solve_positive
from tabreg.estimate.models.grouped.free_report import free_variance
from tabreg.estimate.models.grouped.shape import Shaped
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.variance import Variance

# A free F's shares move as if there were this many times the cases: a tenth as far, and only if the tails cannot do it.
_STIFFNESS = 100
# Steps, in the engine's measure of movement. They leave out the curvature of m, so they shrink by a constant factor and
# are stopped sooner than Newton's. A free F's are stopped once they are a tenth of a prior standard deviation.
_CONVERGED = 1e-7
_NEGLIGIBLE = 0.1**2
_LONGEST_STEP = 5.0
# A step this short is taken even if it leaves the mean further off, since it gains on the objective.
_SHORT_STEP = 0.5
_MOST_STEPS = 200
_HALVINGS = 30
# The mean is matched to this share of itself, or of σ.
_MATCHED = 1e-9
# The upper tail starts from at least this Pareto index, so that the mean is finite.
_LEAST_INDEX = 1.2
# Half of χ² on one degree of freedom passes this loss of log-likelihood once in a thousand times.
_DISAGREES = 5.4
# A Pareto tail can make up any mean at a bounded cost. So one that is twice the fit's, or 0.7σ from it, disagrees too.
_FAR_OFF = 0.7
# Normal scores at which a distribution's variance is summed, which gives three digits.
_SCORES = np.linspace(-6, 6, 121)


@dataclass(frozen=True)
class _Trial:
    state: State
    miss: float  # how far m is off: in its logarithm, which is nearer to linear, or in units of σ
    slopes: Floats  # of `miss`, in the likelihood's parameters


def match_mean(shaped: Shaped, best: Optimum, known: float) -> tuple[Optimum, Variance]:
    _require_possible(shaped, known)
    matching = _Matching(shaped, best, known)
    solution, direction = matching.solve()
    solution.degrees_of_freedom = best.degrees_of_freedom
    if best.state.value - solution.state.value > _DISAGREES or abs(matching.first.miss) > _FAR_OFF:
        message = (
            "`known_mean` is further from the mean of the brackets than chance would put it. Either the distribution "
            "does not suit them, or the mean is of other cases or in other units."
        )
        shaped.problem.warn(Notice(code="mean_disagrees", message=message))
    variance = free_variance(shaped, best) if shaped.free else variance_of(shaped.problem, solution)
    gradient = _mean(shaped, solution, solution.state)[1]
    kept = np.sqrt(_variance_of_mean(shaped, solution) / (gradient @ variance.classical @ gradient))
    variance = variance.transformed(
        np.eye(len(gradient)) - (1 - kept) * np.outer(direction, gradient) / (direction @ gradient)
    )
    return solution, replace(
        variance, description=f"{variance.description}, given the known mean and its sampling error"
    )


def _require_possible(shaped: Shaped, known: float) -> None:
    sample = shaped.problem.sample
    lower, upper = sample.hull(np.maximum(sample.lower, 0) if shaped.base.logged else sample.lower, sample.upper)
    low, high = (float(np.average(bounds, weights=sample.count)) for bounds in (lower, upper))
    if not low < known < high:
        detail = f"`known_mean` is {known:.15g}, but these brackets' mean must lie between {low:.7g} and {high:.7g}."
        raise InputError("invalid_mean", detail)


def _mean(shaped: Shaped, fit: Optimum, state: State) -> tuple[float, Floats]:
    """m at a state of the fit's likelihood, and its gradient in the estimates."""
    problem, likelihood = shaped.problem, fit.likelihood
    estimates = likelihood.estimates(state.parameters)[0]
    eta, shares = problem.design.dot(estimates[: likelihood.width]), problem.sample.count / problem.sample.n
    response = shaped.responder(likelihood, state)(eta, shares, slice(None), problem.scale_ratios(estimates))
    gradient = [problem.design.transpose_dot(response.by_eta[MEAN]), response.by_ancillary[MEAN]]
    if problem.scale is not None:
        gradient.append(response.by_log_scale[MEAN] @ problem.scale.columns)
    return response.values[MEAN], np.concatenate(gradient)


class _Matching:
    def __init__(self, shaped: Shaped, best: Optimum, known: float):
        self.shaped = shaped
        self.best = best
        self.known = known
        self.likelihood = likelihood = best.likelihood
        responder = shaped.responder(likelihood, best.state)
        # Far from 0, a mean has fewer digits than σ alone would ask for.
        self.unit = responder.sigma + abs(known) * _MATCHED**0.5
        start = best.state
        self.stiffness: Floats | None = None
        if isinstance(likelihood, FreeLikelihood) and isinstance(responder.law, FreeLaw):
            stiff = _STIFFNESS * likelihood.gauss_newton(best.state)[1]
            self.stiffness = likelihood.penalised(best.state, best.gradient, stiff)[1]
            index = responder.law.rates[1] / (responder.sigma * shaped.problem.scale_ratios(best.estimates).max())
            if shaped.base.logged and index < _LEAST_INDEX:
                parameters = best.state.parameters.copy()
                parameters[likelihood.shapes.stop - 1] += np.log(_LEAST_INDEX / index)
                start = likelihood.at(parameters)
        self.first = self._tried(start)

    def solve(self) -> tuple[Optimum, Floats]:
        """The matching fit, and the direction in which its estimates move with the known mean."""
        trial = self.first
        if not np.isfinite(trial.miss):
            raise InputError("invalid_mean", "This distribution has no finite mean here to match to `known_mean`.")
        pace = 1.0
        previous = np.zeros(len(trial.slopes))
        for steps in range(_MOST_STEPS):
            self.shaped.problem.clock.check()
            gradient, information = self._derivatives(trial.state)
            climb, shift = solve_positive(information, np.column_stack([gradient, trial.slopes])).T
            multiplier = -(trial.slopes @ climb) / (trial.slopes @ shift)
            # The part that gains at a constant m. It is damped when it turns back on itself, and dropped once small.
            along = climb + multiplier * shift
            pace /= 2 if along @ information @ previous < 0 else 1
            previous = along
            if abs(trial.miss) < _MATCHED**0.25 and self._is_small(trial.state, pace * along, information):
                pace = 0.0
            if not pace and abs(trial.miss) < _MATCHED:
                remaining = gradient + multiplier * trial.slopes
                found = Optimum(
                    self.likelihood, trial.state, remaining, information, self.best.iterations + steps, True
                )
                if np.isfinite(found.condition):
                    return found, self.likelihood.estimates(trial.state.parameters)[1] @ shift
                break
            if (moved := self._shortened(trial, pace * along - trial.miss / (trial.slopes @ shift) * shift)) is None:
                break
            trial = moved
        detail = f"No fit near these brackets has the mean {self.known:.15g}. Is it of the same cases, in their units?"
        raise InputError("invalid_mean", detail)

    def _derivatives(self, state: State) -> tuple[Floats, Floats]:
        if self.stiffness is None:
            return self.likelihood.derivatives(state)
        return self.stiffness @ (self.best.state.parameters - state.parameters), self.stiffness

    def _is_small(self, state: State, step: Floats, information: Floats) -> bool:
        if self.stiffness is None:
            return self.likelihood.movement(state.parameters, step) < _CONVERGED
        return bool(step @ information @ step < _NEGLIGIBLE)

    def _tried(self, state: State) -> _Trial:
        mean, gradient = _mean(self.shaped, self.best, state)
        slopes = gradient @ self.likelihood.estimates(state.parameters)[1]
        if self.shaped.base.logged:
            return _Trial(state, np.log(mean / self.known), slopes / mean)
        return _Trial(state, (mean - self.known) / self.unit, slopes / self.unit)

    def _shortened(self, before: _Trial, step: Floats) -> _Trial | None:
        """Where the step leads, halved as often as need be."""
        movement = self.likelihood.movement(before.state.parameters, step)
        for share in 0.5 ** np.arange(_HALVINGS) / max(1, movement / _LONGEST_STEP):
            trial = self._tried(self.likelihood.at(before.state.parameters + share * step))
            is_nearer = abs(trial.miss) < abs(before.miss)
            if np.isfinite(trial.state.value + trial.miss) and (is_nearer or share * movement < _SHORT_STEP):
                return trial
        return None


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
