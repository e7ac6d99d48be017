"""The way in to any model's estimator."""

import json
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit, FitRequest
from tabreg.documents.limits import Limits
from tabreg.estimate.survey.declared import Carried
from tabreg.estimate.survey.weights import surveyed

# The options that need cases and not only estimates, with the result's field for each.
_EXTRAS = {
    "marginal_effects": "marginal_effects",
    "density": "density",
    "compare_midpoint": "midpoint_comparison",
    "rank_distributions": "ranking",
    "test_cut_points": "cut_point_test",
    "test_proportional_odds": "proportional_odds_test",
}


def fit_survey(name: str, estimator: Callable[[Any, Limits], Fit], request: FitRequest, limits: Limits) -> Fit:
    """A fit that the release carries is answered from that, and any other from its tables."""
    if carried := Carried.asked_by(request, name, limits):
        try:
            with np.errstate(all="ignore"):
                fit: Fit = import_module(f"tabreg.estimate.models.{name}.declared").reported(carried)
        except InputError as refusal:
            # Least squares takes only its errors from the declared model, and has approximate ones without it.
            if name != "linear" or refusal.code != "not_identified":
                raise
        else:
            return _with_extras(fit, estimator, request, limits)
    try:
        return estimator(surveyed(request), limits)
    except InputError as refusal:
        content = getattr(request, "tables", None) or request.tabulation
        if requests := [json.dumps(each.options) for each in (content and content.models) or [] if each.model == name]:
            refusal.detail += f" The release carries this kind of model as {' and as '.join(requests[:3])}."
        if refusal.code in ("needs_cells", "wrong_layout"):
            refusal.detail += "".join(
                f" {each.message}" for each in (content and content.caveats) or [] if each.code == "model_not_carried"
            )
        raise


def _with_extras(fit: Fit, estimator: Callable[[Any, Limits], Fit], request: FitRequest, limits: Limits) -> Fit:
    """What a declared model does not carry comes from the tables' fit of the same model, if they can make one."""
    if not (asked := [option for option in _EXTRAS if getattr(request, option, False)]):
        return fit
    names = ", ".join(f"`{option}`" for option in asked)
    message = "A declared model carries only its estimates and their covariance."
    try:
        other = estimator(surveyed(request), limits)
    except InputError:
        fit.warnings.append(Notice(code="needs_rows", message=f"{message} The tables cannot give the {names} either."))
        return fit
    for option in asked:
        setattr(fit, _EXTRAS[option], getattr(other, _EXTRAS[option]))
    fit.warnings.append(Notice(code="needs_rows", message=f"{message} The tables' own fit gives the {names}."))
    fit.warnings += [
        each.model_copy(update={"message": f"In the tables' own fit: {each.message}"})
        for each in other.warnings
        if each not in fit.warnings
    ]
    return fit
