"""The fit that a formula asks of some figures."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.design.formula import Formula, matching

Model = Literal["linear", "grouped", "tobit", "ordinal"]


def chosen_fit(
    formula: Formula, content: Tables | Tabulation, model: Model | None, options: Mapping[str, Any]
) -> tuple[Model, dict[str, Any]]:
    """The kind of fit, which follows the figures unless `model` is given, and its request's options."""
    outcome, covariates, natural = described(content)
    model = model or natural
    if model not in get_args(Model):
        raise InputError("invalid_request", f"`model` is one of {listed(get_args(Model))}.")
    name, is_logged = formula.outcome(outcome)
    if name is not None and (name in covariates if outcome is None else not matching(name, [outcome])):
        known = "has no name" if outcome is None else f"is {outcome!r}"
        detail = f"The formula's outcome is {name!r}, but here the outcome {known}"
        raise InputError("unknown_outcome", f"{detail} and the covariates are {listed(covariates)}.")
    if is_logged and model != "grouped":
        detail = f"log(...) needs an outcome in brackets and a grouped fit, and this fit is {model}."
        raise InputError("invalid_formula", f"{detail} The log of an exact outcome is taken when it is tabulated.")
    asked = {"terms": formula.terms(covariates)} | ({"form": "log_linear"} if is_logged else {})
    if clashes := [option for option, value in asked.items() if options.get(option, value) != value]:
        raise InputError("invalid_request", f"The formula has already settled `{clashes[0]}`.")
    implied = {"coding": "reference"} if options.get("reference") else {}
    return model, {**implied, **options, **asked}


def described(content: Tables | Tabulation) -> tuple[str | None, list[str], Model]:
    """The outcome's name, the covariates' names, and the fit that suits the outcome."""
    if isinstance(content, Tabulation):
        bounds = [*(content.lower or []), *(content.upper or [])]
        has_bounds, has_means = (any(each is not None for each in column) for column in (bounds, content.mean or []))
        exact: Model = "tobit" if has_bounds else "linear"
        model = "ordinal" if content.category else exact if has_means else "grouped"
        return content.outcome, list(content.covariates), model
    names = [each.name for each in content.factors] + [each.name for each in content.numerics]
    if content.outcome:
        return content.outcome.name if "name" in content.outcome.model_fields_set else None, names, "linear"
    bracket = next((factor.name for factor in content.factors if factor.lower), None)
    return bracket, [name for name in names if name != bracket], "grouped"
