"""The exact Tables or Tabulation of a Summary. Nothing here checks that they are safe."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.disclosure.protection.weighted import weigh_tables, weigh_tabulation, with_weighted_means
from tabreg.documents.dataset import OutcomeSpec
from tabreg.documents.tables import Crosstab, FactorTable, NumericMoments, OutcomeMoments, Tables
from tabreg.documents.tabulation import Tabulation
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, CellsSummary, PairwiseSummary, Summary


def exact_content(summary: Summary) -> Tables | Tabulation:
    if isinstance(summary, PairwiseSummary):
        return weigh_tables(exact_tables(with_weighted_means(summary)), summary)
    return weigh_tabulation(exact_tabulation(with_weighted_means(summary)), summary, summary.cells.count)


def outcome_table(outcome: OutcomeSpec, name: str) -> dict[str, Any]:
    """What the table of the factor `name` says beside its counts, if that factor is the outcome."""
    if name != outcome.name:
        return {}
    ends = dict(zip(("lower", "upper"), map(list, zip(*outcome.intervals, strict=True)), strict=False))
    return {"is_outcome": True, **ends}


def state_columns(outcome: OutcomeSpec, state: Ints) -> dict[str, Any]:
    """A Tabulation's columns for an outcome that is not measured."""
    if outcome.kind == "categories":
        return {"category": np.array(outcome.states, object)[state].tolist(), "categories": outcome.states}
    lower, upper = np.array(outcome.intervals, object)[state].T.tolist()
    return {"lower": lower, "upper": upper}


def exact_tables(summary: PairwiseSummary) -> Tables:
    spec = summary.spec
    names = [factor.name for factor in spec.counted_factors]
    is_measured = spec.outcome.is_measured
    return Tables(
        n=summary.people,
        outcome=_outcome_moments(summary) if is_measured else None,
        factors=[
            FactorTable(
                name=name,
                levels=levels,
                counts=moments.count.tolist(),
                means=or_null(summary.origin[0] + moments.mean[:, 0], moments.count > 0) if is_measured else None,
                **outcome_table(spec.outcome, name),
            )
            for name, levels, moments in zip(names, summary.levels, summary.by_level, strict=True)
        ],
        crosstabs=[
            Crosstab(rows=names[i], columns=names[j], counts=table.tolist())
            for (i, j), table in sorted(summary.crosstabs.items())
        ],
        numerics=[_numeric_moments(summary, v) for v in spec.numeric_columns],
    )


def _outcome_moments(summary: PairwiseSummary) -> OutcomeMoments:
    mean = float(summary.origin[0] + summary.total.mean[0, 0])
    squares = float(summary.products[0, 0])
    return OutcomeMoments(
        name=summary.spec.outcome.name,
        mean=mean,
        sum_of_squares=squares + summary.people * mean**2,
        variance=squares / max(summary.people - 1, 1),
        bounds=summary.spec.outcome.bounds,
    )


def _numeric_moments(summary: PairwiseSummary, v: int) -> NumericMoments:
    spec = summary.spec
    numeric = spec.numeric_columns[v]
    mean = summary.total.mean[0, v]
    covariances = summary.products[v] / max(summary.people - 1, 1)
    return NumericMoments(
        name=numeric.name,
        mean=float(summary.origin[v] + mean),
        level_deviations={
            factor.name: or_null(moments.mean[:, v] - mean, moments.count > 0)
            for factor, moments in zip(spec.counted_factors, summary.by_level, strict=True)
        },
        covariances=covariances[list(spec.numeric_columns)].tolist(),
        outcome_covariance=float(covariances[0]) if spec.outcome.is_measured else None,
        bounds=numeric.bounds,
    )


def exact_tabulation(summary: CellsSummary) -> Tabulation:
    spec = summary.spec
    levels = {factor.name: labels for factor, labels in zip(spec.factors, summary.levels, strict=True)}
    covariates = {
        name: np.array(labels, object)[codes].tolist()
        for (name, labels), codes in zip(levels.items(), summary.codes.T, strict=True)
    }
    covariates |= {
        numeric.name: values.tolist() for numeric, values in zip(spec.numerics, summary.values.T, strict=True)
    }
    return Tabulation(
        outcome=spec.outcome.name,
        covariates=covariates,
        levels=levels,
        count=summary.cells.count.tolist(),
        bounds=spec.outcome.bounds,
        **_outcome_columns(summary),
    )


def _outcome_columns(summary: CellsSummary) -> dict[str, Any]:
    outcome, cells, state = summary.spec.outcome, summary.cells, summary.state
    if not outcome.is_measured:
        return state_columns(outcome, state)
    measured = summary.has_mean
    columns = {
        "mean": or_null(summary.origin[0] + cells.mean[:, 0], measured),
        "variance": or_null(cells.squares[:, 0] / np.maximum(cells.count - 1, 1), measured & (cells.count > 1)),
    }
    if outcome.limits:
        columns["lower"] = [outcome.limits.upper if each == AT_UPPER else None for each in state.tolist()]
        columns["upper"] = [outcome.limits.lower if each == AT_LOWER else None for each in state.tolist()]
    return columns


def or_null(values: Floats, present: NDArray[np.bool_]) -> list[float | None]:
    return [value if keep else None for value, keep in zip(values.tolist(), present.tolist(), strict=True)]
