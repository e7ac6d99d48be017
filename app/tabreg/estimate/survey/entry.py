"""The way in to any model's estimator."""

from collections.abc import Callable
from typing import Any

from tabreg.documents.fit import Fit, FitRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.survey.weights import surveyed


def fit_survey(name: str, estimator: Callable[[Any, Limits], Fit], request: FitRequest, limits: Limits) -> Fit:
    return estimator(surveyed(request), limits)
