"""Merging levels two at a time, always where it removes most small cells for the information that it loses."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.special import xlogy

from tabreg.disclosure.view import joined_up, parent_levels, split_by
from tabreg.documents.dataset import FactorSpec
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import CellsSummary, Grouping, Summary, View

_LEVELS_TRIED = 3
_MANY_LEVELS = 60
_CELLS_SAMPLED = 2_000
_MOST_WORK = 80_000_000


@dataclass(frozen=True)
class Join:
    """Two of a dataset's own levels, to be published as one."""

    factor: int
    first: int
    second: int


class Merger:
    """Extends a requested view by joins. A cross whose parents are all published follows their merges."""

    def __init__(self, summary: Summary, view: View, threshold: int, *, exact: bool) -> None:
        self.summary, self.view, self.threshold = summary, view, threshold
        parents = {i: parent_levels(summary, i) for i in view.factors}
        self.tied = {i: each for i, each in parents.items() if each and each.keys() <= view.factors.keys()}
        self.free = [i for i in view.factors if i not in self.tied]
        self.margins = {i: summary.margin(i) for i in self.free}
        self.ordered = {i: _is_ordered(summary.spec.factors[i], summary.levels[i]) for i in self.free}
        whole = summary.total
        self.variance = float(whole.squares[0, :1].sum() / whole.count[0])
        self.codes, self.rest, self.count = self._cells(exact)
        self.weights = np.random.default_rng(0).integers(1, 2**62, len(self.free) + 1)
        self.work = 0

    def _cells(self, exact: bool) -> tuple[Ints, Ints, Ints]:
        """The guarded cells of all tables: their levels (−1 for a factor that is not theirs), table and count."""
        summary, parts = self.summary, []
        tables: list[tuple[tuple[int, ...], Ints]]
        if isinstance(summary, CellsSummary):
            every = {i: Grouping.unmerged(summary.levels[i]) for i in self.free}
            fine = summary.narrowed(View(every, self.view.numerics))
            rest = group_rows([*fine.values.T, fine.state], len(fine.state))[0]
            guarded = fine.has_mean | exact
            parts.append(
                (dict(zip(self.free, fine.codes[guarded].T, strict=True)), rest[guarded], fine.cells.count[guarded])
            )
            tables = [
                ((i,), self.margins[i].count) for i in self.free if not exact and not summary.spec.factors[i].levels
            ]
        else:
            tables = [((i,), summary.by_level[i].count) for i in self.view.factors]
            tables += [
                (pair, table)
                for pair, table in summary.crosstabs.items()
                if exact and {*pair} <= self.view.factors.keys()
            ]
        for number, (factors, table) in enumerate(tables, 1):
            levels, where = dict[int, Ints](), np.nonzero(table)
            for i, codes in zip(factors, where, strict=True):
                levels |= {j: each[codes] for j, each in self.tied[i].items()} if i in self.tied else {i: codes}
            parts.append((levels, np.full(len(where[0]), -number), table[where]))
        codes = np.array(
            [np.concatenate([levels.get(i, np.full(len(count), -1)) for levels, _, count in parts]) for i in self.free]
        )
        return codes, np.concatenate([part[1] for part in parts]), np.concatenate([part[2] for part in parts])

    def target(self, i: int, joins: list[Join]) -> Ints:
        """An ordered factor's empty levels go along with the neighbours on both sides of them."""
        requested = self.view.factors[i]
        pairs = []
        for join in (each for each in joins if each.factor == i):
            low, high = sorted((join.first, join.second))
            between = self.ordered[i] and not self.margins[i].count[low + 1 : high].any()
            pairs.append(requested.target[list(range(low, high + 1)) if between else [low, high]].tolist())
        return joined_up(len(requested.labels), pairs)[requested.target] if pairs else requested.target

    def merged(self, joins: list[Join]) -> View:
        targets = {i: self.target(i, joins) for i in self.free}
        for i, parents in self.tied.items():
            own = self.view.factors[i].target
            inherited = [
                np.where(levels < 0, -1 - np.arange(len(own)), targets[j][levels]) for j, levels in parents.items()
            ]
            groups: dict[tuple[int, ...], list[int]] = {}
            for level, key in zip(own.tolist(), np.array(inherited).T.tolist(), strict=True):
                groups.setdefault(tuple(key), []).append(level)
            targets[i] = joined_up(len(self.view.factors[i].labels), groups.values())[own]
        return View({i: split_by(self.summary.levels[i], [targets[i]]) for i in self.view.factors}, self.view.numerics)

    def partners(self, i: int, target: Ints, group: int) -> list[tuple[float, Join]]:
        """What a group may be joined with, cheapest first."""
        costs, first, second = self._costs(i, target, group)
        order = np.argsort(costs)[: np.isfinite(costs).sum()].tolist()
        return [(float(costs[k]), Join(i, int(first[k]), int(second[k]))) for k in order]

    def _costs(self, i: int, target: Ints, group: int) -> tuple[Floats, Ints, Ints]:
        """For each other group: the log-likelihood lost, of the levels and of the outcome, and the levels to join."""
        level = self.margins[i]
        count = np.bincount(target, level.count)
        mean = np.bincount(target, level.count * level.mean[:, :1].sum(axis=1)) / np.maximum(count, 1)
        own, both = count[group], count[group] + count
        costs = xlogy(both, both) - xlogy(count, count) - xlogy(own, own) + 1
        if self.variance > 0:
            costs += own * count / np.maximum(both, 1) * (mean - mean[group]) ** 2 / (2 * self.variance)
        second = np.zeros(len(count), np.int64)
        second[target] = np.arange(len(target))
        first, beside = np.full(len(count), second[group]), np.zeros(len(count), bool)
        present = np.flatnonzero((level.count > 0) | (target == group))
        for here, there in ((present[:-1], present[1:]), (present[1:], present[:-1])):
            edge = target[here] == group
            others = target[there[edge]]
            first[others], second[others], beside[others] = here[edge], there[edge], True
        # Declared levels often have an order that nobody flagged.
        costs[~beside] *= np.inf if self.ordered[i] else 3 if self.summary.spec.factors[i].levels else 1
        costs[(count == 0) | (np.arange(len(count)) == group) | (own > 0 and np.count_nonzero(count) <= 2)] = np.inf
        return costs, first, second

    def _recoded(self, targets: dict[int, Ints]) -> Ints:
        return np.array([np.where(row < 0, -1, targets[i][row]) for i, row in zip(self.free, self.codes, strict=True)])

    def _pooled(self, codes: Ints, rest: Ints, count: Ints) -> tuple[Ints, Ints, Ints, Ints]:
        """Hashes tell cells apart. A collision could only spoil a suggestion, and those are verified."""
        hashes = self.weights[:-1] @ codes + self.weights[-1] * rest
        keys, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
        return keys, codes[:, first], rest[first], np.bincount(inverse, count).astype(np.int64)

    def has_small_cells(self, joins: list[Join]) -> bool:
        codes = self._recoded({i: self.target(i, joins) for i in self.free})
        return bool((self._pooled(codes, self.rest, self.count)[-1] < self.threshold).any())

    def without_small_cells(self, joins: list[Join], thrift: float) -> list[Join] | None:
        """`thrift` is the power of the cost that a merge's gain is divided by."""
        joins, targets = list(joins), {i: self.target(i, joins) for i in self.free}
        codes, rest, count = self._recoded(targets), self.rest, self.count
        while self.work < _MOST_WORK:
            keys, codes, rest, count = self._pooled(codes, rest, count)
            if count.min(initial=self.threshold) >= self.threshold:
                return joins
            self.work += codes.size + 100_000
            chosen = self._next_joins(targets, keys, codes, count, thrift)
            if not chosen:
                return None
            joins += chosen
            i = chosen[0].factor
            pooled = joined_up(
                int(targets[i].max()) + 1, (targets[i][[each.first, each.second]].tolist() for each in chosen)
            )
            row = codes[self.free.index(i)]
            row[row >= 0], targets[i] = pooled[row[row >= 0]], pooled[targets[i]]
        return None

    def _next_joins(self, targets: dict[int, Ints], keys: Ints, codes: Ints, count: Ints, thrift: float) -> list[Join]:
        small = count < self.threshold
        faults = [
            np.bincount(row[small & (row >= 0)], minlength=targets[i].max() + 1)
            for i, row in zip(self.free, codes, strict=True)
        ]
        # Where small cells abound, a sample of them ranks the merges as well as all would.
        stride, best = int(small.sum()) // _CELLS_SAMPLED + 1, list[tuple[float, float, Join]]()
        for i, row, weight, faulty in zip(self.free, codes, self.weights, faults, strict=False):
            others = keys - weight * row
            kept = np.flatnonzero((row >= 0) & ((others >> 20) % stride == 0))
            best += self._best_joins(i, targets[i], faulty, (row[kept], others[kept], count[kept]), thrift)
        _, cured, join = max(best, key=lambda each: each[0], default=(0, 0, None))
        widest = int(np.argmax([np.count_nonzero(each) for each in faults]))
        if np.count_nonzero(faults[widest]) > _MANY_LEVELS and cured * stride < small.sum() / 20:
            return self._in_pairs(self.free[widest], targets[self.free[widest]], faults[widest])
        return [join] if join else []

    def _in_pairs(self, i: int, target: Ints, faults: Ints) -> list[Join]:
        """Halves the number of groups at fault in one step, for a factor such as a postcode."""
        levels = np.flatnonzero((self.margins[i].count > 0) & ((faults[target] > 0) | self.ordered[i]))
        joins, used = [], set[int]()
        for first, second in pairwise(levels.tolist()):
            pair = {int(target[first]), int(target[second])}
            if len(pair) == 2 and used.isdisjoint(pair) and faults[list(pair)].any():
                joins.append(Join(i, first, second))
                used |= pair
        return joins

    def _best_joins(
        self, i: int, target: Ints, faults: Ints, cells: tuple[Ints, Ints, Ints], thrift: float
    ) -> Iterator[tuple[float, float, Join]]:
        """For the groups most at fault: a join's score, the small cells that it cures, and the join."""
        row, others, count = cells
        small, urgency = count < self.threshold, faults / np.maximum(np.bincount(target, self.margins[i].count), 1)
        for group in np.argsort(-urgency)[: min(_LEVELS_TRIED, np.count_nonzero(faults))].tolist():
            costs, first, second = self._costs(i, target, group)
            cured = np.zeros(len(faults))
            if len(mine := np.flatnonzero(row == group)):
                # Two cells would become one if they agree in `others`.
                mine = mine[np.argsort(others[mine])]
                facing = mine[np.searchsorted(others[mine], others).clip(max=len(mine) - 1)]
                meet = np.flatnonzero(others[facing] == others)
                gains = 1.0 * small[meet] + small[facing[meet]] - (count[meet] + count[facing[meet]] < self.threshold)
                cured += np.bincount(row[meet], gains, len(faults))
            # A merge that cures nothing yet may open the way to one that does.
            scores = np.where(np.isfinite(costs), (cured + 0.01) / costs**thrift, 0)
            if scores[k := int(scores.argmax())] > 0:
                yield float(scores[k]), float(cured[k]), Join(i, int(first[k]), int(second[k]))


def _is_ordered(factor: FactorSpec, levels: list[str]) -> bool:
    """Levels that are all numbers, such as years of schooling, are taken as ordered too."""
    return (
        factor.ordered or bool(factor.breaks) or all(each.lstrip("+-").replace(".", "", 1).isdigit() for each in levels)
    )
