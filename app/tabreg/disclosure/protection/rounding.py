"""Random rounding of counts, keyed so that the same cell is always rounded the same way.

A cell's key is an HMAC of its count and of the columns and labels that define it. A merged cell's key is the sum of
those of the cells that it pools. So a key does not depend on the release, the dataset, its layout, what it calls its
variables, or its other variables. Otherwise the draws of several releases could be averaged.
"""

import hmac
import json
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from tabreg.disclosure.counts import Frequencies, cells_table
from tabreg.documents.dataset import DatasetSpec
from tabreg.grouping import group_rows
from tabreg.tabulate.levels import crossed_parts
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import CellsSummary, Grouping, PairwiseSummary, View, pooled_table

Cell = frozenset[tuple[str, str]]
_Amount = TypeVar("_Amount", np.int64, np.float64)


class Rounder:
    """`bases` are applied in turn, so a release to a coarser base tells nothing beyond the dataset's first.

    A dataset that tabreg 0.1.0 has rounded must be drawn `as_version_1` did, by its variables' names and all its cells.
    """

    def __init__(self, secret: bytes, bases: Sequence[int], *, as_version_1: bool = False) -> None:
        self.secret = secret
        self.bases = bases
        self._as_version_1 = as_version_1

    def pairwise(self, summary: PairwiseSummary, view: View) -> tuple[int, list[Ints], dict[tuple[int, int], Ints]]:
        """The total, the margins and the cross-tabulations of a view."""
        shown = view.counted(summary.spec)
        cells = {i: self._level_cells(summary, i) for i in shown}
        counts = {i: summary.by_level[i].count for i in shown}
        keys = self._level_keys(summary, view)
        whole, *pooled = self.margin_keys(summary, view)
        margins = [self._round(pooled_table(counts[i], shown[i]), key) for i, key in zip(shown, pooled, strict=True)]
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

    def margin_keys(self, summary: PairwiseSummary, view: View) -> list[Ints]:
        """That of the total, and then those of each factor's published levels."""
        whole, keys = self._keys([(frozenset(), summary.people)]), self._level_keys(summary, view)
        return [whole] + [
            np.where(
                pooled_table(summary.by_level[i].count, grouping) == summary.people,
                whole,
                pooled_table(keys[i], grouping),
            )
            for i, grouping in view.counted(summary.spec).items()
        ]

    def cells(self, summary: CellsSummary, view: View) -> tuple[Ints, Ints]:
        """The counts of a view, in the order of its narrowed Summary, and their keys."""
        unmerged = View({i: Grouping.unmerged(summary.levels[i]) for i in view.factors}, view.numerics)
        finest = summary if self._as_version_1 else summary.narrowed(unmerged)
        table = cells_table(finest)
        keys = self._keys(zip(self._cells(table, summary.spec), table.count.tolist(), strict=True))
        named = dict(zip(table.factors, finest.codes.T, strict=False))
        codes = [grouping.target[named[summary.spec.factors[i].name]] for i, grouping in sorted(view.factors.items())]
        values = finest.values[:, view.numerics] if self._as_version_1 else finest.values
        target, first = group_rows([*codes, *values.T, finest.state], len(keys))
        pooled = np.zeros((len(first), 2), np.int64)
        np.add.at(pooled, target, np.column_stack([table.count, keys]))
        return self._round(pooled[:, 0], pooled[:, 1]), pooled[:, 1]

    def parts(self, numbers: Floats, keys: Ints, source: str) -> Floats:
        """Rounds how many of each cell have one value of a variable. Weighted numbers need not be whole."""
        return self._round(np.maximum(numbers, 0).round(6), keys + self._draw(f"part {source}"))

    def dithers(self, keys: Ints, sources: Sequence[str]) -> Floats:
        """(cells, variables): draws between −½ and ½, for rounding each cell's mean of each variable."""
        draws = [[self._draw(f"mean {source} {key}") / 2**64 for source in sources] for key in keys.tolist()]
        return np.array(draws).reshape(len(keys), len(sources))

    def _level_keys(self, summary: PairwiseSummary, view: View) -> dict[int, Ints]:
        return {
            i: self._keys(zip(self._level_cells(summary, i), summary.by_level[i].count.tolist(), strict=True))
            for i in view.counted(summary.spec)
        }

    def _level_cells(self, summary: PairwiseSummary, i: int) -> list[Cell]:
        return self._levels(summary.spec.counted_factors[i].name, summary.levels[i], summary.spec)

    def _levels(self, name: str, labels: list[str], spec: DatasetSpec) -> list[Cell]:
        """A level of a cross goes by its parents' levels, since it is a cell of their cross-tabulation too."""
        sources = {each.name: each.name if self._as_version_1 else each.source for each in spec.variables}
        if parents := next((factor.cross for factor in spec.factors if factor.name == name), None):
            columns = [sources[parent] for parent in parents]
            return [frozenset(zip(columns, crossed_parts(label), strict=True)) for label in labels]
        return [frozenset([(sources[name], label)]) for label in labels]

    def _cells(self, table: Frequencies, spec: DatasetSpec) -> list[Cell]:
        """As in pairwise tables, a level that holds everyone says nothing, and a cell that is a whole level is that."""
        if self._as_version_1:
            return [frozenset(zip(table.factors, table.labels(cell), strict=True)) for cell in range(len(table.count))]
        assert table.codes is not None
        cells, wholes = [Cell()] * len(table.count), dict[int, Cell]()
        for name, labels, codes in zip(table.factors, table.levels, table.codes.T, strict=True):
            counts, levels = np.bincount(codes, table.count), self._levels(name, labels, spec)
            if np.count_nonzero(counts) > 1:
                cells = [cell | levels[code] for cell, code in zip(cells, codes.tolist(), strict=True)]
                for cell in np.flatnonzero(counts[codes] == table.count).tolist():
                    wholes[cell] = min(levels[codes[cell]], wholes.get(cell, levels[codes[cell]]), key=sorted)
        return [wholes.get(at, cell) for at, cell in enumerate(cells)]

    def _keys(self, cells: Iterable[tuple[Cell, int]]) -> Ints:
        keys = [self._draw(json.dumps([sorted(cell), count])) if count else 0 for cell, count in cells]
        return np.array(keys, np.int64)

    def _draw(self, message: str) -> int:
        return int.from_bytes(hmac.digest(self.secret, f"rounding {message}".encode(), "sha256")[:8], signed=True)

    def _round(self, counts: NDArray[_Amount], keys: Ints) -> NDArray[_Amount]:
        """Up with probability remainder / base, which has no bias."""
        rounded = counts.copy()
        for stage, base in enumerate(self.bases):
            remainders = rounded % base
            uneven = remainders > 0
            draws = np.array([self._draw(f"{stage} {key}") / 2**64 + 0.5 for key in keys[uneven].tolist()])
            rounded[uneven] += base * (draws * base < remainders[uneven]) - remainders[uneven]
        return rounded
