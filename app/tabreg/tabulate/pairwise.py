"""Batches to Boulet and Robillard's tables.

Several factors are packed into one joint code, and rows are counted by that. The tables of the single factors are the
margins of the joint ones, and are taken once, at the end. Nine factors then cost three passes instead of thirty-six.
"""

import math
from itertools import combinations

import numpy as np

from tabreg.documents.dataset import DatasetSpec
from tabreg.documents.limits import Limits
from tabreg.tabulate.levels import require_room
from tabreg.tabulate.merge import combine
from tabreg.tabulate.moments import Floats, Ints, Moments
from tabreg.tabulate.running import Batch, Codes, Range, RunningMoments
from tabreg.tabulate.summary import PairwiseSummary, Summary

# Joint levels in a pack, such that what is being added to stays in the processor's cache.
_COUNTED_TOGETHER = 256
_MEASURED_TOGETHER = 4096


class PairwiseTally:
    def __init__(self, spec: DatasetSpec, limits: Limits) -> None:
        self._spec, self._limits = spec, limits
        self._run = _Run(spec, [[] for _ in spec.factors])
        self._earlier: list[Summary] = []

    def add(self, batch: Batch) -> None:
        sizes = [len(labels) for labels in batch.levels]
        if sizes != self._run.sizes:
            require_room(self._spec, sizes, self._limits)
            self._earlier = [self.summary()] if self._run.people else []
            self._run = _Run(self._spec, batch.levels)
        self._run.add(batch)

    def summary(self) -> Summary:
        return combine([*self._earlier, self._run.summary()], self._limits)


class _Run:
    """Batches in which no new level appears."""

    def __init__(self, spec: DatasetSpec, levels: list[list[str]]) -> None:
        self._spec, self._levels = spec, levels
        self.sizes = [len(labels) for labels in levels]
        self.people = 0
        variables = 1 + len(spec.numerics)
        self._span = Range(variables)
        self._products: Floats = np.zeros((variables, variables))
        self._measured = {
            pack: RunningMoments(self._size(pack), variables) for pack in _packs(self.sizes, _MEASURED_TOGETHER)
        }
        self._packs = _packs(self.sizes, _COUNTED_TOGETHER)
        pairs = list(combinations(self._packs, 2)) or [(self._packs[0], ())]
        self._tables = {pair: np.zeros(self._size(pair[0] + pair[1]), np.int64) for pair in pairs}

    def add(self, batch: Batch) -> None:
        weights = batch.weights
        joint = {pack: self._joint(batch, pack) for pack in [*self._packs, ()]}
        for (first, second), table in self._tables.items():
            np.add.at(table, joint[first] * self._size(second) + joint[second], 1 if weights is None else weights)
        self._span.widen(batch.values)
        if len(batch.values) > 1:
            self._add_products(batch)
        for pack, running in self._measured.items():
            running.add(self._joint(batch, pack).astype(np.int64), batch.values, weights, self._span)
        self.people += batch.size if weights is None else int(weights.sum())

    def summary(self) -> PairwiseSummary:
        by_level = {}
        for pack, running in self._measured.items():
            levels_in_cells = np.indices([self.sizes[factor] for factor in pack], np.int64)
            for factor, target in zip(pack, levels_in_cells, strict=True):
                by_level[factor] = running.moments.pooled(target.ravel(), self.sizes[factor])
        crosstabs: dict[tuple[int, int], Ints] = {}
        for (first, second), table in self._tables.items():
            crosstabs |= self._margins(table, first + second, set(crosstabs))
        ordered = [by_level[factor] for factor in range(len(self.sizes))]
        total, origin = self._total()
        return PairwiseSummary(self._spec, self._levels, origin, total, self._products, ordered, crosstabs)

    def _total(self) -> tuple[Moments, Floats]:
        running = next(iter(self._measured.values()))
        return running.moments.pooled(np.zeros_like(running.moments.count), 1), running.origin

    def _add_products(self, batch: Batch) -> None:
        """The same update as that of the squares, for every pair of variables."""
        total, origin = self._total()
        earlier_mean = total.mean[0] + (origin - self._span.origin)
        values = np.array(batch.values) - self._span.origin[:, None]
        added = batch.size if batch.weights is None else int(batch.weights.sum())
        centre = np.average(values, axis=1, weights=batch.weights)
        values -= centre[:, None]
        weighted = values if batch.weights is None else values * batch.weights
        drift = weighted.sum(axis=1) / added
        apart = centre - earlier_mean + drift
        self._products += weighted @ values.T - added * np.outer(drift, drift)
        self._products += self.people * added / (self.people + added) * np.outer(apart, apart)

    def _margins(
        self, table: Ints, factors: tuple[int, ...], known: set[tuple[int, int]]
    ) -> dict[tuple[int, int], Ints]:
        margins = {}
        sizes = [self.sizes[factor] for factor in factors]
        # One axis is summed away at a time, so that each sum is shared by all the later pairs.
        for at, rows in enumerate(factors):
            rest: Ints = table.reshape(sizes[at], math.prod(sizes[at + 1 :]))
            table = rest.sum(axis=0)
            for later, columns in enumerate(factors[at + 1 :], at + 1):
                rest = rest.reshape(sizes[at], sizes[later], math.prod(sizes[later + 1 :]))
                if (pair := (min(rows, columns), max(rows, columns))) not in known:
                    margins[pair] = rest.sum(axis=2) if rows < columns else rest.sum(axis=2).T
                rest = rest.sum(axis=1)
        return margins

    def _size(self, pack: tuple[int, ...]) -> int:
        return math.prod(self.sizes[factor] for factor in pack)

    def _joint(self, batch: Batch, pack: tuple[int, ...]) -> Codes:
        if not pack:
            return np.zeros(batch.size, np.uint32)
        joint = batch.codes[pack[0]]
        for factor in pack[1:]:
            joint = joint * self.sizes[factor]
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
