"""Which models suit some figures, and the fit that a formula asks of them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from pydantic import TypeAdapter

from tabreg.documents.base import Label, listed
from tabreg.documents.errors import InputError
from tabreg.documents.glm import LINKS, GlmFamily
from tabreg.documents.models import MODELS, ModelEntry, ModelOffer, OutcomeShape, model_named
from tabreg.documents.tables import Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.design.formula import Formula
from tabreg.estimate.outcome import outcome_factor, with_outcome
from tabreg.formula import matching

_LABELS = TypeAdapter(list[Label], config={"defer_build": True})
_NAMING = ("reference", "predict", "cluster", "exposure", "endogenous", "instruments")


@dataclass(frozen=True)
class FitChoice:
    model: str
    options: dict[str, Any]
    content: Tables | Tabulation  # another object than was given, if the formula makes a number a factor
    absorbed: list[str]


def chosen_fit(
    formula: Formula, content: Tables | Tabulation, model: str | None, options: Mapping[str, Any]
) -> FitChoice:
    """The kind of fit follows the figures, unless `model` is given."""
    options, arranged = _with_outcome(formula, content, model, options)
    outcome, covariates = variables_of(arranged)
    options = _respelt(options, covariates)
    entry = model_named(model) if model else _default_model(arranged, options)
    name, is_logged = formula.outcome(outcome)
    if name is not None and (name in covariates if outcome is None else not matching(name, [outcome])):
        known = "has no name" if outcome is None else f"is {outcome!r}"
        detail = f"The formula's outcome is {name!r}, but here the outcome {known}"
        raise InputError("unknown_outcome", f"{detail} and the covariates are {listed(covariates)}.")
    if is_logged and "form" not in entry.request.model_fields:
        detail = f"log(...) needs an outcome in brackets and a grouped fit, and this fit is {entry.name}."
        raise InputError("invalid_formula", f"{detail} The log of an exact outcome is taken when it is tabulated.")
    covariates = [name for name in covariates if name not in [options.get("exposure"), *options.get("instruments", [])]]
    right = formula.right_side(covariates, _numerics_of(arranged))
    asked = {"terms": right.terms} | ({"form": "log_linear"} if is_logged else {})
    if clashes := [option for option, value in asked.items() if options.get(option, value) != value]:
        raise InputError("invalid_request", f"The formula has already settled `{clashes[0]}`.")
    as_factors = list(right.as_factors)
    if isinstance(texts := options.get("scale_terms"), list | tuple) and texts:
        # They are read as the formula's own terms are.
        scale = Formula(formula.left, " + ".join(map(str, texts))).right_side(covariates, _numerics_of(arranged))
        asked["scale_terms"] = scale.terms
        as_factors += scale.as_factors
    implied = {"coding": "reference"} if options.get("reference") else {}
    return FitChoice(entry.name, {**implied, **options, **asked}, _with_factors(content, as_factors), right.absorbed)


def _respelt(options: Mapping[str, Any], covariates: list[str]) -> dict[str, Any]:
    """The options beside a formula may spell a covariate as loosely as the formula does."""

    def spelt(value: Any) -> Any:
        if isinstance(value, Mapping):
            renamed = {spelt(name) if isinstance(name, str) else name: each for name, each in value.items()}
            return renamed if len(renamed) == len(value) else value
        if isinstance(value, list | tuple):
            return [spelt(each) for each in value]
        return (matching(value, covariates) or value) if isinstance(value, str) else value

    return {option: spelt(value) if option in _NAMING else value for option, value in options.items()}


def _with_outcome(
    formula: Formula, content: Tables | Tabulation, model: str | None, options: Mapping[str, Any]
) -> tuple[Mapping[str, Any], Tables | Tabulation]:
    """Any variable of pairwise tables may stand on a formula's left. The options then name it."""
    if not isinstance(content, Tables):
        return options, content
    outcome, covariates = variables_of(content)
    spelt = next((each for each in [outcome, *covariates] if each and formula.outcome(each) == (each, False)), None)
    name = spelt or formula.outcome(outcome)[0]
    chosen = options.get("outcome") or (name and matching(name, [*covariates, *filter(None, [outcome])]))
    if not chosen or chosen == outcome:
        return options, content
    return {**options, "outcome": chosen}, with_outcome(content, chosen, needs_mean=model == "linear")


def _numerics_of(content: Tables | Tabulation) -> list[str]:
    if isinstance(content, Tables):
        return [each.name for each in content.numerics]
    return [
        name
        for name, column in content.covariates.items()
        if name not in content.levels and not isinstance(column[0], str)
    ]


def _with_factors(content: Tables | Tabulation, names: list[str]) -> Tables | Tabulation:
    """With a level for each value of these numeric covariates, in rising order."""
    if not names:
        return content
    if isinstance(content, Tables):
        detail = f"Pairwise tables hold the moments of {names[0]!r} and not its values, so it cannot be a factor."
        raise InputError("needs_cells", f"{detail} It must be tabulated as one, or in the layout `cells`.")
    levels = {name: _LABELS.validate_python(sorted(set(content.covariates[name]))) for name in names}
    return content.model_copy(update={"levels": content.levels | levels})


def variables_of(content: Tables | Tabulation) -> tuple[str | None, list[str]]:
    """The outcome's name, if it has one, and the covariates' names."""
    if isinstance(content, Tabulation):
        return content.outcome, list(content.covariates)
    names = [each.name for each in content.factors] + [each.name for each in content.numerics]
    if content.outcome:
        return content.outcome.name if "name" in content.outcome.model_fields_set else None, names
    outcome = getattr(outcome_factor(content), "name", None)
    return outcome, [name for name in names if name != outcome]


def models_for(content: Tables | Tabulation) -> list[ModelEntry]:
    """The models that suit the outcome and take the layout, the default first."""
    shape = _outcome_shape(content)
    layout = "tables" if isinstance(content, Tables) else "tabulation"
    able = [entry for entry in MODELS.values() if layout in entry.request.model_fields]
    return [each for each in able if shape in each.default_for] + [each for each in able if shape in each.also_for]


def _default_model(content: Tables | Tabulation, options: Mapping[str, Any]) -> ModelEntry:
    """Some options belong to one model alone."""
    if options.get("instruments"):
        return MODELS["linear"]
    if {"family", "event"} & options.keys():
        return MODELS["glm"]
    suited = models_for(content)
    return MODELS["glm"] if "link" in options and MODELS["glm"] in suited else suited[0]


def offer_of(entry: ModelEntry, content: Tables | Tabulation) -> ModelOffer:
    """The fields of the model's request, and the values of those that are a choice."""
    fields = entry.request.model_fields
    choices = {
        name: get_args(each.annotation) for name, each in fields.items() if get_origin(each.annotation) is Literal
    }
    defaults = {name: fields[name].default for name in choices}
    if "family" in choices:
        family: GlmFamily = "binomial" if _outcome_shape(content) == "event" else "poisson"
        defaults["family"] = family
        choices |= {"family": (family,), "link": LINKS[family]}
        defaults["link"] = LINKS[family][0]
    return ModelOffer(name=entry.name, title=entry.title, fields=list(fields), choices=choices, defaults=defaults)


def _outcome_shape(content: Tables | Tabulation) -> OutcomeShape:
    if isinstance(content, Tables):
        if outcome := content.outcome:
            means = [outcome.mean, *(mean for each in content.factors for mean in each.means or [])]
            return _of_means(outcome.event, means)
        factor = outcome_factor(content)
        return "brackets" if factor is None or factor.lower else "event" if len(factor.levels) == 2 else "categories"
    if content.category:
        return "categories"
    ends = set(zip(content.lower or [], content.upper or [], strict=True)) - {(None, None)}
    if any(mean is not None for mean in content.mean or []):
        return "censored" if ends else _of_means(content.event, content.mean or [])
    closed = [(low, high) for low, high in ends if low is not None and high is not None]
    return "points" if closed and all(low == high for low, high in closed) else "brackets"


def _of_means(event: str | None, means: list[float | None]) -> OutcomeShape:
    return "event" if event is not None else "counts" if all((mean or 0) >= 0 for mean in means) else "means"
