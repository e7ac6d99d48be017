"""Batches to Boulet and Robillard's tables.

Several factors are packed into one joint code, and rows are counted by that. The tables of the single factors are the
margins of the joint ones, and are taken once, at the end. Nine factors then cost three passes instead of thirty-six.
"""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.tabulate.batch import Batch, Codes
from tabreg.tabulate.levels import require_room
from tabreg.tabulate.merge import combine
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.summary import PairwiseSummary
from tabreg.tabulate.summary.pairwise import PairwiseWeights
from tabreg.tabulate.tally.running import Range, RunningMoments, RunningWeighted

# Joint levels in a pack, such that what is being added to stays in the processor's cache.
_COUNTED_TOGETHER = 256
_MEASURED_TOGETHER = 4096


class PairwiseTally:
    def __init__(self, spec: DatasetSpec, limits: Limits) -> None:
        self._spec = spec
        self._limits = limits
        self._run = _Run(spec, [[] for _ in spec.counted_factors])
        self._earlier: list[PairwiseSummary] = []

    def add(self, batch: Batch) -> None:
        if batch.state is not None:
            # The outcome's states are counted as one more factor.
            states = self._spec.outcome.states
            codes = batch.state.astype(np.min_scalar_type(len(states)))
            batch = replace(batch, levels=[*batch.levels, states], codes=[*batch.codes, codes])
        sizes = [len(labels) for labels in batch.levels]
        if sizes != self._run.sizes:
            require_room(self._spec, sizes, self._limits)
            self._earlier = [self.summary()] if self._run.batches else []
            self._run = _Run(self._spec, batch.levels)
        self._run.add(batch)

    def summary(self) -> PairwiseSummary:
        return combine([*self._earlier, self._run.summary()], self._limits)


class _Run:
    """Batches in which no new level appears."""

    def __init__(self, spec: DatasetSpec, levels: list[list[str]]) -> None:
        self._spec = spec
        self._levels = levels
        self.sizes = [len(labels) for labels in levels]
        self.batches = 0
        variables = len(spec.measured)
        self._span = Range(variables)
        self._middle = np.full(variables, np.inf), np.full(variables, -np.inf)
        self._products: Floats = np.zeros((variables, variables))
        self._measured = {
            pack: RunningMoments(self._size(pack), variables) for pack in _packs(self.sizes, _MEASURED_TOGETHER)
        }
        packs = _packs(self.sizes, _COUNTED_TOGETHER)
        pairs = list(combinations(packs, 2)) or [(packs[0], ())]
        self._tables = {pair: np.zeros(self._size(pair[0] + pair[1]), np.int64) for pair in pairs}
        weighted = spec.is_weighted
        self._weighted_products: Floats = np.zeros((variables, variables))
        self._weighted = {pack: RunningWeighted(self._size(pack), variables) for pack in self._measured if weighted}
        self._cell_weights = {pair: RunningMoments(len(table), 1) for pair, table in self._tables.items() if weighted}
        self._weight_span = Range(1)

    def add(self, batch: Batch) -> None:
        joint = {pack: self._joint(batch, pack) for pack in {pack for pair in self._tables for pack in pair}}
        if batch.weight is not None:
            self._weight_span.widen([batch.weight])
        for (first, second), table in self._tables.items():
            cells = np.multiply(joint[first], self._size(second), dtype=np.min_scalar_type(len(table)))
            cells += joint[second]
            # Counting afresh is a quarter faster, unless the table is larger than the batch.
            if batch.frequency is None and len(table) <= batch.size:
                table += np.bincount(cells, minlength=len(table))
            else:
                np.add.at(table, cells, 1 if batch.frequency is None else batch.frequency)
            if batch.weight is not None:
                self._cell_weights[first, second].add_whole(
                    cells.astype(np.int64), [batch.weight], batch.frequency, self._weight_span
                )
        values = [*batch.outcomes, *batch.numerics]
        self._span.widen(values)
        people = None if batch.frequency is None else batch.people
        if len(values) > 1:
            total, origin = self._total()
            self._products += self._new_products(values, people, total, origin)
            if total.weighted:
                self._weighted_products += self._new_products(values, batch.total_weight, total.weighted, origin)
        self._add_moments(values, batch, people)
        self.batches += 1
        if self.batches.bit_count() == 1:
            self._widen_middle()

    def summary(self) -> PairwiseSummary:
        crosstabs: dict[tuple[int, int], Ints] = {}
        for (first, second), table in self._tables.items():
            crosstabs |= self._margins(table, first + second)
        total, origin = self._total()
        weights = PairwiseWeights(self._weighted_products, self._weights_by_pair()) if self._weighted else None
        by_level = self._by_level()
        return PairwiseSummary(
            self._spec, self._levels, origin, total, self._products, by_level, crosstabs, weights=weights
        )

    def _weights_by_pair(self) -> dict[tuple[int, int], Moments]:
        by_pair: dict[tuple[int, int], Moments] = {}
        for (first, second), running in self._cell_weights.items():
            factors, cells = first + second, running.from_zero()
            held = np.flatnonzero(cells.count)
            sizes = [self.sizes[factor] for factor in factors]
            levels = dict(zip(factors, np.indices(sizes).reshape(len(sizes), len(cells.count))[:, held], strict=True))
            cells = cells.select(held)
            for i, j in set(combinations(sorted(factors), 2)) - by_pair.keys():
                by_pair[i, j] = cells.pooled(levels[i] * self.sizes[j] + levels[j], self._size((i, j)))
        return by_pair

    def _add_moments(self, values: list[Floats], batch: Batch, people: Floats | None) -> None:
        outlying = [
            np.flatnonzero((column < low) | (column > high))
            for column, low, high in zip(values, *self._middle, strict=True)
        ]
        for pack, running in self._measured.items():
            index = self._joint(batch, pack).astype(np.int64)
            running.add(index, values, batch.frequency, people, self._span)
            if self._weighted:
                self._weighted[pack].add(index, values, batch, self._span)
            for variable, rows in enumerate(outlying):
                frequency = None if batch.frequency is None else batch.frequency[rows]
                running.add_extremes(variable, index[rows], values[variable][rows], frequency)

    def _widen_middle(self) -> None:
        """A value in the middle is among no level's two largest or smallest, and soon nearly all are."""
        levels = Moments.stacked(self._by_level() or [self._total()[0]])
        self._middle = levels.smallest[..., 1].max(axis=0), levels.largest[..., 1].min(axis=0)

    def _cells(self, pack: tuple[int, ...]) -> tuple[Ints, Moments]:
        """The levels and moments of a pack's joint cells, sorted so that sums do not depend on which came first."""
        sizes = [self.sizes[factor] for factor in pack]
        order = np.zeros(1, np.int64)
        for factor, size in zip(pack, sizes, strict=True):
            ranked = np.array(sorted(range(size), key=self._levels[factor].__getitem__), np.int64)
            order = np.add.outer(order * size, ranked).ravel()
        levels = np.indices(sizes, np.int64).reshape(len(pack), len(order))
        moments = self._measured[pack].moments
        return levels[:, order], (self._weighted[pack].joined_to(moments) if self._weighted else moments).select(order)

    def _by_level(self) -> list[Moments]:
        by_level = {}
        for pack in self._measured:
            levels, cells = self._cells(pack)
            for factor, target in zip(pack, levels, strict=True):
                by_level[factor] = cells.pooled(target, self.sizes[factor])
        return [by_level[factor] for factor in sorted(by_level)]

    def _total(self) -> tuple[Moments, Floats]:
        pack, running = next(iter(self._measured.items()))
        return self._cells(pack)[1].overall(), running.origin

    def _new_products(self, columns: list[Floats], weight: Floats | None, total: Moments, origin: Floats) -> Floats:
        """The update of the squares, for every pair of variables: P = P₀ + P₁ + W₀W₁/(W₀ + W₁) · (m₁ − m₀)(m₁ − m₀)′.

        0 is the rows so far and 1 the batch, and this gives P − P₀. `drift` is the rounding error in the batch's means.
        """
        earlier_mean = total.mean[0] + (origin - self._span.origin)
        values = np.array(columns) - self._span.origin[:, None]
        held = total.weight[0]
        added = len(columns[0]) if weight is None else weight.sum()
        centre = np.average(values, axis=1, weights=weight)
        values -= centre[:, None]
        weighted = values if weight is None else values * weight
        drift = weighted.sum(axis=1) / added
        apart = centre - earlier_mean + drift
        own = weighted @ values.T - added * np.outer(drift, drift)
        return np.asarray(own + held * added / (held + added) * np.outer(apart, apart))

    def _margins(self, table: Ints, factors: tuple[int, ...]) -> dict[tuple[int, int], Ints]:
        margins = {}
        sizes = [self.sizes[factor] for factor in factors]
        # One axis is summed away at a time, so that each sum is shared by all the later pairs.
        for at, rows in enumerate(factors):
            rest: Ints = table.reshape(sizes[at], math.prod(sizes[at + 1 :]))
            table = rest.sum(axis=0)
            for later, columns in enumerate(factors[at + 1 :], at + 1):
                rest = rest.reshape(sizes[at], sizes[later], math.prod(sizes[later + 1 :]))
                margin = rest.sum(axis=2)
                margins[min(rows, columns), max(rows, columns)] = margin if rows < columns else margin.T
                rest = rest.sum(axis=1)
        return margins

    def _size(self, pack: tuple[int, ...]) -> int:
        return math.prod(self.sizes[factor] for factor in pack)

    def _joint(self, batch: Batch, pack: tuple[int, ...]) -> Codes:
        kind = np.min_scalar_type(self._size(pack))
        joint: Codes = batch.codes[pack[0]].astype(kind) if pack else np.zeros(batch.size, kind)
        for factor in pack[1:]:
            joint *= self.sizes[factor]
            joint += batch.codes[factor]
        return joint


def _packs(sizes: list[int], room: int) -> list[tuple[int, ...]]:
    """First fit, largest first. There is always a pack, if only an empty one."""
    packs: list[list[int]] = [[]]
    for factor in sorted(range(len(sizes)), key=lambda factor: -sizes[factor]):
        for pack in packs:
            if not pack or math.prod(max(sizes[each], 2) for each in [*pack, factor]) <= room:
                pack.append(factor)
                break
        else:
            packs.append([factor])
    return [tuple(pack) for pack in packs]
