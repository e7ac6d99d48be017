"""Numbers the distinct combinations of some columns."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.tabulate.moments import Ints

_ROOM = 1 << 62


def group_cells(columns: Sequence[NDArray[Any]]) -> tuple[Ints, Ints]:
    """Each row's group, and a row of each group. Groups are in sorted order; integer columns are not negative."""
    key, size = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        codes = np.unique(column, return_inverse=True)[1] if column.dtype.kind == "f" else column
        width = int(codes.max(initial=0)) + 1
        if size * width > _ROOM:
            key, size = _ranks(key, size)
        key *= width
        key += codes
        size *= width
    key, size = _ranks(key, size)
    members = np.empty(size, np.int64)
    members[key] = np.arange(len(key))
    return key, members


def _ranks(key: Ints, size: int) -> tuple[Ints, int]:
    if size > 8 * len(key):
        distinct, ranks = np.unique(key, return_inverse=True)
        return ranks, len(distinct)
    present = np.zeros(size, np.bool_)
    present[key] = True
    running = np.cumsum(present)
    return running[key] - 1, int(running[-1])
