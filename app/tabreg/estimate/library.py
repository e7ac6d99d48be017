"""The fits as plain functions, with no server. The options are those of the REST requests."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import from_json

from tabreg.documents.base import Document
from tabreg.documents.errors import InputError, invalid_document
from tabreg.documents.likelihood import GroupedFit, GroupedRequest, OrdinalFit, OrdinalRequest, TobitFit, TobitRequest
from tabreg.documents.linear import (
    CompareRequest,
    Comparison,
    LinearFit,
    LinearRequest,
    MomentMatrix,
    MomentMatrixRequest,
)
from tabreg.documents.published import TableReading
from tabreg.documents.release import Release
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate import compare as comparing
from tabreg.estimate import linear
from tabreg.estimate import moment_matrix as moments
from tabreg.estimate.likelihood import grouped, ordinal, tobit

# Any of these documents, as an object, as a dictionary, or as the path of its JSON.
Data = Release | TableReading | Tables | Tabulation | Mapping[str, Any] | str | PathLike[str]
Asked = TypeVar("Asked", bound=Document)


def fit_linear(data: Data, **options: Any) -> LinearFit:
    """Least squares, equal to that on the rows."""
    return linear.fit_linear(request_for(LinearRequest, data, options))


def fit_grouped(data: Data, **options: Any) -> GroupedFit:
    """An outcome that is known only in brackets."""
    return grouped.fit_grouped(request_for(GroupedRequest, data, options))


def fit_tobit(data: Data, **options: Any) -> TobitFit:
    """An outcome that is censored at one or two limits."""
    return tobit.fit_tobit(request_for(TobitRequest, data, options))


def fit_ordinal(data: Data, **options: Any) -> OrdinalFit:
    """Ordered categories with unknown cut points."""
    return ordinal.fit_ordinal(request_for(OrdinalRequest, data, options))


def moment_matrix(data: Data, **options: Any) -> MomentMatrix:
    """Boulet and Robillard's Ω."""
    return moments.moment_matrix(request_for(MomentMatrixRequest, data, options))


def compare(first: Data, second: Data, **options: Any) -> Comparison:
    """One linear model on two independent samples, level by level."""
    one, other = (request_for(LinearRequest, data, options) for data in (first, second))
    return comparing.compare(CompareRequest(first=one, second=other, confidence=one.confidence))


def request_for(model: type[Asked], data: Data, options: Mapping[str, Any]) -> Asked:
    try:
        return with_content(model.model_validate(options), content_of(data))
    except ValidationError as error:
        raise invalid_document(error) from None


def with_content(request: Asked, content: Tables | Tabulation) -> Asked:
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
        try:
            data = from_json(Path(data).read_text("utf-8-sig"))
        except ValueError:
            raise InputError("invalid_request", f"{data} is not JSON. `tabreg.read_table` reads other files.") from None
    if isinstance(data, Release | TableReading):
        data = {"tables": data.tables, "tabulation": data.tabulation}
    if isinstance(data, Mapping):
        data = data.get("tabulation") or data.get("tables") or data
    if isinstance(data, Tables | Tabulation):
        return data
    return (
        Tabulation.model_validate(data)
        if isinstance(data, Mapping) and "count" in data
        else Tables.model_validate(data)
    )
