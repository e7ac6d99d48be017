"""The estimates that a request asks for: the maximum, with its shape and any known mean, or an approximation."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.grouped import GroupedRequest, Marginal
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.problem import FitProblem, settled, solve
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.models.grouped.em import Iterations
from tabreg.estimate.models.grouped.free_report import free_variance
from tabreg.estimate.models.grouped.known_mean import match_mean
from tabreg.estimate.models.grouped.midpoint import fit_midpoints
from tabreg.estimate.models.grouped.shape import Shaped, with_free_shape
from tabreg.estimate.models.grouped.stewart import MarginalFit
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.variance import Variance

_FROM_SCORES = ("em", "initial", "moment", "two_iterations", "two_step", "midpoint")


@dataclass(frozen=True)
class Estimated:
    solution: Optimum  # the grouped likelihood at the method's estimates
    variance: Variance
    trace: list[float] | None = None
    marginal: Marginal | None = None


def require_method(request: GroupedRequest) -> None:
    shapes = {
        "A free distribution": request.distribution == "free",
        "`scale_terms`": bool(request.scale_terms),
        "`known_mean`": request.known_mean is not None,
    }
    if (asked := [name for name in shapes if shapes[name]]) and (request.method != "ml" or request.compare_midpoint):
        raise InputError("unsupported_method", f"{asked[0]} needs the method `ml`, without `compare_midpoint`.")
    if request.distribution == "free" and request.test_cut_points:
        detail = "`test_cut_points` needs a named distribution: free cut points would leave a free one unidentified."
        raise InputError("unsupported_method", detail)
    if request.method not in ("ml", "midpoint") and request.distribution != "normal":
        raise InputError("unsupported_method", f"`{request.method}` is for the normal distribution. Use `ml`.")
    if request.scores is not None and request.method not in _FROM_SCORES and not request.compare_midpoint:
        raise InputError("invalid_scores", f"`{request.method}` makes no use of `scores`.")


def require_counts(request: GroupedRequest, is_private: bool, rows: Sample) -> None:
    asked = f"`{request.method}`" if request.method != "ml" else "`compare_midpoint`" * request.compare_midpoint
    if asked and (rows.count[rows.pool >= 0] > 0).any():
        raise InputError("unsupported_method", f"{asked} needs each bracket's count, and some are pooled. Use `ml`.")
    if is_private and request.distribution == "free":
        detail = "Under privacy noise a free distribution would fit the noise. Use a named distribution."
        raise InputError("unsupported_method", detail)
    if is_private and (asked or request.rank_distributions or request.test_cut_points):
        asked = asked or "A comparison of likelihoods"
        raise InputError("unsupported_method", f"{asked} is not valid under privacy noise. Use plain `ml`.")


def shaped_maximum(posed: FitProblem, request: GroupedRequest, family: LocationScale) -> Shaped:
    problem, best = _maximum(posed, request)
    if request.known_mean is not None and (problem.is_private or len(problem.sample) < len(posed.sample)):
        reason = "counts with privacy noise" if problem.is_private else "a fit that leaves some cells out"
        raise InputError(
            "unsupported_method", f"`known_mean` is the mean of all the cases, so it cannot go with {reason}."
        )
    if best is None:
        return Shaped(problem, family, None)
    problem, best = with_scale(problem, best, request.scale_terms)
    if request.distribution != "free":
        return Shaped(problem, family, best)
    free = with_free_shape(problem, family, best)
    problem, best = settled(free.problem, free.best or best)
    return replace(free, problem=problem, best=best)


def _maximum(problem: FitProblem, request: GroupedRequest) -> tuple[FitProblem, Optimum | None]:
    """Every method is refused where there is no maximum, except the midpoints of brackets that all have one."""
    try:
        return solve(problem)
    except InputError as error:
        sample = problem.sample
        closed = np.isfinite(sample.upper).all() and (np.isfinite(sample.lower).all() or _is_positive(problem))
        if request.method != "midpoint" or not closed or error.code == "limit_exceeded":
            raise
        message = f"The grouped likelihood has no maximum to compare the midpoints with. {error.detail}"
        problem.warn(Notice(code="no_maximum", message=message))
        return problem, None


def _is_positive(problem: FitProblem) -> bool:
    return isinstance(problem.family, LocationScale) and problem.family.logged


def estimate_by_method(shaped: Shaped, request: GroupedRequest, scores: Floats | None) -> Estimated:
    problem, family, best = shaped.problem, shaped.base, shaped.best
    if request.method == "ml" and best is not None:
        if request.known_mean is not None:
            return Estimated(*match_mean(shaped, best, request.known_mean))
        return Estimated(best, free_variance(shaped, best) if shaped.free else variance_of(problem, best))
    if request.method == "midpoint":
        own = fit_midpoints(problem, family, scores)
        variance = variance_of(problem, own)
        solution = Optimum.at_start(family.likelihood(problem.sample, problem.design, own.estimates), own.iterations)
        solution.gradient, solution.information = own.gradient, own.information
        note = "taking the midpoints for exact values, so it ignores both the grouping and the bias"
        return Estimated(solution, replace(variance, description=f"{variance.description}, {note}"))
    steps = Iterations(problem)
    estimates, iterations, marginal = _least_squares(problem, steps, request, family, best, scores)
    solution = Optimum.at_start(family.likelihood(problem.sample, problem.design, estimates), iterations)
    variance = variance_of(problem, solution)
    if request.method == "em":
        return Estimated(solution, variance, trace=[*steps.trace, solution.state.value])
    note = "at the approximation. That is maximum likelihood's formula, and ignores the approximation's own error"
    return Estimated(solution, replace(variance, description=f"{variance.description}, {note}"), marginal=marginal)


def _least_squares(
    problem: FitProblem,
    steps: Iterations,
    request: GroupedRequest,
    family: LocationScale,
    best: Optimum | None,
    scores: Floats | None,
) -> tuple[Floats, int, Marginal | None]:
    """The estimates, the number of iterations, and the marginal distribution if they rest on it."""
    sample, design, method = problem.sample, problem.design, request.method
    if method == "sheppard":
        step = partial(steps.sheppard_step, low=family.transform(sample.lower), high=family.transform(sample.upper))
        return steps.converge(step, family.guess(sample, design, best)), len(steps.trace), None
    if method == "em" and scores is None:
        return steps.converge(steps.em_step, family.guess(sample, design)), len(steps.trace), None
    brackets = sample.brackets
    problem.clock.limits.require(
        "max_levels", len(brackets.lower), "There are too many different brackets", "Use `ml`."
    )
    margins = MarginalFit(family, brackets, brackets.totals(sample.count))

    def regress(values: Floats) -> tuple[Floats, float]:
        coefficients, variance = least_squares(design, sample.count, values[brackets.codes])
        return coefficients, variance * sample.n

    if method == "rank_one":
        estimates = margins.rank_one(sample, design).estimates
    else:
        given = None if scores is None else family.transform(scores)
        estimates = margins.approximate(regress, given, moment=method in ("moment", "two_step")).estimates
    if method == "em":
        return steps.converge(steps.em_step, estimates), len(steps.trace), None
    twice = method in ("two_iterations", "two_step")
    marginal = Marginal(mean=margins.mean, sigma=margins.sd)
    return steps.stewart_step(estimates) if twice else estimates, 1 + twice, marginal
