"""Ordered probit, logit and complementary log-log fits."""

from itertools import pairwise

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.limits import DEFAULT_LIMITS, Limits
from tabreg.documents.ordinal import OrdinalFit, OrdinalRequest, Threshold
from tabreg.documents.tables import Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.families.cumulative import free_cuts
from tabreg.estimate.families.latent import LatentFamily
from tabreg.estimate.families.responses import CategoryResponder
from tabreg.estimate.families.table import ORDINAL_FAMILIES
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import FitProblem, pose, solve
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.ordinal.categories import empty_rows, read_categories
from tabreg.estimate.models.ordinal.proportional_odds import proportional_odds_test
from tabreg.estimate.models.reconstruction.layout import OutcomeLayout, factor_layout
from tabreg.estimate.models.reconstruction.source import Source, source_of
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.outcome import outcome_factor, with_chosen_outcome
from tabreg.estimate.postestimation.covariance import variance_of
from tabreg.estimate.postestimation.goodness import bracket_goodness, category_scores
from tabreg.estimate.postestimation.inference import documents
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import shared_parts
from tabreg.estimate.postestimation.scale import at_unit_scale, scale_part
from tabreg.estimate.postestimation.variance import Variance


@np.errstate(all="ignore")
def fit_ordinal(request: OrdinalRequest, limits: Limits = DEFAULT_LIMITS) -> OrdinalFit:
    clock = Clock(limits)
    family = ORDINAL_FAMILIES[request.link]
    source = source_of(with_chosen_outcome(request), _layout, clock)
    request, table = source.request, source.table
    problem, names = posed(source, clock)
    problem, solution = with_scale(*solve(problem), request.scale_terms)
    assert isinstance(problem.family, LatentFamily)
    variance, scheme = variance_of(problem, solution), scheme_of(problem, names)
    responder = CategoryResponder(family, solution.ancillary[: len(scheme.cuts) - 1], scheme, [])
    predictor = Predictor.of(problem, solution.estimates, variance, responder)
    intercept, scores = problem.model.coding.matrix[0], None
    if family.distribution is NORMAL and not problem.is_private and problem.scale is None:
        latent = problem.design.dot(solution.coefficients) - intercept @ solution.coefficients - solution.state.terms[1]
        brackets = problem.sample.brackets
        labels = [_joined(names, *ends) for ends in zip(brackets.lower, brackets.upper, strict=True)]
        scores = category_scores(problem, solution, latent, labels)
    return OrdinalFit(
        **shared_parts(problem, solution, variance, solution, first=1),
        **scale_part(problem, solution.estimates, variance, solution, None),
        link=request.link,
        sigma=None,
        thresholds=thresholds_of(problem, solution.estimates, variance, scheme),
        proportional_odds_test=proportional_odds_test(problem, solution, request.test_proportional_odds),
        category_scores=scores,
        goodness_of_fit=bracket_goodness(
            problem, problem.family, solution, scheme, empty_rows(table, problem.sample, scheme)
        ),
        predictions=predictor.predictions(intercept),
        marginal_effects=predictor.marginal_effects(problem),
        warnings=problem.warnings,
    )


def posed(source: Source[OrdinalRequest], clock: Clock) -> tuple[FitProblem, list[str]]:
    """With the names of the categories."""
    family, limits = ORDINAL_FAMILIES[source.request.link], clock.limits
    sample, names = read_categories(source.table, source.warnings)
    problem = pose(source.request, source.table, family, sample, clock, source.warnings, source.origin)
    limits.require("max_parameters", problem.model.size + len(names) - 2, "The model has too many parameters")
    limits.require("max_cells", len(sample.brackets.lower) * len(names) / 10, "There are too many different brackets")
    return problem, names


def _layout(tables: Tables) -> OutcomeLayout:
    if (factor := outcome_factor(tables)) is None:
        detail = "An ordinal fit needs categories or brackets, and these tables have the outcome's means."
        raise InputError("wrong_layout", f"{detail} Name a factor as the `outcome`, or use the linear fit.")
    return factor_layout(factor)


def _joined(names: list[str], lower: float, upper: float) -> str:
    return " + ".join(names[int(lower) : int(upper)])


def scheme_of(problem: FitProblem, names: list[str]) -> Scheme:
    cuts = free_cuts(problem.sample)
    if len(cuts) < len(names) - 1:
        message = "Some neighbouring categories are always pooled, or lost their cases, so they share their thresholds."
        problem.warn(Notice(code="joined_categories", message=message))
    return Scheme(cuts, [_joined(names, *ends) for ends in pairwise([0, *cuts, len(names)])], has_bounds=False)


def thresholds_of(problem: FitProblem, estimates: Floats, variance: Variance, scheme: Scheme) -> list[Threshold]:
    """The sums of the gaps, less the intercept that the coding gives."""
    size, width = len(scheme.cuts), problem.model.size
    estimates, variance = at_unit_scale(problem.scale, estimates, variance)
    matrix = np.tile(-variance.coded(problem.model.coding.matrix)[0], (size, 1))
    matrix[:, width : width + size - 1] = np.tri(size, size - 1, -1)
    columns = variance.tested(matrix[:, : len(estimates)] @ estimates, matrix, problem.request.confidence)
    del columns["statistic"], columns["p_value"]
    return documents(Threshold, between=list(map(list, pairwise(scheme.labels))), **columns)
