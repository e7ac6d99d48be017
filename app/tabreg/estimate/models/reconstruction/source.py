"""A likelihood fit's tabulation: the request's own, the one that its two-way tables are, or a reconstruction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.declared import defining_options
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import LikelihoodRequest
from tabreg.documents.limits import Limits
from tabreg.documents.tables import OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.design.terms import parse_terms, term_name, unknown_variable
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.origin import Origin
from tabreg.estimate.likelihood.problem import tabulation_of
from tabreg.estimate.models.linear.consistency import count_error
from tabreg.estimate.models.linear.pairwise import CELLS_NEEDED, Pairwise, select
from tabreg.estimate.models.reconstruction.joint import Joint, joint_of
from tabreg.estimate.models.reconstruction.layout import OutcomeLayout, reconstructed_table, whole_table
from tabreg.estimate.models.reconstruction.origin import TwoWayOrigin
from tabreg.estimate.models.reconstruction.stated import Stated, stated_of
from tabreg.estimate.models.reconstruction.table_errors import errors_of
from tabreg.estimate.outcome import outcome_factor

Request = TypeVar("Request", bound=LikelihoodRequest)


@dataclass(frozen=True)
class Source(Generic[Request]):
    request: Request
    table: Tabulation
    warnings: list[Notice]
    origin: Origin | None = None


def source_of(request: Request, layout_of: Callable[[Tables], OutcomeLayout], clock: Clock) -> Source[Request]:
    tables: Tables | None = getattr(request, "tables", None)
    if tables is None:
        return Source(request, tabulation_of(request, clock), [])
    if request.tabulation is not None or request.release is not None:
        raise InputError("invalid_source", "Give exactly one of `release`, `tables` and `tabulation`.")
    layout = layout_of(tables)
    request, names = _narrowed(request, tables)
    covariates = [each.name for each in tables.factors if each is not outcome_factor(tables)]
    # The noise or rounding in one table is known through the others, so it too is rebuilt, unless a sandwich needs it
    # as it is. Any factor can then stand in for none.
    is_sandwich = request.covariance_kind in ("robust", "clustered")
    is_perturbed = bool(tables.noise or (tables.rounding and not is_sandwich))
    factors = names or (covariates[:1] if is_perturbed else [])
    used = [*factors, layout.columns.name] if layout.columns.is_factor else factors
    data = as_factors(tables, used, clock.limits)
    warnings: list[Notice] = []
    if len(factors) <= (0 if is_perturbed else 1):
        if not tables.noise:
            count_error(data, [] if tables.rounding else warnings)
        return Source(request, whole_table(tables, data, factors, layout, getattr(request, "exposure", None)), warnings)
    if is_sandwich:
        way_out = "." if tables.noise else "; or a `design` in the spec."
        raise InputError("needs_cells", f"Robust and clustered errors need {CELLS_NEEDED}{way_out}")
    errors = errors_of(data, clock.limits, warnings)
    stated = stated_of(as_factors(errors.tables, used, clock.limits), layout.columns, errors, clock)
    joint = joint_of(stated, clock, warnings)
    if names:
        joint = _without_swamped(stated, joint, layout.open_ends, warnings)
    origin = TwoWayOrigin(tables, stated, joint, _measured_gap(request, tables, covariates), clock)
    return Source(request, reconstructed_table(tables, factors, stated, joint, layout), warnings, origin)


def as_factors(tables: Tables, names: list[str], limits: Limits) -> Pairwise:
    """The tables of these variables, among which the outcome's brackets or categories are one more factor."""
    plain = [factor.model_copy(update={"lower": None, "upper": None, "is_outcome": None}) for factor in tables.factors]
    every = tables.model_copy(update={"factors": plain, "outcome": tables.outcome or OutcomeMoments(mean=0)})
    return select(every, names, limits)


def _narrowed(request: Request, tables: Tables) -> tuple[Request, list[str]]:
    """The factors that the fit uses, and the request with its terms written out and no word of any other variable."""
    numerics = [each.name for each in tables.numerics]
    exposure = getattr(request, "exposure", None)
    known = [each.name for each in tables.factors if each is not outcome_factor(tables)] + numerics
    texts = [name for name in known if name != exposure] if request.terms is None else request.terms
    terms = parse_terms(texts, known)[1:]
    every = [*terms, *parse_terms(getattr(request, "scale_terms", None) or [], known)[1:]]
    if request.cluster is not None:
        if request.cluster not in known:
            raise unknown_variable(request.cluster, known, "`cluster`")
        every.append((request.cluster,))
    names = list(dict.fromkeys(name for term in every for name in term))
    if continuous := [name for name in names if name in numerics]:
        detail = (
            f"Two-way tables give a likelihood fit only for factors, and not for the numeric {listed(continuous)}. "
            "Leave that out of `terms`, or ask the custodian to cut it into bands with `breaks`, or to declare this "
            "fit among the dataset's `models`."
        )
        raise InputError("needs_cells", detail)
    if wide := [term for term in every if len(term) > 1]:
        detail = f"The interaction {term_name(wide[0])!r} needs {CELLS_NEEDED}; or a factor declared with `cross`."
        raise InputError("needs_cells", detail)
    if exposure is not None and exposure not in numerics:
        raise unknown_variable(exposure, numerics, "`exposure` must be a numeric covariate. It")
    if exposure is not None and (len(names) > 1 or tables.noise or tables.rounding):
        detail = f"An exposure needs exact tables and one factor; or {CELLS_NEEDED}; or a declared model."
        raise InputError("needs_cells", detail)
    unused = set(known) - {*names, exposure}
    update = {
        "terms": list(map(term_name, terms)),
        "reference": {name: level for name, level in request.reference.items() if name not in unused},
        "predict": [{name: value for name, value in each.items() if name not in unused} for each in request.predict],
    }
    return request.model_copy(update=update), names


def _measured_gap(request: LikelihoodRequest, tables: Tables, factors: list[str]) -> float | None:
    """What the release states, if it is for just this model."""
    asked = defining_options(request, None, factors)
    has_every_factor = set(asked.pop("terms")) == set(factors)
    return next((each.gap for each in tables.gaps or [] if has_every_factor and each.options == asked), None)


def _without_swamped(stated: Stated, joint: Joint, ends: list[int], warnings: list[Notice]) -> Joint:
    names: list[str] = []
    kept = np.ones(len(joint.counts), bool)
    for factor, levels, swamped in zip(stated.factors, joint.population.levels, stated.swamped(ends), strict=True):
        names += [f"{factor.name}={factor.levels[at]}" for at in np.flatnonzero(swamped)]
        kept &= ~swamped[levels[joint.cells]]
    if not kept.any():
        raise stated.errors.too_large()
    if names:
        message = (
            f"The {stated.errors.cause} swamps the counts of {listed(names)}, so no estimate is given there. The fit "
            "is that of the other cells."
        )
        warnings.append(Notice(code="noise_swamps_level", message=message))
    return Joint(joint.population, joint.cells[kept], joint.brackets[kept], joint.counts[kept])
