"""The table of models. The routes, the library, the client, the command line and the page all read it.

A model called `name` is fitted by `fit_<name>(request, limits)` in `estimate/models/<name>/fit.py`.
"""

from dataclasses import dataclass
from typing import Literal

from tabreg.documents.base import Document, Id, Name, listed
from tabreg.documents.errors import InputError
from tabreg.documents.fit import Fit, FitRequest
from tabreg.documents.glm import GlmFit, GlmRequest
from tabreg.documents.grouped import GroupedFit, GroupedRequest
from tabreg.documents.linear import LinearFit, LinearRequest
from tabreg.documents.ordinal import OrdinalFit, OrdinalRequest
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.documents.tobit import TobitFit, TobitRequest

# What some figures tell of the outcome. `counts` is means that are not below 0; `censored` is means beside cases
# at a limit; `points` is exact values, each written as a bracket of no width, beside open ends.
OutcomeShape = Literal["means", "counts", "event", "brackets", "censored", "points", "categories"]


@dataclass(frozen=True)
class ModelEntry:
    name: str
    title: str
    description: str
    request: type[FitRequest]
    result: type[Fit]
    default_for: tuple[OutcomeShape, ...]
    also_for: tuple[OutcomeShape, ...] = ()


_ENTRIES = [
    ModelEntry(
        "linear",
        "Linear",
        "Least squares, as the rows would give it.",
        LinearRequest,
        LinearFit,
        default_for=("means", "counts"),
        also_for=("event",),
    ),
    ModelEntry(
        "grouped",
        "Grouped",
        "An outcome known only in brackets.",
        GroupedRequest,
        GroupedFit,
        default_for=("brackets", "points"),
        also_for=("censored",),
    ),
    ModelEntry(
        "tobit",
        "Tobit",
        "An outcome censored at one or two limits.",
        TobitRequest,
        TobitFit,
        default_for=("censored",),
        also_for=("points",),
    ),
    ModelEntry(
        "ordinal",
        "Ordinal",
        "Ordered categories, cut points unknown.",
        OrdinalRequest,
        OrdinalFit,
        default_for=("categories",),
        also_for=("brackets",),
    ),
    ModelEntry(
        "glm",
        "Binomial or Poisson",
        "Events and counts.",
        GlmRequest,
        GlmFit,
        default_for=("event",),
        also_for=("counts",),
    ),
]
MODELS = {entry.name: entry for entry in _ENTRIES}


def model_named(name: str) -> ModelEntry:
    if name not in MODELS:
        hint = "Least squares is 'linear'. A logit, a probit and a Poisson fit are 'glm', with a `family` and a `link`."
        raise InputError("invalid_request", f"`model` is one of {listed(MODELS)}. {hint}")
    return MODELS[name]


class Figures(Document):
    """One of a release's name, `tables` and a `tabulation`."""

    release: Id | None = None
    tables: Tables | None = None
    tabulation: Tabulation | None = None
    outcome: Name | None = None


class ModelOffer(Document):
    """A model that suits some figures, as the page needs it."""

    name: str
    title: str
    fields: list[str]
    choices: dict[str, list[str]]
    defaults: dict[str, str]


class ModelOffers(Document):
    """The default comes first."""

    models: list[ModelOffer]
    covariates: list[str]
