"""Any release's figures with an outcome that least squares can fit: a category's rank, or a censored value's limit."""

import numpy as np

from tabreg.documents.tables import OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation

Content = Tables | Tabulation


def scored(content: Content) -> Content:
    return _scored_tables(content) if isinstance(content, Tables) else _scored_cells(content)


def _scored_cells(cells: Tabulation) -> Tabulation:
    scores: list[float | None]
    if cells.category and cells.categories:
        scores = [cells.categories.index(each) for each in cells.category]
    elif cells.lower and cells.upper and cells.mean:
        rows = zip(cells.mean, cells.lower, cells.upper, strict=True)
        scores = [next((each for each in row if each is not None), None) for row in rows]
    elif cells.lower:
        lower = [-np.inf if bound is None else bound for bound in cells.lower]
        scores = np.unique(lower, return_inverse=True)[1].tolist()
    else:
        return cells
    variance = [each or 0.0 for each in cells.variance or [None] * len(scores)]
    kept = cells.model_dump(include={"covariates", "levels", "count"})
    return Tabulation(**kept, mean=scores, variance=variance)


def _scored_tables(tables: Tables) -> Tables:
    """The outcome's factor gives way to the moments of its rank."""
    outcome = next((factor for factor in tables.factors if factor.is_outcome), None)
    if outcome is None:
        return tables
    ranks, counts = np.arange(len(outcome.levels)), np.array(outcome.counts)
    mean = ranks @ counts / counts.sum()
    divisor = max(counts.sum() - 1, 1)
    beside = {table.rows: np.array(table.counts) for table in tables.crosstabs if table.columns == outcome.name}
    factors = []
    for factor in (each for each in tables.factors if each is not outcome):
        means = [float(row @ ranks / row.sum()) if row.any() else None for row in beside[factor.name]]
        factors.append(factor.model_copy(update={"means": means}))
    numerics = []
    for numeric in tables.numerics:
        others = dict(numeric.level_deviations)
        deviations = np.array([each or 0.0 for each in others.pop(outcome.name)])
        covariance = float(counts * (ranks - mean) @ deviations / divisor)
        numerics.append(numeric.model_copy(update={"level_deviations": others, "outcome_covariance": covariance}))
    moments = OutcomeMoments(mean=float(mean), variance=float(counts @ (ranks - mean) ** 2 / divisor))
    crosstabs = [table for table in tables.crosstabs if table.columns != outcome.name]
    return tables.model_copy(
        update={"outcome": moments, "factors": factors, "crosstabs": crosstabs, "numerics": numerics}
    )
