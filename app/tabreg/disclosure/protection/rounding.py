"""Random rounding of counts, keyed so that the same cell is always rounded the same way.

Each of the dataset's finest cells has a key: an HMAC of its levels and its count. A published cell's key is the sum of
the keys of the cells that it pools, so it does not depend on the release, its merges or its other factors.
"""

import hmac
import json
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from tabreg.disclosure.counts import cells_table
from tabreg.disclosure.view import parent_levels
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, View, pooled_table

Cell = frozenset[tuple[str, str]]


class Rounder:
    """`bases` are applied in turn, so a release to a coarser base tells nothing beyond the dataset's first."""

    def __init__(self, secret: bytes, bases: Sequence[int]) -> None:
        self.secret, self.bases = secret, bases

    def pairwise(self, summary: PairwiseSummary, view: View) -> tuple[int, list[Ints], dict[tuple[int, int], Ints]]:
        """The total, the margins and the cross-tabulations of a view."""
        n = summary.people
        shown = view.counted(summary.spec)
        cells = {i: _level_cells(summary, i) for i in shown}
        counts = {i: summary.by_level[i].count for i in shown}
        keys = {i: self._keys(zip(cells[i], counts[i].tolist(), strict=True)) for i in shown}
        whole = self._keys([(frozenset(), n)])
        margins = []
        for i, grouping in shown.items():
            count = pooled_table(counts[i], grouping)
            margins.append(self._round(count, np.where(count == n, whole, pooled_table(keys[i], grouping))))
        crosstabs = {}
        for (a, i), (b, j) in combinations(enumerate(shown), 2):
            table, groupings = summary.crosstabs[i, j], (shown[i], shown[j])
            key, (rows, columns) = np.zeros_like(table), np.nonzero(table)
            key[rows, columns] = self._keys(
                (cells[i][row] | cells[j][column], int(table[row, column]))
                for row, column in zip(rows.tolist(), columns.tolist(), strict=True)
            )
            # A cell that holds a whole level is that level.
            key = np.where(table == counts[i][:, None], keys[i][:, None], np.where(table == counts[j], keys[j], key))
            crosstabs[a, b] = self._round(pooled_table(table, *groupings), pooled_table(key, *groupings))
        return int(self._round(summary.total.count, whole)[0]), margins, crosstabs

    def cells(self, summary: CellsSummary, view: View) -> Ints:
        """The counts of a view, in the order of its narrowed Summary."""
        table = cells_table(summary)
        keys = self._keys(
            (frozenset(zip(table.factors, table.labels(cell), strict=True)), count)
            for cell, count in enumerate(table.count.tolist())
        )
        codes = [grouping.target[summary.codes[:, i]] for i, grouping in view.factors.items()]
        target, first = group_rows([*codes, *summary.values[:, view.numerics].T, summary.state], len(keys))
        pooled = np.zeros((len(first), 2), np.int64)
        np.add.at(pooled, target, np.column_stack([table.count, keys]))
        return self._round(pooled[:, 0], pooled[:, 1])

    def _keys(self, cells: Iterable[tuple[Cell, int]]) -> Ints:
        keys = [self._draw(json.dumps([sorted(cell), count])) if count else 0 for cell, count in cells]
        return np.array(keys, np.int64)

    def _draw(self, message: str) -> int:
        return int.from_bytes(hmac.digest(self.secret, f"rounding {message}".encode(), "sha256")[:8], signed=True)

    def _round(self, counts: Ints, keys: Ints) -> Ints:
        """Up with probability remainder / base, which has no bias."""
        rounded = counts.copy()
        for stage, base in enumerate(self.bases):
            remainders = rounded % base
            uneven = remainders > 0
            draws = np.array([self._draw(f"{stage} {key}") / 2**64 + 0.5 for key in keys[uneven].tolist()])
            rounded[uneven] += base * (draws * base < remainders[uneven]) - remainders[uneven]
        return rounded


def _level_cells(summary: PairwiseSummary, i: int) -> list[Cell]:
    """A level of a cross goes by its parents' levels, since it is a cell of their cross-tabulation too."""
    parents = parent_levels(summary, i) or {i: np.arange(len(summary.levels[i]))}
    return [
        frozenset(
            (summary.spec.counted_factors[j].name, summary.levels[j][levels[level]]) for j, levels in parents.items()
        )
        for level in range(len(summary.levels[i]))
    ]
