"""A Tobit fit as a declared model. How many cases are at a limit is not published with it."""

from dataclasses import replace

import numpy as np

from tabreg.documents.limits import Limits
from tabreg.documents.tobit import TobitFit, TobitLimits, TobitRequest
from tabreg.estimate.families.censored import Censored
from tabreg.estimate.likelihood.distributions import NORMAL
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import solve
from tabreg.estimate.models.declared import CarriedFit, estimation_of
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.models.tobit.fit import normalized_of, posed, recorded, responder_of
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.results import sigma_part
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation


def estimated(request: TobitRequest, limits: Limits) -> Estimation:
    problem, solution = with_scale(*solve(posed(request, Clock(limits))[0]), request.scale_terms)
    sample = problem.sample
    classes = np.zeros(len(problem.tabulation.count), np.intp)
    classes[sample.rows] = np.isinf(sample.lower) + 2 * np.isinf(sample.upper)
    return replace(estimation_of(problem, solution), classes=classes)


def reported(carried: Carried) -> TobitFit:
    request = carried.request
    stated = request.limits or getattr(carried.content, "limits", None) or TobitLimits()
    lower, upper = np.array([stated.lower, stated.upper], np.float64)
    limits = np.array([[np.fmax(lower, -np.inf)], [np.fmin(upper, np.inf)]])
    family = Censored(NORMAL, logged=False, scaled=True, limits=limits)
    fit = CarriedFit.of(carried, family, ancillary=1)
    problem, estimates, variance = fit.problem, fit.estimates, fit.variance
    responder = responder_of(request, family, fit.sigma()[0])
    return TobitFit(
        **fit.shared_parts(),
        **sigma_part(problem, *fit.sigma(), variance),
        **scale_part(problem, estimates, variance, None, fit.sigma()),
        normalized=normalized_of(problem, estimates, variance),
        starting_values=[],
        predictions=recorded(Predictor.of(problem, estimates, variance, responder).predictions(), responder),
        n_lower=None,
        n_upper=None,
        n_uncensored=None,
        warnings=problem.warnings,
    )
