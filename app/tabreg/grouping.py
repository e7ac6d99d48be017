"""The one way to group rows by their values. It imports nothing of tabreg's, so that every layer can use it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_Ints = NDArray[np.int64]

# A combined key has to fit a signed 64-bit integer.
_LARGEST_KEY = 1 << 62
# Marking the keys that occur beats sorting them while there are at most this many possible keys for each row.
_KEYS_A_ROW = 8
# Up to this many distinct values, comparing with each beats a binary search.
_FEW_VALUES = 32


def group_rows(columns: Sequence[NDArray[Any]], rows: int) -> tuple[_Ints, _Ints]:
    """Numbers the distinct rows from 0, in sorted order. Gives each row's number, and one row of each number.

    The columns hold integers or floats, with no NaN. With no columns, all the rows are one group.
    """
    key, size = np.zeros(rows, np.int64), 1
    for column in columns:
        is_code = column.dtype.kind != "f" and column.min(initial=0) >= 0 and column.max(initial=0) <= rows
        codes = column if is_code else distinct(column)[1]
        width = int(codes.max(initial=0)) + 1
        if size * width > _LARGEST_KEY:
            key, size = _ranks(key, size)
        key *= width
        key += codes.astype(np.int64, copy=False)
        size *= width
    key, size = _ranks(key, size)
    members = np.empty(size, np.int64)
    members[key] = np.arange(rows)
    return key, members


def distinct(values: NDArray[Any]) -> tuple[NDArray[Any], _Ints]:
    """As `np.unique` with `return_inverse`, but much faster when there are few distinct values."""
    found = np.unique(values)
    if len(found) > _FEW_VALUES:
        return found, np.searchsorted(found, values)
    codes = np.zeros(len(values), np.uint8)
    for value in found[1:]:
        codes += values >= value
    return found, codes.astype(np.int64)


def _ranks(key: _Ints, size: int) -> tuple[_Ints, int]:
    """Each key's rank among those that occur, and how many do. Keys are below `size`."""
    if size > _KEYS_A_ROW * len(key):
        found, ranks = np.unique(key, return_inverse=True)
        return ranks, len(found)
    present = np.zeros(size, np.bool_)
    present[key] = True
    running = np.cumsum(present)
    return running[key] - 1, int(running[-1])
