"""A spec's `models`, as the requests that they stand for."""

from dataclasses import dataclass
from typing import Any

from tabreg.documents.base import listed
from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.errors import InputError, validated
from tabreg.documents.fit import FitRequest
from tabreg.documents.glm import LINKS
from tabreg.documents.models import model_named

_SOURCES = ("release", "tables", "tabulation", "uncensored", "sample_size", "design_effect")
# The fields of any request that name covariates.
_TERM_LISTS = ("terms", "scale_terms", "endogenous", "instruments")
_SINGLE_NAMES = ("outcome", "cluster", "exposure")
# The fields that say which model it is. Any other says how to show it, or asks for something more.
_DEFINING = {*_TERM_LISTS, *_SINGLE_NAMES, "family", "link", "event", "distribution", "form", "limits", "rounded"}
# These make a fit that is more than estimates and a covariance, or one that is not the maximum on all the rows.
_NOT_CARRIED = {"method": "ml", "known_mean": None, "scores": None, "drop_separated": False}


@dataclass(frozen=True)
class Declared:
    title: str  # for messages
    model: str
    request: FitRequest


def declared_models(spec: DatasetSpec) -> list[Declared]:
    declared = []
    for at, fields in enumerate(spec.models):
        name = fields.get("model")
        title = f"`models[{at}]` ({str(name)[:40]})"
        try:
            declared.append(Declared(title, str(name), _request(fields, spec)))
        except InputError as refusal:
            raise InputError(refusal.code, f"{title}: {refusal.detail}") from None
    return declared


def names_in(request: FitRequest) -> list[str]:
    """The terms and variables that a request names."""
    in_lists = [name for field in _TERM_LISTS for name in getattr(request, field, None) or []]
    return in_lists + [name for field in _SINGLE_NAMES if (name := getattr(request, field, None))]


def defining_options(request: FitRequest, outcome: str | None, covariates: list[str]) -> dict[str, Any]:
    """Two requests are for one model if these agree. `covariates` are those that `terms` would default to."""
    options = request.model_dump(mode="json", include=_DEFINING | _NOT_CARRIED.keys(), exclude_none=True)
    others = [options.get("exposure"), *options.get("instruments", [])]
    options["terms"] = [
        term.strip() for term in options.get("terms", [name for name in covariates if name not in others])
    ]
    if "family" in options:
        options.setdefault("link", LINKS[options["family"]][0])
    usual: dict[str, Any] = {"outcome": outcome, **{field: [] for field in _TERM_LISTS[1:]}, **_NOT_CARRIED}
    return {field: value for field, value in options.items() if field not in usual or value != usual[field]}


def _request(fields: dict[str, Any], spec: DatasetSpec) -> FitRequest:
    entry = model_named(str(fields.get("model")))
    for field in fields.keys() & _SOURCES:
        raise InputError("invalid_request", f"A declared model is fitted to the rows, so it takes no `{field}`.")
    request = validated(entry.request, {field: value for field, value in fields.items() if field != "model"})
    unusual = [
        f"`{field}`" for field, usual in _NOT_CARRIED.items() if getattr(request, field, usual) not in (usual, None)
    ]
    if unusual or getattr(request, "distribution", None) == "free":
        detail = f"A declared model cannot have {[*unusual, 'a free distribution'][0]}."
        advice = "Analysts can ask that of the tables, once any numeric covariate is cut into bands with `breaks`."
        raise InputError("unsupported_method", f"{detail} {advice}")
    known = [variable.name for variable in spec.variables]
    # The rules have checked every cell of a `cells` release, but of pairwise tables only the variables themselves.
    if spec.layout == "pairwise" and (others := [name for name in names_in(request) if name not in known]):
        raise InputError(
            "unknown_variable",
            f"Its terms must be variables of the spec, which {listed(others)} is not. Declare an interaction as a "
            "factor with `cross`, and a product or a power as a covariate with `expression`.",
        )
    return request
