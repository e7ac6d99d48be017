"""Batches to the full cross-classification."""

import numpy as np

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.merge import combine
from tabreg.tabulate.moments import Moments
from tabreg.tabulate.summary import CellsSummary
from tabreg.tabulate.tally.running import Range, RunningMoments, RunningWeighted

# About 10 MB of cells. Merging fewer at a time would cost more than holding them.
_FEWEST_WAITING = 100_000


class CellsTally:
    def __init__(self, spec: DatasetSpec, limits: Limits) -> None:
        self._spec = spec
        self._limits = limits
        moments = Moments.empty(0, len(spec.measured))
        nobody = CellsSummary(
            spec,
            levels=[[] for _ in spec.factors],
            origin=np.zeros(len(spec.measured)),
            codes=np.zeros((0, len(spec.factors)), np.int64),
            values=np.zeros((0, len(spec.numerics))),
            state=np.zeros(0, np.int64),
            cells=RunningWeighted(0, len(spec.measured)).joined_to(moments) if spec.is_weighted else moments,
        )
        self._summaries = [nobody]
        self._cells = self._waiting = 0

    def add(self, batch: Batch) -> None:
        state = np.zeros(batch.size, np.int64) if batch.state is None else batch.state
        index, members = group_rows([*batch.codes, *batch.numerics, state], batch.size)
        span = Range(len(batch.outcomes))
        span.widen(batch.outcomes)
        running = RunningMoments(len(members), len(batch.outcomes))
        running.add_whole(index, batch.outcomes, batch.frequency, span)
        moments = running.moments
        if batch.weight is not None:
            weighted = RunningWeighted(len(members), len(batch.outcomes))
            weighted.add(index, batch.outcomes, batch, span)
            moments = weighted.joined_to(moments)
        codes = np.array([column[members] for column in batch.codes], np.int64).reshape(-1, len(members)).T
        # Adding 0 turns −0 into 0.
        values = np.array([column[members] + 0.0 for column in batch.numerics]).reshape(-1, len(members)).T
        cells = CellsSummary(self._spec, batch.levels, running.origin, codes, values, state[members], moments)
        self._summaries.append(cells)
        self._waiting += len(members)
        # Merging only when as many cells wait as are held keeps the cost in proportion to the rows.
        if self._waiting > max(min(self._cells, self._limits.max_cells - self._cells), _FEWEST_WAITING):
            self.summary()

    def summary(self) -> CellsSummary:
        merged = combine(self._summaries, self._limits)
        self._summaries = [merged]
        self._cells = len(merged.state)
        self._waiting = 0
        return merged
