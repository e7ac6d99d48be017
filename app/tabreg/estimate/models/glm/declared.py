"""A binomial or Poisson fit as a declared model."""

from dataclasses import replace

from tabreg.documents.base import Notice
from tabreg.documents.glm import LINKS, GlmFit, GlmRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.families.exponential import Poisson
from tabreg.estimate.families.table import GLM_FAMILIES
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import pose, solve, tabulation_of
from tabreg.estimate.models.declared import CarriedFit, estimation_of
from tabreg.estimate.models.glm.fit import RATIOS, MeanResponder, dispersion_of, mean_predictions, ratios_of
from tabreg.estimate.models.glm.outcomes import read_exposure, read_outcomes
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation


def estimated(request: GlmRequest, limits: Limits) -> Estimation:
    clock = Clock(limits)
    family = GLM_FAMILIES[request.link or LINKS[request.family][0]]
    warnings: list[Notice] = []
    outcomes = read_outcomes(request, tabulation_of(request, clock), warnings)
    if isinstance(family, Poisson) and request.exposure is not None:
        family = family.exposed(read_exposure(request.exposure, outcomes.table, outcomes.sample))
    problem, solution = solve(pose(request, outcomes.table, family, outcomes.sample, clock, warnings))
    if isinstance(family, Poisson):
        eta = problem.design.dot(solution.coefficients) + family.offset(problem.sample)
        dispersion_of(problem, request, family.mean(eta)[0])  # for its warning
    labels = [] if outcomes.event is None else [outcomes.event]
    return replace(estimation_of(problem, solution), labels=labels, counts_events=True)


def reported(carried: Carried) -> GlmFit:
    request = carried.request
    link = request.link or LINKS[request.family][0]
    family = GLM_FAMILIES[link]
    fit = CarriedFit.of(carried, family, ancillary=0)
    parts = fit.shared_parts()
    predictor = Predictor.of(fit.problem, fit.estimates, fit.variance, MeanResponder(family))
    return GlmFit(
        **parts,
        family=request.family,
        link=link,
        event=next(iter(carried.declared.labels or []), None),
        exposure=request.exposure,
        sigma=None,
        ratio=RATIOS.get(link),
        ratios=ratios_of(parts["coefficients"]) if link in RATIOS else [],
        dispersion=None,
        goodness_of_fit=None,
        predictions=mean_predictions(predictor, request, family),
        marginal_effects=[],
        warnings=fit.problem.warnings,
    )
