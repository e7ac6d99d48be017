"""Merging levels two at a time, always where it removes most small cells for the information that it loses."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import xlogy

from tabreg.disclosure.recoding.effort import Effort
from tabreg.disclosure.recoding.joinable import Joinable
from tabreg.disclosure.view import joined_up, parent_levels, split_by
from tabreg.grouping import group_rows
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.summary import CellsSummary, Grouping, Summary, View

# Of each factor, so many of the levels most at fault are tried at each step.
_LEVELS_TRIED = 3
# With more levels at fault than this, and no join that cures this share of the small cells, they are joined in bulk.
_MANY_LEVELS = 60
_SLOW_CURE = 0.05
# Where small cells abound, a sample of about this many ranks the joins as well as all would.
_CELLS_SAMPLED = 2_000
# The worth, in cells cured, of a join that cures none yet: it may open the way to one that does.
_PROMISE = 0.01
# A cell's level of a factor that is not in its table.
_ABSENT = -1


@dataclass(frozen=True)
class Join:
    """Two of a dataset's own levels, to be published as one."""

    factor: int
    first: int
    second: int


@dataclass(frozen=True)
class _Guarded:
    """The cells that the threshold applies to, of all tables together."""

    codes: Ints  # (free factors, cells)
    rest: Ints  # (cells,) tells apart cells with the same codes: their table, or their values that are never merged
    count: Ints


class Merger:
    """Extends a requested view by joins. A cross whose parents are all published follows their merges."""

    def __init__(self, summary: Summary, view: View, threshold: int, effort: Effort, *, exact: bool) -> None:
        self.summary = summary
        self.view = view
        self.threshold = threshold
        self._effort = effort
        parents = {i: parent_levels(summary, i) for i in view.factors}
        self.tied = {i: each for i, each in parents.items() if each and each.keys() <= view.factors.keys()}
        self.free = {i: Joinable(summary, i, each, threshold) for i, each in view.factors.items() if i not in self.tied}
        self._sums = {i: _standardised_sums(summary, i) for i in self.free}
        self._cells = self._guarded(exact)
        self._multipliers = np.random.default_rng(0).integers(1, 2**62, len(self.free) + 1)

    def target(self, i: int, joins: list[Join]) -> Ints:
        requested = self.view.factors[i]
        runs = [self.free[i].between(join.first, join.second) for join in joins if join.factor == i]
        groups = [requested.target[run].tolist() for run in runs]
        self._effort.charge_for_grouping(len(requested.labels), len(joins), len(groups))
        return joined_up(len(requested.labels), groups)[requested.target] if groups else requested.target

    def merged(self, joins: list[Join]) -> View:
        targets = {i: self.target(i, joins) for i in self.free}
        for i, parents in self.tied.items():
            own = self.view.factors[i].target
            # An empty combination has no parents' levels, and stays on its own.
            alone = -1 - np.arange(len(own))
            inherited = [np.where(levels < 0, alone, targets[j][levels]) for j, levels in parents.items()]
            together = split_by(self.summary.levels[i], inherited).target
            groups = (own[together == group].tolist() for group in range(together.max() + 1))
            targets[i] = joined_up(len(self.view.factors[i].labels), groups)[own]
        return View({i: split_by(self.summary.levels[i], [targets[i]]) for i in self.view.factors}, self.view.numerics)

    def partners(self, i: int, target: Ints, group: int) -> list[tuple[float, Join]]:
        """What a group may be joined with, and the log-likelihood that each join loses, cheapest first.

        Joining groups of a and b records loses (a + b)·log(a + b) − a·log a − b·log b of the levels' likelihood, and
        ab/(a + b) · d²/2 of a normal outcome's, where d is the gap between their means in standard deviations.
        """
        pairs = self.free[i].partners(target, group)
        others = target[[second for _, second in pairs]]
        count = np.bincount(target, self.free[i].count)
        mean = np.bincount(target, self._sums[i]) / np.maximum(count, 1)
        own, theirs = count[group], count[others]
        lost = xlogy(own + theirs, own + theirs) - xlogy(own, own) - xlogy(theirs, theirs)
        lost += own * theirs / np.maximum(own + theirs, 1) * (mean[others] - mean[group]) ** 2 / 2
        return [(1 + float(lost[at]), Join(i, *pairs[at])) for at in np.argsort(lost, kind="stable").tolist()]

    def has_small_cells(self, joins: list[Join]) -> bool:
        cells = self._recoded({i: self.target(i, joins) for i in self.free})
        return bool((self._pooled(cells)[1].count < self.threshold).any())

    def without_small_cells(self, joins: list[Join], thrift: float) -> list[Join] | None:
        """`thrift` is the power of the cost that a join's gain is divided by."""
        joins = list(joins)
        targets = {i: self.target(i, joins) for i in self.free}
        cells = self._recoded(targets)
        while not self._effort.is_spent:
            hashes, cells = self._pooled(cells)
            if cells.count.min(initial=self.threshold) >= self.threshold:
                return joins
            if not (chosen := self._next_joins(targets, hashes, cells, thrift)):
                return None
            joins += chosen
            i = chosen[0].factor
            groups = (targets[i][[each.first, each.second]].tolist() for each in chosen)
            pooled = joined_up(int(targets[i].max()) + 1, groups)
            row = cells.codes[list(self.free).index(i)]
            row[row != _ABSENT] = pooled[row[row != _ABSENT]]
            targets[i] = pooled[targets[i]]
        return None

    def _guarded(self, exact: bool) -> _Guarded:
        summary = self.summary
        parts: list[tuple[dict[int, Ints], Ints, Ints]] = []
        tables: list[tuple[tuple[int, ...], Ints]]
        if isinstance(summary, CellsSummary):
            every = {i: Grouping.unmerged(summary.levels[i]) for i in self.free}
            fine = summary.narrowed(View(every, self.view.numerics))
            rest = group_rows([*fine.values.T, fine.state], len(fine.state))[0]
            guarded = fine.has_mean | exact
            levels = dict(zip(self.free, fine.codes[guarded].T, strict=True))
            parts.append((levels, rest[guarded], fine.cells.count[guarded]))
            found = [i for i in self.free if not exact and not summary.spec.factors[i].levels]
            tables = [((i,), self.free[i].count) for i in found]
        else:
            # An outcome that is counted as a factor is in every view, and its states are never joined.
            shown = {*self.view.factors, *range(len(summary.spec.factors), len(summary.levels))}
            tables = [((i,), summary.level_counts(i)) for i in self.view.factors]
            tables += [(pair, table) for pair, table in summary.crosstabs.items() if exact and {*pair} <= shown]
        numbered = 0
        for factors, table in tables:
            where = np.nonzero(table)
            levels, rest = {}, np.full(len(where[0]), -1 - numbered)
            for i, codes in zip(factors, where, strict=True):
                if i in self.tied:
                    levels |= {j: each[codes] for j, each in self.tied[i].items()}
                elif i in self.free:
                    levels[i] = codes
                else:
                    rest -= codes
            parts.append((levels, rest, table[where]))
            numbered += table.shape[-1]
        rows = [np.concatenate([own.get(i, np.full(len(n), _ABSENT)) for own, _, n in parts]) for i in self.free]
        _, rests, counts = zip(*parts, strict=True)
        return _Guarded(np.array(rows), np.concatenate(rests), np.concatenate(counts))

    def _recoded(self, targets: dict[int, Ints]) -> _Guarded:
        rows = zip(self.free, self._cells.codes, strict=True)
        codes = np.array([np.where(row == _ABSENT, _ABSENT, targets[i][row]) for i, row in rows])
        return replace(self._cells, codes=codes)

    def _pooled(self, cells: _Guarded) -> tuple[Ints, _Guarded]:
        """Hashes tell cells apart. A collision could only spoil a suggestion, and those are verified."""
        levels = sum(len(each.count) for each in self.free.values())
        self._effort.charge_for_joining(len(self.free), levels, len(cells.count))
        hashes = self._multipliers[:-1] @ cells.codes + self._multipliers[-1] * cells.rest
        distinct, first, inverse = np.unique(hashes, return_index=True, return_inverse=True)
        count = np.bincount(inverse, cells.count).astype(np.int64)
        return distinct, _Guarded(cells.codes[:, first], cells.rest[first], count)

    def _next_joins(self, targets: dict[int, Ints], hashes: Ints, cells: _Guarded, thrift: float) -> list[Join]:
        small = cells.count < self.threshold
        stride = int(small.sum()) // _CELLS_SAMPLED + 1
        faults, best = {}, list[tuple[float, float, Join]]()
        for i, row, multiplier in zip(self.free, cells.codes, self._multipliers, strict=False):
            faults[i] = np.bincount(row[small & (row != _ABSENT)], minlength=targets[i].max() + 1)
            others = hashes - multiplier * row
            kept = np.flatnonzero((row != _ABSENT) & ((others >> 20) % stride == 0))
            best += self._best_joins(i, targets[i], faults[i], (row[kept], others[kept], cells.count[kept]), thrift)
        _, cured, join = max(best, key=lambda each: each[0], default=(0, 0, None))
        widest = max(faults, key=lambda i: np.count_nonzero(faults[i]))
        is_slow = np.count_nonzero(faults[widest]) > _MANY_LEVELS and cured * stride < _SLOW_CURE * small.sum()
        pairs = self.free[widest].in_bulk(targets[widest], faults[widest] > 0) if is_slow else []
        return [Join(widest, *pair) for pair in pairs] or ([join] if join else [])

    def _best_joins(
        self, i: int, target: Ints, faults: Ints, cells: tuple[Ints, Ints, Ints], thrift: float
    ) -> Iterator[tuple[float, float, Join]]:
        """For the groups most at fault: a join's score, the small cells that it cures, and the join."""
        row, others, count = cells
        small = count < self.threshold
        urgency = faults / np.maximum(np.bincount(target, self.free[i].count), 1)
        for group in np.argsort(-urgency)[: min(_LEVELS_TRIED, np.count_nonzero(faults))].tolist():
            cured = np.zeros(len(faults))
            if len(mine := np.flatnonzero(row == group)):
                # Two cells would become one if they agree in `others`.
                mine = mine[np.argsort(others[mine])]
                facing = mine[np.searchsorted(others[mine], others).clip(max=len(mine) - 1)]
                meet = np.flatnonzero(others[facing] == others)
                gains = 1.0 * small[meet] + small[facing[meet]] - (count[meet] + count[facing[meet]] < self.threshold)
                cured += np.bincount(row[meet], gains, len(faults))
            for cost, join in self.partners(i, target, group):
                gain = float(cured[target[join.second]])
                yield (gain + _PROMISE) / cost**thrift, gain, join


def _standardised_sums(summary: Summary, i: int) -> Floats:
    """Of the outcome at each level, in its standard deviations. Zeros if it is not measured or does not vary."""
    level = summary.margin(i)
    if not summary.spec.outcome.is_measured or not summary.total.squares[0, 0]:
        return np.zeros(len(level.count))
    return np.asarray(level.count * level.mean[:, 0] / np.sqrt(summary.total.squares[0, 0] / summary.total.weight[0]))
