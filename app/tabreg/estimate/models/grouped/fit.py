"""Fits of an outcome that is known only in brackets, after Stewart, Cameron and de Leeuw."""

from dataclasses import replace
from typing import TypedDict

import numpy as np

from tabreg.documents.grouped import GroupedFit, GroupedRequest, MidpointComparison, RankedDistribution
from tabreg.documents.likelihood import CategoryScore, ChiSquareTest, GoodnessOfFit, MarginalEffect, Prediction
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.latent import LatentFamily
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.families.table import GROUPED_FAMILIES
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock, Optimum
from tabreg.estimate.likelihood.problem import FitProblem, pose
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
from tabreg.estimate.models.grouped.free_report import add_tail_parts, free_part
from tabreg.estimate.models.grouped.methods import (
    Estimated,
    estimate_by_method,
    require_counts,
    require_method,
    shaped_maximum,
)
from tabreg.estimate.models.grouped.midpoint import compare_midpoints
from tabreg.estimate.models.grouped.shape import Shaped
from tabreg.estimate.models.grouped.two_way import TwoWay, bracket_layout, needs_only_scores
from tabreg.estimate.models.reconstruction.source import source_of
from tabreg.estimate.outcome import with_chosen_outcome
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.goodness import bracket_goodness, category_scores
from tabreg.estimate.postestimation.inference import finite
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import SigmaPart, shared_parts, sigma_part
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.postestimation.variance import Variance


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
    require_method(request)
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
    require_counts(request, posed.is_private, rows)
    shaped = shaped_maximum(posed, request, family)
    problem, best = shaped.problem, shaped.best
    scores = scores_of(request.scores, rows, problem.sample, family)
    estimate = estimate_by_method(shaped, request, scores)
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


def _brackets_part(shaped: Shaped, request: GroupedRequest, estimate: Estimated, rows: Sample) -> _BracketsPart:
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
