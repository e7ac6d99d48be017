"""Groups that pairwise tables do not list, but whose totals follow from those that they do.

If no public firm exports, then private firms less exporters are the private firms that sell at home. In general, the
total of a group follows if its indicator is a sum and difference of levels' indicators. Two kinds are found:

1. A cell of a cross-tabulation. Take the levels as nodes and the cells that hold someone as edges. A cell follows just
   when it is a bridge of that graph: it is then the rows less the columns on one side of it.
2. What is left of a level, or of such a cell, when the levels wholly inside it are taken out, factor by factor.

A variable with two values counts as a factor, and its own two groups are listed too. Every figure of a group is the
same sum and difference of its levels' figures, its counts at each level of every factor included.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from tabreg.disclosure import meter
from tabreg.disclosure.rules.disguised import TwoValued
from tabreg.disclosure.rules.spread import Spread
from tabreg.disclosure.sketched import membership
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.sketch import mixed
from tabreg.tabulate.summary import PairwiseSummary


@dataclass(frozen=True)
class Derived:
    counts: list[Ints]  # its records at each level of each factor
    sums: Floats  # (3, variables) Σx, Σ|x| and Σx²; NaN where unknown

    @property
    def count(self) -> int:
        return int(self.counts[0].sum())

    def less(self, other: "Derived") -> "Derived":
        counts = [mine - theirs for mine, theirs in zip(self.counts, other.counts, strict=True)]
        return Derived(counts, self.sums - other.sums)


class Splits:
    """The levels of a Summary's factors, and then the two of each variable that has only two values."""

    def __init__(self, shown: PairwiseSummary, disguised: list[TwoValued], crossed: Floats | None) -> None:
        self._shown = shown
        self._disguised = dict(enumerate(disguised, len(shown.levels)))
        self.names = [each.name for each in shown.spec.counted_factors] + [each.name for each in disguised]
        self.labels = [*shown.levels, *(each.labels for each in disguised)]
        self._counts = [level.count for level in shown.by_level] + [each.counts(shown.total)[0] for each in disguised]
        self._sums = [self._sums_of(level) for level in shown.by_level]
        self._sums += [self._sums_at_values(each, crossed) for each in disguised]
        self._largest = [self._largest_of(level) for level in (shown.total, *shown.by_level)]
        self._crosstabs = {pair: self._crosstab(*pair) for pair in combinations(range(len(self.names)), 2)}

    def crosstab(self, i: int, j: int) -> Ints:
        return self._crosstabs[i, j] if i < j else self._crosstabs[j, i].T

    def derived(self) -> Iterator[Derived]:
        """Each group once."""
        waiting = [self._union(i, np.array([level])) for i, level in self._enclosing_levels()]
        at_values = (self._union(i, np.array([level])) for i in self._disguised for level in (0, 1))
        seen = set()
        for source in (at_values, self._bridges(), self._remainders(waiting)):
            for group in source:
                if group.count and (key := _key(group)) not in seen:
                    seen.add(key)
                    waiting.append(group)
                    yield group

    def caps(self, group: Derived) -> Floats:
        """(variables, 2): no two of its records are larger in size than the two largest at the levels that it meets."""
        caps = self._largest[0][0]
        for counts, largest in zip(group.counts, self._largest[1:], strict=False):
            caps = np.minimum(caps, -np.sort(-np.hstack(list(largest[counts > 0])), axis=1)[:, :2])
        return np.asarray(caps)

    def place(self, group: Derived) -> tuple[list[str], list[str]]:
        """The levels that all its records have."""
        held = {i: np.flatnonzero(counts) for i, counts in enumerate(group.counts)}
        common = {i: int(levels[0]) for i, levels in held.items() if len(levels) == 1}
        return [self.names[i] for i in common], [self.labels[i][level] for i, level in common.items()]

    def _enclosing_levels(self) -> Iterator[tuple[int, int]]:
        for i, count in enumerate(self._counts[: len(self._shown.levels)]):
            encloses = np.zeros(len(count), np.bool_)
            for j, other in enumerate(self._counts):
                if j != i:
                    inside = (self.crosstab(i, j) == other) @ other
                    encloses |= (inside > 0) & (inside < count)
            yield from ((i, level) for level in np.flatnonzero(encloses).tolist())

    def _remainders(self, waiting: list[Derived]) -> Iterator[Derived]:
        while waiting:
            group = waiting.pop()
            for j, count in enumerate(self._counts):
                if len(inside := np.flatnonzero((group.counts[j] == count) & (count > 0))):
                    yield group.less(self._union(j, inside))

    def _bridges(self) -> Iterator[Derived]:
        for (i, j), table in self._crosstabs.items():
            if min(table.shape) > 1 and not table.all():
                for rows, columns in _sides_of_bridges(table):
                    yield self._union(i, rows).less(self._union(j, columns))

    def _union(self, i: int, levels: Ints) -> Derived:
        meter.spend(5 * len(self._counts))
        counts = [
            np.bincount(levels, count[levels], len(count)).astype(np.int64)
            if j == i
            else self.crosstab(i, j)[levels].sum(axis=0)
            for j, count in enumerate(self._counts)
        ]
        return Derived(counts, self._sums[i][levels].sum(axis=0))

    def _crosstab(self, i: int, j: int) -> Ints:
        if i in self._disguised:
            return self._disguised[i].crosstab(self._disguised[j], self._shown)
        if j in self._disguised:
            return self._disguised[j].counts(self._shown.by_level[i])
        return self._shown.crosstabs[i, j]

    def _sums_of(self, groups: Moments) -> Floats:
        count, mean = groups.count[:, None], self._shown.origin + groups.mean
        return np.stack([count * mean, groups.absolute, groups.squares + count * mean**2], axis=1)

    def _sums_at_values(self, variable: TwoValued, crossed: Floats | None) -> Floats:
        shown = self._shown
        everyone = self._sums_of(shown.total)[0]
        sums = np.full((2, *everyone.shape), np.nan)
        sums[:, 0] = np.outer(variable.counts(shown.total)[0] / shown.people, everyone[0])
        sums[:, 0] += variable.centred_sums(shown)
        if crossed is not None:
            sums[:, 1:] = variable.split(crossed[0, variable.v, 1:], everyone[1:])
        return sums

    def _largest_of(self, groups: Moments) -> Floats:
        spreads = [Spread(groups, self._shown.origin, v) for v in range(len(self._shown.origin))]
        return np.stack([spread.largest for spread in spreads], axis=1)


def _key(group: Derived) -> bytes:
    """Two sums of indicators with the same counts at every level are the same: X′Xc fixes Xc."""
    return np.concatenate(group.counts).tobytes()


def _sides_of_bridges(table: Ints) -> Iterator[tuple[Ints, Ints]]:
    """For each bridge that is not a whole level, the rows and the columns on the side of its row.

    Give each edge a random tag, and each node the exclusive or of its edges' tags. Over the nodes below an edge of a
    spanning tree, that leaves the tags of the edges that lead out: its own alone, if it is a bridge (Pritchard and
    Thurimella, "Fast computation of small cuts via cycle space sampling", ACM Transactions on Algorithms 7, 2011).
    """
    from scipy.sparse.csgraph import breadth_first_order, connected_components

    height, size = len(table), sum(table.shape)
    rows, columns = np.nonzero(table)
    tags = np.zeros(table.shape, np.uint64)
    tags[rows, columns] = mixed(np.arange(1, len(rows) + 1, dtype=np.uint64))
    leaving = np.concatenate([np.bitwise_xor.reduce(tags, axis=axis) for axis in (1, 0)])
    graph = membership(rows, height + columns, size, size)
    # SciPy before 1.14 takes only 32-bit indices here.
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    for root in np.unique(connected_components(graph, directed=False)[1], return_index=True)[1].tolist():
        order, parents = breadth_first_order(graph, root, directed=False)
        below = {node: [node] for node in order.tolist()}
        for node in order[:0:-1].tolist():
            parent = int(parents[node])
            row, column = min(node, parent), max(node, parent) - height
            is_bridge = leaving[node] == tags[row, column]
            if is_bridge and table[row, column] < min(table[row].sum(), table[:, column].sum()):
                side = np.array(below[node]) if node == row else np.setdiff1d(order, below[node])
                yield side[side < height], side[side >= height] - height
            leaving[parent] ^= leaving[node]
            below[parent] += below.pop(node)
