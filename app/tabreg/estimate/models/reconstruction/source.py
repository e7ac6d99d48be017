"""A likelihood fit's tabulation: the request's own, the one that its two-way tables are, or a reconstruction."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import numpy as np

from tabreg.documents.base import Notice, listed
from tabreg.documents.declared import defining_options
from tabreg.documents.errors import InputError
from tabreg.documents.likelihood import LikelihoodRequest
from tabreg.documents.limits import Limits
from tabreg.documents.tables import FactorTable, OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.design.terms import parse_terms, term_name, unknown_variable
from tabreg.estimate.likelihood.engine import Clock
from tabreg.estimate.likelihood.origin import Origin
from tabreg.estimate.likelihood.problem import tabulation_of
from tabreg.estimate.models.linear.consistency import count_error
from tabreg.estimate.models.linear.pairwise import CELLS_NEEDED, Pairwise, select
from tabreg.estimate.models.reconstruction.joint import Joint, joint_of
from tabreg.estimate.models.reconstruction.origin import TwoWayOrigin
from tabreg.estimate.models.reconstruction.stated import Columns, Stated, stated_of
from tabreg.estimate.models.reconstruction.table_errors import errors_of
from tabreg.estimate.outcome import outcome_factor
from tabreg.estimate.survey.effects import for_covariates

Request = TypeVar("Request", bound=LikelihoodRequest)


@dataclass(frozen=True)
class OutcomeLayout:
    """How a model takes the outcome from two-way tables, and writes it in a tabulation."""

    columns: Columns
    fields: Callable[[Codes], dict[str, Any]]  # the tabulation's, for rows in these columns
    open_ends: list[int]  # the columns in which all of a level's cases give it an infinite effect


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
    # The noise or rounding in a table is known through the others, unless a sandwich needs the table as it is.
    is_sandwich = request.covariance_kind in ("robust", "clustered")
    is_perturbed = bool(tables.noise or (tables.rounding and not is_sandwich))
    names = names or covariates[:is_perturbed]
    used = [*names, *[layout.columns.name] * layout.columns.is_factor]
    data, warnings = as_factors(tables, used, clock.limits), list[Notice]()
    if len(names) <= (0 if is_perturbed else 1):
        if not tables.noise:
            count_error(data, [] if tables.rounding else warnings)
        return Source(request, _whole(data, names, layout, getattr(request, "exposure", None)), warnings)
    if is_sandwich:
        raise _no_sandwich()
    errors = errors_of(data, clock.limits, warnings)
    stated = stated_of(as_factors(errors.tables, used, clock.limits), layout.columns, errors, clock)
    joint = _without_swamped(stated, joint_of(stated, clock, warnings), layout.open_ends, warnings)
    origin = TwoWayOrigin(tables, stated, joint, _measured_gap(request, tables, covariates), clock)
    return Source(request, _reconstructed(tables, names, stated, joint, layout), warnings, origin)


def factor_layout(factor: FactorTable) -> OutcomeLayout:
    """For an outcome in brackets or categories."""
    size = len(factor.levels)
    columns = Columns(factor.name, factor.levels, np.eye(size), is_factor=True)
    if factor.lower is None or factor.upper is None:
        labels = np.array(factor.levels, object)
        return OutcomeLayout(
            columns, lambda at: {"category": labels[at].tolist(), "categories": factor.levels}, [0, -1]
        )
    lower, upper = np.array([factor.lower, factor.upper], object)
    ends = [at for at in range(size) if lower[at] is None or upper[at] is None]
    return OutcomeLayout(
        columns, lambda at: {"lower": lower[at].tolist(), "upper": upper[at].tolist(), "closed": factor.closed}, ends
    )


def as_factors(tables: Tables, names: list[str], limits: Limits) -> Pairwise:
    """The tables of these variables, among which the outcome's brackets or categories are one more factor."""
    plain = [factor.model_copy(update={"lower": None, "upper": None, "is_outcome": None}) for factor in tables.factors]
    every = tables.model_copy(update={"factors": plain, "outcome": tables.outcome or OutcomeMoments(mean=0)})
    return select(every, names, limits)


def _narrowed(request: Request, tables: Tables) -> tuple[Request, list[str]]:
    """The factors that the fit uses, and the request with its terms written out and no word of any other variable."""
    numerics, exposure = [each.name for each in tables.numerics], getattr(request, "exposure", None)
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
            f"Two-way tables give a likelihood fit only for factors, and hold the moments of {listed(continuous)}. "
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


def _no_sandwich() -> InputError:
    detail = f"Robust and clustered errors need {CELLS_NEEDED}; or a `design` in the spec."
    return InputError("needs_cells", detail)


def _tabulation(tables: Tables, name: str, columns: dict[str, Any], count: Floats, **fields: Any) -> Tabulation:
    """Not validated, as its figures come from tables that were, and it may have a million rows."""
    derived = [each for each in tables.derived or [] if {each.name, *(each.cross or [])} <= columns.keys()]
    return Tabulation.model_construct(
        outcome=name,
        covariates=columns,
        levels={each.name: each.levels for each in tables.factors if each.name in columns},
        count=count.tolist(),
        bounds=tables.outcome.bounds if tables.outcome else None,
        derived=derived,
        event=tables.outcome.event if tables.outcome else None,
        design=for_covariates(tables, list(columns)),
        caveats=tables.caveats,
        **fields,
    )


def _whole(data: Pairwise, names: list[str], layout: OutcomeLayout, exposure: str | None) -> Tabulation:
    """With one factor or none, a two-way table is the whole cross-classification."""
    tables, outcome, factor = data.tables, layout.columns, data.factors[0] if names else None
    perturbed = {"rounding": tables.rounding, "noise": tables.noise}
    columns: dict[str, Any]
    if outcome.is_factor:
        span = data.spans[outcome.name]
        counts = (data.joint[data.spans[factor.name], span] if factor else data.counts[None, span]) @ outcome.shares
        levels, at = np.indices(counts.shape).reshape(2, -1)
        columns = {factor.name: [factor.levels[level] for level in levels]} if factor else {}
        return _tabulation(tables, outcome.name, columns, counts.ravel(), **layout.fields(at), **perturbed)
    columns = {factor.name: factor.levels} if factor else {}
    for numeric in (each for each in tables.numerics if each.name == exposure):
        deviations = numeric.level_deviations[factor.name] if factor else [0.0]
        columns[numeric.name] = [numeric.mean + (each or 0) for each in deviations]
    counts, means = (factor.counts, factor.means) if factor else ([tables.n], [data.outcome.mean])
    return _tabulation(tables, outcome.name, columns, np.array(counts), mean=means or [None] * len(counts), **perturbed)


def _without_swamped(stated: Stated, joint: Joint, ends: list[int], warnings: list[Notice]) -> Joint:
    names, kept = [], joint.counts > 0 if stated.brackets > 1 else np.ones(len(joint.counts), bool)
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


def _reconstructed(tables: Tables, names: list[str], stated: Stated, joint: Joint, layout: OutcomeLayout) -> Tabulation:
    """An empty row for each bracket comes last, so that a bracket that holds no one is still known."""
    population, extra = joint.population, np.arange(stated.brackets)
    cells = np.append(joint.cells, joint.cells[:1].repeat(len(extra)))
    found = {
        factor.name: np.array(factor.levels, object)[levels[cells]].tolist()
        for factor, levels in zip(stated.factors, population.levels, strict=True)
    }
    if stated.brackets > 1:
        counts, fields = joint.counts, layout.fields(np.append(joint.brackets, extra))
    else:
        counts = population.weights[joint.cells]
        fields = {"mean": [*(joint.counts / counts).tolist(), None]}
    columns = {name: found[name] for name in names}
    return _tabulation(tables, stated.columns.name, columns, np.append(counts, 0 * extra), **fields)
