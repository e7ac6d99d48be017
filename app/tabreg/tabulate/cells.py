"""Batches to the full cross-classification."""

import numpy as np

from tabreg.documents.dataset import DatasetSpec, OutcomeSpec
from tabreg.documents.limits import Limits
from tabreg.tabulate.grouping import group_cells
from tabreg.tabulate.merge import combine
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.running import Batch, Range, RunningMoments
from tabreg.tabulate.summary import AT_LOWER, AT_UPPER, BETWEEN, CellsSummary, Summary

_FEWEST_WAITING = 100_000


class CellsTally:
    def __init__(self, spec: DatasetSpec, limits: Limits) -> None:
        self._spec, self._limits = spec, limits
        self._variables = 0 if spec.outcome.brackets else 1
        codes, values = np.zeros((0, len(spec.factors)), np.int64), np.zeros((0, len(spec.numerics)))
        levels: list[list[str]] = [[] for _ in spec.factors]
        origin, nobody = np.zeros(self._variables), Moments.empty(0, self._variables)
        self._summaries: list[Summary] = [CellsSummary(spec, levels, origin, codes, values, nobody.count, nobody)]
        self._cells = self._waiting = 0

    def add(self, batch: Batch) -> None:
        outcome, *numerics = batch.values
        state, outcome = _classify(outcome, self._spec.outcome)
        index, members = group_cells([*batch.codes, *numerics, state])
        measured = [outcome][: self._variables]
        span, running = Range(self._variables), RunningMoments(len(members), self._variables)
        span.widen(measured)
        running.add(index, measured, batch.weights, span)
        if measured:
            running.add_extremes(0, index, outcome, batch.weights)
        codes = np.array([column[members] for column in batch.codes], np.int64).reshape(-1, len(members)).T
        values = np.array([column[members] + 0.0 for column in numerics]).reshape(-1, len(members)).T
        cells = CellsSummary(self._spec, batch.levels, running.origin, codes, values, state[members], running.moments)
        self._summaries.append(cells)
        self._waiting += len(members)
        # Merging only when as many cells wait as are held keeps the cost in proportion to the rows.
        if self._waiting > max(min(self._cells, self._limits.max_cells - self._cells), _FEWEST_WAITING):
            self.summary()

    def summary(self) -> Summary:
        merged = combine(self._summaries, self._limits)
        assert isinstance(merged, CellsSummary)
        self._summaries, self._cells, self._waiting = [merged], len(merged.state), 0
        return merged


def _classify(values: Floats, outcome: OutcomeSpec) -> tuple[Ints, Floats]:
    """Each row's state, and its value after censoring."""
    if outcome.brackets:
        return interval_of(values, outcome.brackets, outcome.closed), values
    if outcome.limits is None:
        return np.zeros(len(values), np.int64), values
    lower, upper = censoring_range(outcome)
    return np.select([values <= lower, values >= upper], [AT_LOWER, AT_UPPER], BETWEEN), values.clip(lower, upper)


def censoring_range(outcome: OutcomeSpec) -> tuple[float, float]:
    lower, upper = (outcome.limits.lower, outcome.limits.upper) if outcome.limits else (None, None)
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def interval_of(values: Floats, cuts: list[float], closed: str) -> Ints:
    return np.searchsorted(cuts, values, "right" if closed == "left" else "left")
