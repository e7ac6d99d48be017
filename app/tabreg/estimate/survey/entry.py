"""The way in to any model's estimator."""

import json
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit, FitRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.weights import surveyed


def fit_survey(name: str, estimator: Callable[[Any, Limits], Fit], request: FitRequest, limits: Limits) -> Fit:
    """A fit that the release carries is answered from that, and any other from its tables."""
    if carried := Carried.asked_by(request, name, limits):
        with np.errstate(all="ignore"):
            fit: Fit = import_module(f"tabreg.estimate.models.{name}.declared").reported(carried)
        return fit
    try:
        return estimator(surveyed(request), limits)
    except InputError as refusal:
        content = getattr(request, "tables", None) or request.tabulation
        if requests := [json.dumps(each.options) for each in (content and content.models) or [] if each.model == name]:
            refusal.detail += f" The release carries this kind of model as {' and as '.join(requests[:3])}."
        raise
