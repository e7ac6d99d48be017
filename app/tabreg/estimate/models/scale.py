"""`scale_terms`, for the grouped, Tobit and ordinal fits: a second step from the fit with a constant scale."""

from dataclasses import replace

from tabreg.documents.base import Notice
from tabreg.documents.errors import InputError
from tabreg.estimate.design.scale import ScaleDesign
from tabreg.estimate.families.cumulative import Cumulative
from tabreg.estimate.families.heteroscedastic import Heteroscedastic
from tabreg.estimate.families.location_scale import LocationScale
from tabreg.estimate.likelihood.engine import Optimum
from tabreg.estimate.likelihood.maximum import maximise
from tabreg.estimate.likelihood.problem import FitProblem, design_for, settled, too_noisy

# The scale's columns are held densely, with a few working copies. So many figures cost as much as a table's cell.
_FIGURES_PER_CELL = 10
_UNSEEN_INTERACTIONS = Notice(
    code="doubtful_reconstruction",
    message="A scale is partly estimated from how the other effects differ among its levels, which two-way tables do "
    "not show. If the terms interact, these estimates can be a standard error or two from those on the rows.",
)


def with_scale(problem: FitProblem, constant: Optimum, terms: list[str]) -> tuple[FitProblem, Optimum]:
    """The problem and its maximum with these covariates of log σ. Both are unchanged if there are none."""
    scale = _scale_design(problem, terms, len(constant.estimates)) if terms else None
    if scale and problem.origin and problem.origin.description():
        problem.warn(_UNSEEN_INTERACTIONS)
    try:
        return settled(*maximise_scaled(replace(problem, scale=scale), constant)) if scale else (problem, constant)
    except InputError as error:
        raise too_noisy() if problem.is_private and error.code != "limit_exceeded" else error from None


def maximise_scaled(problem: FitProblem, constant: Optimum) -> tuple[FitProblem, Optimum]:
    """As `with_scale`, for a problem that has its `scale` already."""
    if problem.scale is None:
        return problem, constant
    assert isinstance(problem.family, LocationScale | Cumulative)
    if isinstance(problem.family, LocationScale) and not problem.family.scaled:
        raise InputError("unsupported_method", "The exponential has σ = 1, so no `scale_terms`. Use the Weibull.")
    family = Heteroscedastic(problem.family, problem.scale)
    return replace(problem, family=family), maximise(family, problem.sample, problem.design, problem.clock, constant)


def _scale_design(problem: FitProblem, terms: list[str], others: int) -> ScaleDesign | None:
    try:
        model, design = design_for(problem, terms)
    except InputError as error:
        raise type(error)(error.code, error.detail.replace("`terms`", "`scale_terms`"), **error.extra) from None
    for notice in model.warnings:
        if notice not in problem.warnings:
            problem.warn(Notice(code=notice.code, message=f"In `scale_terms`: {notice.message}"))
    if model.size == 1:
        problem.warn(Notice(code="collinear", message="Nothing in `scale_terms` varies, so the scale is constant."))
        return None
    limits, advice = problem.clock.limits, "Use fewer `scale_terms`."
    limits.require("max_parameters", others + model.size - 1, "The model has too many parameters", advice)
    figures = len(problem.sample) * (model.size + others - problem.model.size)
    limits.require("max_cells", figures / _FIGURES_PER_CELL, "The table is too large for this scale", advice)
    return ScaleDesign.of(model, design, problem.sample.weight)
