"""Two-way tables, or their reconstruction, written as the tabulation that a model reads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from tabreg.documents.tables import FactorTable, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.estimate.arrays import Codes, Floats
from tabreg.estimate.models.linear.pairwise import Pairwise
from tabreg.estimate.models.reconstruction.joint import Joint
from tabreg.estimate.models.reconstruction.stated import OutcomeColumns, Stated
from tabreg.estimate.survey.effects import for_covariates


@dataclass(frozen=True)
class OutcomeLayout:
    """How a model takes the outcome from two-way tables, and writes it in a tabulation."""

    columns: OutcomeColumns
    fields: Callable[[Codes], dict[str, Any]]  # the tabulation's, for rows in these columns
    open_ends: list[int]  # the columns in which all of a level's cases give it an infinite effect


def factor_layout(factor: FactorTable) -> OutcomeLayout:
    """For an outcome in brackets or categories."""
    size = len(factor.levels)
    columns = OutcomeColumns(factor.name, factor.levels, np.eye(size), is_factor=True)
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


def whole_table(
    tables: Tables, data: Pairwise, names: list[str], layout: OutcomeLayout, exposure: str | None
) -> Tabulation:
    """With one factor or none, a two-way table is the whole cross-classification."""
    outcome = layout.columns
    factor = data.factors[0] if names else None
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
    sizes, means = (factor.counts, factor.means) if factor else ([tables.n], [data.outcome.mean])
    return _tabulation(tables, outcome.name, columns, np.array(sizes), mean=means or [None] * len(sizes), **perturbed)


def reconstructed_table(
    tables: Tables, names: list[str], stated: Stated, joint: Joint, layout: OutcomeLayout
) -> Tabulation:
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
