"""A binomial or Poisson outcome in pairwise tables."""

import numpy as np

from tabreg.documents.base import listed
from tabreg.documents.errors import InputError
from tabreg.documents.glm import GlmRequest
from tabreg.documents.tables import FactorTable, OutcomeMoments, Tables
from tabreg.estimate.arrays import Floats
from tabreg.estimate.likelihood.sample import Sample
from tabreg.estimate.models.glm.outcomes import against_binary, chosen_event, within_range
from tabreg.estimate.models.reconstruction.layout import OutcomeLayout
from tabreg.estimate.models.reconstruction.stated import OutcomeColumns
from tabreg.estimate.outcome import outcome_factor


def layout_of(request: GlmRequest, tables: Tables) -> OutcomeLayout:
    if (outcome := tables.outcome) is None:
        factor = outcome_factor(tables)
        if factor is None or request.family == "poisson":
            detail = "A Poisson fit needs the outcome's means, and a binomial fit those or its categories."
            raise InputError("wrong_outcome", detail)
        return _of_categories(factor, chosen_event(request.event, factor.levels))
    means = [outcome.mean, *(mean for each in tables.factors for mean in each.means or [] if mean is not None)]
    within_range(request, np.array(outcome.bounds if tables.noise and outcome.bounds else means), outcome.name)
    if request.family == "poisson":
        return OutcomeLayout(
            OutcomeColumns(outcome.name, ["its sum"], np.array([[0.0], [1]]), is_factor=False), dict, []
        )
    mean, variance, people = np.array([[outcome.mean], [variance_of_cases(tables, outcome)], [tables.people]])
    if not tables.noise and against_binary(mean, variance, people, tables).any():
        detail = f"{outcome.name!r} is not 0 or 1, as its variance shows. Declare its `event`, or use the linear fit."
        raise InputError("wrong_outcome", detail)
    columns = OutcomeColumns(outcome.name, ["0", "1"], np.array([[1.0, 0], [-1, 1]]), is_factor=False)
    return OutcomeLayout(columns, lambda at: {"mean": at.astype(np.float64).tolist()}, [0, 1])


def _of_categories(factor: FactorTable, event: str) -> OutcomeLayout:
    others = [level for level in factor.levels if level != event]
    labels = [others[0] if len(others) == 1 else listed(others), event]
    shares = np.eye(2)[[int(level == event) for level in factor.levels]]
    return OutcomeLayout(
        OutcomeColumns(factor.name, labels, shares, is_factor=True),
        lambda at: {"category": np.array(labels, object)[at].tolist(), "categories": labels},
        [0, 1],
    )


def variance_of_cases(tables: Tables, outcome: OutcomeMoments) -> float:
    """With the divisor n, or NaN if the tables do not give it."""
    if outcome.variance is not None:
        return outcome.variance * (1 - 1 / max(tables.people, 1))
    return np.nan if outcome.sum_of_squares is None else outcome.sum_of_squares / max(tables.n, 1) - outcome.mean**2


def pearson_statistic(tables: Tables, sample: Sample, means: Floats) -> float:
    """For Poisson counts whose only known spread is ΣY²: Σ(y − μ)² over the mean of μ."""
    if tables.outcome is None or tables.noise:
        return np.nan
    mean = np.average(means, weights=sample.count)
    explained = np.average((means - mean) ** 2, weights=sample.count)
    return float(sample.n * (variance_of_cases(tables, tables.outcome) - explained) / mean)
