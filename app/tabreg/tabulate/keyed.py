"""Sums by a key of several columns, for keys that are not known beforehand."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from tabreg.documents.limits import Limits
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Floats, group_sums

# So many sums take about the memory of one of a Summary's cells, which `max_cells` counts.
SUMS_PER_CELL = 12
# Pooling fewer keys at a time would cost more than holding them.
_FEWEST_WAITING = 50_000

_Part = tuple[list[NDArray[Any]], Floats]


@dataclass
class KeyedSums:
    """`too_many` and `advice` word the refusal when the keys pass `max_cells`."""

    limits: Limits
    too_many: str
    advice: str
    _parts: list[_Part] = field(default_factory=list)

    def add(self, keys: Sequence[NDArray[Any]], sums: Floats) -> None:
        """`sums` has a row for each key, and a key may come more than once."""
        self._parts.append(_pooled([(list(keys), sums)]))
        held, *waiting = (len(part[1]) for part in self._parts)
        # Pooling only when as many wait as are held keeps the cost in proportion to the rows.
        if sum(waiting) > max(held, _FEWEST_WAITING):
            self.table()

    def absorb(self, others: Iterable[Self]) -> Self:
        for other in others:
            for keys, sums in other._parts:
                self.add(keys, sums)
        return self

    def table(self) -> _Part:
        """The columns of the distinct keys, in sorted order, and their sums. Something must have been added."""
        self._parts = [_pooled(self._parts)]
        rows, width = self._parts[0][1].shape
        self.limits.require("max_cells", rows * max(width / SUMS_PER_CELL, 1), self.too_many, self.advice)
        return self._parts[0]


def _pooled(parts: list[_Part]) -> _Part:
    keys = [np.concatenate(columns) for columns in zip(*(keys for keys, _ in parts), strict=True)]
    sums = np.concatenate([sums for _, sums in parts])
    target, members = group_rows(keys, len(sums))
    return [column[members] for column in keys], group_sums(sums, target, len(members))
