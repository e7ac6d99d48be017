"""An ordinal fit as a declared model."""

from dataclasses import replace

import numpy as np

from tabreg.documents.limits import Limits
from tabreg.documents.ordinal import OrdinalFit, OrdinalRequest
from tabreg.estimate.families.responses import CategoryResponder
from tabreg.estimate.families.table import ORDINAL_FAMILIES
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.problem import solve, tabulation_of
from tabreg.estimate.likelihood.scheme import Scheme
from tabreg.estimate.models.declared import CarriedFit, estimation_of
from tabreg.estimate.models.ordinal.fit import posed, scheme_of, thresholds_of
from tabreg.estimate.models.reconstruction.source import Source
from tabreg.estimate.models.scale import with_scale
from tabreg.estimate.postestimation.prediction import Predictor
from tabreg.estimate.postestimation.scale import scale_part
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.rows import Estimation


def estimated(request: OrdinalRequest, limits: Limits) -> Estimation:
    clock = Clock(limits)
    problem, names = posed(Source(request, tabulation_of(request, clock), []), clock)
    problem, solution = with_scale(*solve(problem), request.scale_terms)
    return replace(estimation_of(problem, solution), labels=scheme_of(problem, names).labels)


def reported(carried: Carried) -> OrdinalFit:
    request, labels = carried.request, carried.declared.labels or []
    family = ORDINAL_FAMILIES[request.link]
    fit = CarriedFit.of(carried, family, ancillary=len(labels) - 2)
    problem, estimates, variance = fit.problem, fit.estimates, fit.variance
    scheme = Scheme(np.arange(1.0, len(labels)), labels, has_bounds=False)
    responder = CategoryResponder(family, estimates[problem.model.size :][: len(labels) - 2], scheme, [])
    return OrdinalFit(
        **fit.shared_parts(first=1),
        **scale_part(problem, estimates, variance, None, None),
        link=request.link,
        sigma=None,
        thresholds=thresholds_of(problem, estimates, variance, scheme),
        predictions=Predictor.of(problem, estimates, variance, responder).predictions(problem.model.coding.matrix[0]),
        warnings=problem.warnings,
    )
