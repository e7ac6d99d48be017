"""The tables of a Summary in one shape, whatever its layout."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tabreg.documents.dataset import number_label
from tabreg.documents.release import CountTable
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import CellsSummary, PairwiseSummary, Summary

# Keeps the answer of a check to about a megabyte.
_CELLS_SHOWN = 50_000


@dataclass(frozen=True)
class Frequencies:
    factors: list[str]
    levels: list[list[str]]
    count: Ints  # (cells,)
    codes: Ints | None = None  # (cells, factors); without it every combination is listed, in C order

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.levels))

    def labels(self, cell: int) -> list[str]:
        codes = np.unravel_index(cell, self.shape) if self.codes is None else self.codes[cell].tolist()
        return [levels[code] for levels, code in zip(self.levels, codes, strict=True)]

    def filled(self) -> "Frequencies":
        """With the empty cells listed too."""
        if self.codes is None:
            return self
        count = np.zeros(math.prod(self.shape), np.int64)
        strides = np.array([math.prod(self.shape[i + 1 :]) for i in range(len(self.shape))], np.int64)
        np.add.at(count, self.codes @ strides, self.count)
        return Frequencies(self.factors, self.levels, count)

    def only(self, columns: Sequence[int]) -> "Frequencies":
        """A cell can then be listed more than once, until the table is `filled`."""
        assert self.codes is not None
        factors, levels = [self.factors[i] for i in columns], [self.levels[i] for i in columns]
        return Frequencies(factors, levels, self.count, self.codes[:, list(columns)])


def count_tables(summary: Summary) -> list[Frequencies]:
    if isinstance(summary, CellsSummary):
        return [cells_table(summary)]
    names, levels = [factor.name for factor in summary.spec.counted_factors], summary.levels
    return margin_tables(summary) + [
        Frequencies([names[i], names[j]], [levels[i], levels[j]], table.ravel())
        for (i, j), table in sorted(summary.crosstabs.items())
    ]


def margin_tables(summary: PairwiseSummary) -> list[Frequencies]:
    return [
        Frequencies([factor.name], [levels], moments.count)
        for factor, levels, moments in zip(summary.spec.counted_factors, summary.levels, summary.by_level, strict=True)
    ]


def cells_table(summary: CellsSummary) -> Frequencies:
    """The factors, then the numeric covariates, then the outcome's bracket or limit if it has one."""
    spec = summary.spec
    names, levels, codes = [each.name for each in spec.factors], list(summary.levels), list(summary.codes.T)
    for numeric, values in zip(spec.numerics, summary.values.T, strict=True):
        distinct, positions = np.unique(values, return_inverse=True)
        names.append(numeric.name)
        # A value that only one or two people have is theirs, and stays out of findings.
        held = zip(distinct.tolist(), np.bincount(positions, summary.cells.count).tolist(), strict=True)
        levels.append([number_label(value) if n > 2 else f"value no. {k}" for k, (value, n) in enumerate(held, 1)])
        codes.append(positions)
    if states := spec.outcome.states:
        names.append(spec.outcome.name)
        levels.append(states)
        codes.append(summary.state)
    return Frequencies(
        names, levels, summary.cells.count, np.array(codes, np.int64).reshape(len(names), len(summary.state)).T
    )


def tables_for_owner(summary: Summary) -> tuple[list[CountTable], int]:
    """Gives the tables that fit, and the number of the others."""
    tables, shown, room = count_tables(summary), [], _CELLS_SHOWN
    for table in tables:
        if (size := math.prod(table.shape)) <= room:
            shown.append(CountTable(factors=table.factors, levels=table.levels, counts=table.filled().count.tolist()))
            room -= size
    return shown, len(tables) - len(shown)
