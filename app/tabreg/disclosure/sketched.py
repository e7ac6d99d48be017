"""A Summary's sketch, for the levels and cells of a candidate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tabreg.disclosure.candidate import Candidate
from tabreg.documents.dataset import number_label
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.sketch import GroupKey, Sketch
from tabreg.tabulate.summary import CellsSummary

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class Sketched:
    """Some groups, each the sum of some of a sketch's rows."""

    sketch: Sketch
    parts: csr_array  # (groups, the sketch's rows) of 0 and 1
    known: NDArray[np.bool_]  # whether those rows cover the whole group

    def pooled(self, target: Ints, size: int) -> Sketched:
        return Sketched(self.sketch, pooling(target, size) @ self.parts, np.bincount(target, ~self.known, size) == 0)

    def of(self, figures: NDArray[Any], unknown: float = 0) -> NDArray[Any]:
        """`figures` has an entry for each of the sketch's rows."""
        sums = summed(self.parts, figures)
        sums[~self.known] = unknown
        return sums


def pooling(target: Ints, size: int) -> csr_array:
    """The matrix that adds item i to group target[i]."""
    return membership(target, np.arange(len(target)), size, len(target))


def membership(groups: Ints, items: Ints, size: int, width: int) -> csr_array:
    # Every small upload runs the rules, and few need this, which takes longer to load than they do to count.
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(groups), np.int32), (groups, items)), shape=(size, width))


def summed(parts: csr_array, figures: NDArray[Any] | Floats) -> NDArray[Any]:
    """A NaN spoils only the groups that it is part of."""
    flat = figures.reshape(len(figures), int(np.prod(figures.shape[1:])))
    return np.asarray(parts @ flat).reshape(parts.shape[0], *figures.shape[1:])


def sketched_levels(candidate: Candidate) -> list[Sketched] | None:
    """Of pairwise tables: everyone, and then the levels of each factor that is shown."""
    summary = candidate.summary
    if (sketch := summary.sketch) is None:
        return None
    if not summary.levels:
        return [_looked_up(sketch, [()], summary.total.count)]
    every = [
        _looked_up(sketch, [(factor.name, label) for label in summary.levels[i]], summary.level_counts(i))
        for i, factor in enumerate(summary.spec.counted_factors)
    ]
    whole = next((each for each in every if each.known.all()), every[0])
    shown = candidate.view.counted(summary.spec).items()
    everyone = whole.pooled(np.zeros(len(whole.known), np.int64), 1)
    return [everyone, *(every[i].pooled(grouping.target, len(grouping.labels)) for i, grouping in shown)]


def sketched_values(candidate: Candidate, name: str, labels: list[str], count: Ints) -> Sketched | None:
    """Of pairwise tables: the records at each value of a variable with two."""
    sketch = candidate.summary.sketch
    return _looked_up(sketch, [(name, label) for label in labels], count) if sketch else None


def sketched_cells(candidate: Candidate) -> Sketched | None:
    """In the order of the cells that are shown."""
    summary, view = candidate.summary, candidate.view
    assert isinstance(summary, CellsSummary)
    if summary.sketch is None:
        return None
    states = summary.spec.outcome.states
    labelled = [*zip(summary.levels, summary.codes.T, strict=True), *([(states, summary.state)] if states else [])]
    columns = [[labels[code] for code in codes.tolist()] for labels, codes in labelled]
    columns[len(summary.levels) : len(summary.levels)] = [list(map(number_label, each)) for each in summary.values.T]
    every = _looked_up(summary.sketch, list(zip(*columns, strict=True)) if columns else [()], summary.cells.count)
    codes = [grouping.target[summary.codes[:, i]] for i, grouping in sorted(view.factors.items())]
    target, first = group_rows([*codes, *summary.values[:, view.numerics].T, summary.state], len(summary.state))
    return every.pooled(target, len(first))


def _looked_up(sketch: Sketch, keys: list[GroupKey], count: Ints) -> Sketched:
    rows = sketch.whole_rows(keys, count)
    found = np.flatnonzero(rows >= 0)
    return Sketched(sketch, membership(found, rows[found], len(keys), len(sketch.keys)), (rows >= 0) | (count == 0))
