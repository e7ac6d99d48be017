"""A grouped fit as a declared model."""

import numpy as np

from tabreg.documents.grouped import GroupedFit, GroupedRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.families.responses import ValueResponder
from tabreg.estimate.families.table import GROUPED_FAMILIES
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import pose, solve, tabulation_of
from tabreg.estimate.likelihood.sample import informative
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.declared import CarriedFit, estimation_of
from tabreg.estimate.models.grouped.brackets import for_family, read_brackets
from tabreg.estimate.models.grouped.fit import spread_part
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation


def estimated(request: GroupedRequest, limits: Limits) -> Estimation:
    clock = Clock(limits)
    family, table = GROUPED_FAMILIES[request.distribution, request.form], tabulation_of(request, clock)
    sample = informative(for_family(read_brackets(request, table), family, False), False, [])
    return estimation_of(*with_scale(*solve(pose(request, table, family, sample, clock, [])), request.scale_terms))


def reported(carried: Carried) -> GroupedFit:
    request = carried.request
    family = GROUPED_FAMILIES[request.distribution, request.form]
    fit = CarriedFit.of(carried, family, ancillary=int(family.scaled))
    problem, variance = fit.problem, fit.variance
    sigma = fit.sigma() if family.scaled else (1.0, np.zeros(len(fit.estimates)))
    scheme = Scheme.of(np.array(carried.cuts if request.cut_points is None else request.cut_points), "left")
    responder = ValueResponder(family, family.distribution, sigma[0], scheme, request.quantiles, gives_gini=True)
    return GroupedFit(
        **fit.shared_parts(),
        **spread_part(problem, request, *sigma, variance),
        **scale_part(problem, fit.estimates, variance, None, sigma),
        predictions=Predictor.of(problem, fit.estimates, variance, responder).predictions(),
        distribution=request.distribution,
        form=request.form,
        method=request.method,
        warnings=problem.warnings,
    )
