"""Runs any model of the table on data in any form, with no server. `fits` has a typed function for each.

Each estimator is loaded when it is called, so the client can build requests here without loading SciPy.
"""

from collections.abc import Callable, Mapping
from functools import cache, partial, update_wrapper
from importlib import import_module
from json import detect_encoding
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from numpy.linalg import LinAlgError
from pydantic_core import from_json

from tabreg.documents.base import AnyDocument
from tabreg.documents.environment import local_limits
from tabreg.documents.errors import InputError, validated
from tabreg.documents.fit import Fit, Refitter
from tabreg.documents.limits import Limits
from tabreg.documents.models import model_named
from tabreg.documents.published import TableReading
from tabreg.documents.release import Release
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arguments import is_formula, options_as
from tabreg.estimate.choice import chosen_fit
from tabreg.estimate.design.formula import Formula
from tabreg.estimate.predicting import Refit

# Any of these documents, as an object, as a dictionary, or as the path of its JSON.
Data = Release | TableReading | Tables | Tabulation | Mapping[str, Any] | str | PathLike[str]
Answer = TypeVar("Answer")


def fit_model(name: str, data: Data, options: Mapping[str, Any]) -> Fit:
    """Any model of the table."""
    request = options_as(model_named(name).request, options)
    content = content_of(data)
    result = guarded(estimator_of(name), with_content(request, content))
    return predicting(result, name, partial(content_of, content), options)


def predicting(result: Fit, model: str, content: Callable[[], Tables | Tabulation], options: Mapping[str, Any]) -> Fit:
    """The result, told how to `predict`."""
    result._origin = Refitter(Refit(content, partial(fit_model, model), dict(options)))
    return result


def fit_formula(formula: Formula, data: Data, model: str | None, options: Mapping[str, Any]) -> Fit:
    choice = chosen_fit(formula, content_of(data), model, options)
    return fit_model(choice.model, choice.content, choice.options).absorbing(choice.absorbed)


def least_squares(content: Tables | Tabulation) -> Fit:
    """What a disclosure check prices its ways out by."""
    return fit_model("linear", content, {"covariance": "classical"})


@cache
def estimator_of(name: str) -> Callable[[Any, Limits], Fit]:
    from tabreg.estimate.survey.entry import fit_survey

    module = import_module(f"tabreg.estimate.models.{model_named(name).name}.fit")
    estimator = getattr(module, f"fit_{name}")
    return update_wrapper(partial(fit_survey, name, estimator), estimator)


def guarded(
    estimator: Callable[[AnyDocument, Limits], Answer], request: AnyDocument, limits: Limits | None = None
) -> Answer:
    try:
        return estimator(request, limits or local_limits())
    except (ArithmeticError, LinAlgError):
        detail = "The figures are too extreme to compute with. Rescale the outcome or the covariates."
        raise InputError("numerical_failure", detail) from None


def request_for(model: type[AnyDocument], data: Data, options: Mapping[str, Any]) -> AnyDocument:
    return with_content(options_as(model, options), content_of(data))


def with_content(request: AnyDocument, content: Tables | Tabulation) -> AnyDocument:
    """The request with the content inline, in place of a release's name."""
    if getattr(request, "tables", None) or getattr(request, "tabulation", None):
        raise InputError("invalid_request", "Give a release or inline data, not both.")
    field = "tables" if isinstance(content, Tables) else "tabulation"
    if field not in type(request).model_fields:
        have, need = ("pairwise", "cells") if field == "tables" else ("cells", "pairwise")
        detail = f"These figures have the layout `{have}`, and this needs a release or table with the layout `{need}`."
        raise InputError("wrong_layout", detail)
    return request.model_copy(update={"release": None, field: content})


def content_of(data: Data) -> Tables | Tabulation:
    if is_formula(data):
        raise InputError("invalid_request", 'A formula goes to `fit`, before the data: fit("y ~ x", data).')
    if isinstance(data, str | PathLike):
        data = _json_in(Path(data))
    if isinstance(data, Mapping) and not {"tables", "tabulation"}.isdisjoint(data):
        # Any other key beside the figures could be an option, which must not be dropped in silence.
        is_release = "content_hash" in data
        data = validated(TableReading, {key: data.get(key) for key in ("tables", "tabulation")} if is_release else data)
    if isinstance(data, Release | TableReading):
        data = data.tabulation or data.tables or {}
    if isinstance(data, Tables | Tabulation):
        return data
    if not isinstance(data, Mapping) or {"count", "n"}.isdisjoint(data):
        detail = "The data must be a release, `tables`, a `tabulation` or a table as read."
        raise InputError("invalid_request", f"{detail} `tabreg.tabulate` makes these from rows.")
    return validated(Tabulation, data) if "count" in data else validated(Tables, data)


def _json_in(path: Path) -> Any:
    text = path.read_bytes()
    try:
        return from_json(text.decode(detect_encoding(text)))
    except ValueError:
        raise InputError("invalid_request", f"{path} is not JSON. `tabreg.read_table` reads other files.") from None
