"""Finds the records' exact leverages, where the tables alone do not prove that all are low."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from tabreg.disclosure.rules import exact_leverage
from tabreg.disclosure.rules.spread import ON_THE_LIMIT
from tabreg.reread.scan import Scan, SecondReading
from tabreg.tabulate.batch import Batch
from tabreg.tabulate.coder import Coder
from tabreg.tabulate.summary import Leverages, PairwiseSummary, Summary


@dataclass(frozen=True)
class _LeverageScan(Scan[Leverages]):
    summary: PairwiseSummary
    limit: float

    def add_up(self, batches: Iterator[Batch], coder: Coder) -> Leverages:
        return exact_leverage.from_rows(self.summary, batches, self.limit)

    def merged(self, parts: Iterable[Leverages]) -> Leverages:
        found = list(parts)
        sizes = [len(labels) for labels in self.levels]
        return Leverages.combined(found, [[np.arange(size) for size in sizes]] * len(found), sizes)


def with_leverages(summary: Summary, reading: SecondReading) -> Summary:
    """A bound from the tables is kept too, since it still holds when this part is pooled with others."""
    if not isinstance(summary, PairwiseSummary) or not exact_leverage.is_affordable(summary):
        return summary
    limit = reading.policy.leverage * ON_THE_LIMIT
    if reading.policy.leverage == 1 or (summary.leverages and summary.leverages.largest <= limit):
        return summary
    scan = _LeverageScan(summary.spec, reading.limits, summary.levels, summary, limit)
    return replace(summary, leverages=exact_leverage.from_tables(summary, limit) or reading.scan(scan))
