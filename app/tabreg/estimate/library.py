"""The fits as plain functions, with no server. The options are those of the REST requests.

Each loads its estimator when it is called, so the client can build requests here without loading SciPy.
"""

from collections.abc import Callable, Mapping
from importlib import import_module
from json import detect_encoding
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar, cast

from numpy.linalg import LinAlgError
from pydantic_core import from_json

from tabreg.documents.base import AnyDocument
from tabreg.documents.environment import local_limits
from tabreg.documents.errors import InputError, validated
from tabreg.documents.fit import Fit
from tabreg.documents.glm import GlmFit
from tabreg.documents.likelihood import GroupedFit, OrdinalFit, TobitFit
from tabreg.documents.limits import Limits
from tabreg.documents.linear import (
    CompareRequest,
    Comparison,
    LinearFit,
    LinearRequest,
    MomentMatrix,
    MomentMatrixRequest,
)
from tabreg.documents.models import model_named
from tabreg.documents.published import TableReading
from tabreg.documents.release import Release
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation

# Any of these documents, as an object, as a dictionary, or as the path of its JSON.
Data = Release | TableReading | Tables | Tabulation | Mapping[str, Any] | str | PathLike[str]
Answer = TypeVar("Answer")


def fit_linear(data: Data, **options: Any) -> LinearFit:
    """Least squares, equal to that on the rows."""
    return cast(LinearFit, fit_model("linear", data, options))


def fit_grouped(data: Data, **options: Any) -> GroupedFit:
    """An outcome that is known only in brackets."""
    return cast(GroupedFit, fit_model("grouped", data, options))


def fit_tobit(data: Data, **options: Any) -> TobitFit:
    """An outcome that is censored at one or two limits."""
    return cast(TobitFit, fit_model("tobit", data, options))


def fit_ordinal(data: Data, **options: Any) -> OrdinalFit:
    """Ordered categories with unknown cut points."""
    return cast(OrdinalFit, fit_model("ordinal", data, options))


def fit_glm(data: Data, **options: Any) -> GlmFit:
    """An event (logit, probit or complementary log-log) or a count (Poisson)."""
    return cast(GlmFit, fit_model("glm", data, options))


def moment_matrix(data: Data, **options: Any) -> MomentMatrix:
    """Boulet and Robillard's Ω."""
    from tabreg.estimate.models.linear import moment_matrix as moments

    return guarded(moments.moment_matrix, request_for(MomentMatrixRequest, data, options))


def compare(first: Data, second: Data, **options: Any) -> Comparison:
    """One linear model on two independent samples, level by level."""
    from tabreg.estimate.models.linear import compare as comparing

    one, other = (request_for(LinearRequest, data, options) for data in (first, second))
    return guarded(comparing.compare, CompareRequest(first=one, second=other, confidence=one.confidence))


def fit_model(name: str, data: Data, options: Mapping[str, Any]) -> Fit:
    """Any model of the table."""
    return guarded(estimator_of(name), request_for(model_named(name).request, data, options))


def estimator_of(name: str) -> Callable[[Any, Limits], Fit]:
    module = import_module(f"tabreg.estimate.models.{model_named(name).name}.fit")
    return cast(Callable[[Any, Limits], Fit], getattr(module, f"fit_{name}"))


def guarded(
    estimator: Callable[[AnyDocument, Limits], Answer], request: AnyDocument, limits: Limits | None = None
) -> Answer:
    try:
        return estimator(request, limits or local_limits())
    except (ArithmeticError, LinAlgError):
        detail = "The figures are too extreme to compute with. Rescale the outcome or the covariates."
        raise InputError("numerical_failure", detail) from None


def request_for(model: type[AnyDocument], data: Data, options: Mapping[str, Any]) -> AnyDocument:
    return with_content(validated(model, options), content_of(data))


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
        raise InputError("invalid_request", "The data must be a release, `tables`, a `tabulation` or a table as read.")
    return validated(Tabulation, data) if "count" in data else validated(Tables, data)


def _json_in(path: Path) -> Any:
    text = path.read_bytes()
    try:
        return from_json(text.decode(detect_encoding(text)))
    except ValueError:
        raise InputError("invalid_request", f"{path} is not JSON. `tabreg.read_table` reads other files.") from None
