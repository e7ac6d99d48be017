"""Fits of an outcome that is known only in brackets, after Stewart, Cameron and de Leeuw."""

from dataclasses import dataclass, replace
from functools import partial
from typing import TypedDict

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import (
    CategoryScore,
    ChiSquareTest,
    GoodnessOfFit,
    GroupedFit,
    GroupedRequest,
    Marginal,
    MarginalEffect,
    MidpointComparison,
    Prediction,
    RankedDistribution,
)
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.latent import LatentFamily
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.families.table import GROUPED_FAMILIES
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.family import least_squares
from tabreg.estimate.likelihood.problem import FitProblem, pose, settled, solve
from tabreg.estimate.likelihood.sample import MOST_BRACKETS, Sample, informative
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.grouped.alternatives import cut_point_test, rank_distributions
from tabreg.estimate.models.grouped.brackets import (
    empty_rows,
    for_family,
    gap_warnings,
    read_brackets,
    scores_of,
    table_cuts,
)
from tabreg.estimate.models.grouped.density import density_of
from tabreg.estimate.models.grouped.em import Iterations
from tabreg.estimate.models.grouped.free_report import add_tail_parts, free_part, free_variance
from tabreg.estimate.models.grouped.known_mean import match_mean
from tabreg.estimate.models.grouped.midpoint import compare_midpoints, fit_midpoints
from tabreg.estimate.models.grouped.shape import Shaped, with_free_shape
from tabreg.estimate.models.grouped.stewart import MarginalFit
from tabreg.estimate.models.grouped.two_way import TwoWay, bracket_layout, needs_only_scores
from tabreg.estimate.models.reconstruction.source import source_of
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.goodness import bracket_goodness, category_scores
from tabreg.estimate.postestimation.inference import finite
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import SigmaPart, shared_parts, sigma_part
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.postestimation.variance import Variance

_FROM_SCORES = ("em", "initial", "moment", "two_iterations", "two_step", "midpoint")


@dataclass(frozen=True)
class _Estimate:
    solution: Optimum  # the grouped likelihood at the method's estimates
    variance: Variance
    trace: list[float] | None = None
    marginal: Marginal | None = None


class _SpreadPart(SigmaPart):
    shape: float | None
    shape_std_error: float | None
    shape_ci_low: float | None
    shape_ci_high: float | None


class _BracketsPart(TypedDict):
    goodness_of_fit: GoodnessOfFit | None
    predictions: list[Prediction]
    marginal_effects: list[MarginalEffect]
    category_scores: list[CategoryScore] | None


class _AlternativesPart(TypedDict):
    ranking: list[RankedDistribution] | None
    midpoint_comparison: MidpointComparison | None
    cut_point_test: ChiSquareTest | None


@np.errstate(all="ignore")
def fit_grouped(request: GroupedRequest, limits: Limits = DEFAULT_LIMITS) -> GroupedFit:
    clock = Clock(limits)
    family = GROUPED_FAMILIES[request.distribution, request.form]
    _require_method(request)
    request = with_chosen_outcome(request)
    if needs_only_scores(request):
        return TwoWay(request, clock).fit(family, clock)
    source = source_of(request, bracket_layout, clock)
    request, table = source.request, source.table
    given, noisy = read_brackets(request, table), table.noise is not None
    rows = for_family(given, family, noisy)
    # A release, which says which end is closed, has no gaps: it only leaves out the brackets that hold no one.
    warnings = source.warnings + ([] if table.closed or request.rounded else gap_warnings(given))
    posed = pose(request, table, family, informative(rows, noisy, warnings), clock, warnings, source.origin)
    _require_counts(request, posed.is_private, rows)
    shaped = _shaped(posed, request, family)
    problem, best = shaped.problem, shaped.best
    scores = scores_of(request.scores, rows, problem.sample, family)
    estimate = _estimate(shaped, request, scores)
    solution, variance = estimate.solution, estimate.variance
    gap = np.nan if best is None or problem.is_private else max(best.log_likelihood - solution.log_likelihood, 0)
    sigma = shaped.sigma(solution)
    # Smaller models would each choose their own smoothing, so a free F has no nested likelihoods to compare.
    nested = None if shaped.free else best
    return GroupedFit(
        **shared_parts(problem, solution, variance, nested),
        **spread_part(problem, request, *sigma, variance),
        **scale_part(problem, solution.estimates, variance, nested, sigma),
        **free_part(shaped, solution, variance),
        **_brackets_part(shaped, request, estimate, rows),
        **_alternatives_part(problem, request, family, best, given, scores),
        density=density_of(shaped, solution) if request.density else None,
        trace=estimate.trace,
        marginal=estimate.marginal,
        distribution=request.distribution,
        form=request.form,
        method=request.method,
        log_likelihood_gap=finite(gap),
        warnings=problem.warnings,
    )


def _require_method(request: GroupedRequest) -> None:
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


def _require_counts(request: GroupedRequest, is_private: bool, rows: Sample) -> None:
    asked = f"`{request.method}`" if request.method != "ml" else "`compare_midpoint`" * request.compare_midpoint
    if asked and (rows.count[rows.pool >= 0] > 0).any():
        raise InputError("unsupported_method", f"{asked} needs each bracket's count, and some are pooled. Use `ml`.")
    if is_private and request.distribution == "free":
        detail = "Under privacy noise a free distribution would fit the noise. Use a named distribution."
        raise InputError("unsupported_method", detail)
    if is_private and (asked or request.rank_distributions or request.test_cut_points):
        asked = asked or "A comparison of likelihoods"
        raise InputError("unsupported_method", f"{asked} is not valid under privacy noise. Use plain `ml`.")


def _shaped(posed: FitProblem, request: GroupedRequest, family: LocationScale) -> Shaped:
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


def _estimate(shaped: Shaped, request: GroupedRequest, scores: Floats | None) -> _Estimate:
    problem, family, best = shaped.problem, shaped.base, shaped.best
    if request.method == "ml" and best is not None:
        if request.known_mean is not None:
            return _Estimate(*match_mean(shaped, best, request.known_mean))
        return _Estimate(best, free_variance(shaped, best) if shaped.free else variance_of(problem, best))
    if request.method == "midpoint":
        own = fit_midpoints(problem, family, scores)
        variance = variance_of(problem, own)
        solution = Optimum.at_start(family.likelihood(problem.sample, problem.design, own.estimates), own.iterations)
        solution.gradient, solution.information = own.gradient, own.information
        note = "taking the midpoints for exact values, so it ignores both the grouping and the bias"
        return _Estimate(solution, replace(variance, description=f"{variance.description}, {note}"))
    steps = Iterations(problem)
    estimates, iterations, marginal = _least_squares(problem, steps, request, family, best, scores)
    solution = Optimum.at_start(family.likelihood(problem.sample, problem.design, estimates), iterations)
    variance = variance_of(problem, solution)
    if request.method == "em":
        return _Estimate(solution, variance, trace=[*steps.trace, solution.state.value])
    note = "at the approximation. That is maximum likelihood's formula, and ignores the approximation's own error"
    return _Estimate(solution, replace(variance, description=f"{variance.description}, {note}"), marginal=marginal)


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


def spread_part(
    problem: FitProblem, request: GroupedRequest, sigma: float, gradient: Floats, variance: Variance
) -> _SpreadPart:
    part = SigmaPart(sigma=sigma, sigma_std_error=None, sigma_ci_low=None, sigma_ci_high=None)
    if gradient.any():
        part = sigma_part(problem, sigma, gradient, variance)
    error, low, high = np.array([part["sigma_std_error"], part["sigma_ci_low"], part["sigma_ci_high"]], np.float64)
    shape = 1 / sigma if request.distribution == "weibull" else np.nan
    return _SpreadPart(
        **part,
        shape=finite(shape),
        shape_std_error=finite(shape * error / sigma),
        shape_ci_low=finite(shape * sigma / high),
        shape_ci_high=finite(shape * sigma / low),
    )


def _brackets_part(shaped: Shaped, request: GroupedRequest, estimate: _Estimate, rows: Sample) -> _BracketsPart:
    problem, solution = shaped.problem, estimate.solution
    assert isinstance(problem.family, LatentFamily)
    sample, closed = problem.sample, problem.tabulation.closed
    cuts = np.zeros(0) if sample.exact.any() else table_cuts(rows, sample)
    scheme = Scheme.of(cuts, closed) if len(cuts) < MOST_BRACKETS else Scheme.of(np.zeros(0))
    asked = scheme if request.cut_points is None else Scheme.of(np.array(request.cut_points), closed)
    plain = replace(shaped.responder(solution.likelihood, solution.state), scheme=asked)
    responder = replace(plain, quantiles=request.quantiles, gives_gini=True)
    predictor = Predictor.of(problem, solution.estimates, estimate.variance, responder)
    part = _BracketsPart(
        goodness_of_fit=bracket_goodness(problem, problem.family, solution, scheme, empty_rows(rows, scheme)),
        predictions=predictor.predictions(),
        marginal_effects=replace(predictor, responder=plain).marginal_effects(problem),
        category_scores=None,
    )
    add_tail_parts(shaped, solution, predictor, part["predictions"])
    if plain.law is NORMAL and problem.scale is None and scheme.labels and not problem.is_private:
        latent = problem.design.dot(solution.coefficients) + plain.sigma * solution.state.terms[1]
        if len(sample.brackets.lower) <= MOST_BRACKETS:
            part["category_scores"] = category_scores(problem, solution, latent, sample.brackets.labels(closed))
    return part


def _alternatives_part(
    problem: FitProblem,
    request: GroupedRequest,
    family: LocationScale,
    best: Optimum | None,
    given: Sample,
    scores: Floats | None,
) -> _AlternativesPart:
    part = _AlternativesPart(ranking=None, midpoint_comparison=None, cut_point_test=None)
    if request.rank_distributions:
        part["ranking"] = rank_distributions(problem, given)
    if request.compare_midpoint and best is not None:
        covariance = variance_of(problem, best).matrix
        part["midpoint_comparison"] = compare_midpoints(problem, family, best, covariance, scores)
    if request.test_cut_points and best is not None:
        part["cut_point_test"] = cut_point_test(problem, family, best)
    return part
