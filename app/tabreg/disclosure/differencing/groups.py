"""Unions of a footprint's groups, and their figures."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from tabreg.disclosure.differencing.footprint import TOTAL, Footprint, GroupFigures
from tabreg.disclosure.rules.spread import Mask
from tabreg.disclosure.sketched import pooling, summed
from tabreg.tabulate.moments import Floats, Ints
from tabreg.tabulate.sketch import BUCKETS, recentred

# Levels that a finding names, of a union of more.
_LEVELS_NAMED = 3


@dataclass(frozen=True)
class Groups:
    footprint: Footprint
    table: int
    parts: csr_array  # (groups, the table's own groups) of 0 and 1

    @classmethod
    def chosen(cls, footprint: Footprint, table: int, own: Ints | None = None) -> "Groups":
        """Single groups of a table; by default each in turn."""
        width = len(footprint.figures(table).count)
        own = np.arange(width) if own is None else own
        return cls(
            footprint, table, csr_array((np.ones(len(own), np.int32), own, np.arange(len(own) + 1)), (len(own), width))
        )

    @classmethod
    def pooled(cls, footprint: Footprint, table: int, target: Ints, size: int) -> "Groups":
        return cls(footprint, table, pooling(target, size))

    def only(self, kept: Mask) -> "Groups":
        return self if kept.all() else self.at(np.flatnonzero(kept))

    def at(self, places: Ints) -> "Groups":
        return replace(self, parts=self.parts[places])

    @cached_property
    def count(self) -> Ints:
        return summed(self.parts, self._figures.count)

    def powers(self, v: int, about: float) -> Floats:
        """(groups, 4): Σ(x − about)ᵏ."""
        distance = np.array([self.footprint.variables[v].centre - about])
        return recentred(self.count, self._powers[:, [v]], distance)[:, 0]

    def mean(self, v: int) -> Floats:
        return np.asarray(self.footprint.variables[v].centre + self._powers[:, v, 0] / np.maximum(self.count, 1))

    def absolute(self, v: int) -> Floats:
        return summed(self.parts, self._figures.absolute[:, v])

    def histograms(self, channel: str) -> tuple[Ints, Mask]:
        """And whether each is known."""
        histograms = self._figures.histograms
        if histograms is None or channel not in self.footprint.channels:
            return np.zeros((len(self.count), BUCKETS), np.int64), np.zeros(len(self.count), np.bool_)
        pooled = summed(self.parts, histograms[:, self.footprint.channels.index(channel)])
        return pooled, pooled.sum(axis=1) == self.count

    def seals(self, channel: str) -> Ints:
        """0 where not known, as for a union."""
        if (seals := self._figures.seals) is None:
            return np.zeros_like(self.count)
        is_single = np.diff(self.parts.indptr) == 1
        return np.where(is_single, summed(self.parts, seals[:, self.footprint.channels.index(channel)]), 0)

    def row(self, j: int) -> Ints | None:
        """(groups, levels): each group's counts at the levels of another factor."""
        footprint, cells = self.footprint, self.footprint.cells_of(self.table)
        counts = footprint.factors[j].levels.count
        if self.table == TOTAL:
            return summed(self.parts, counts[None])
        if cells is None:
            table = footprint.crosstab(self.table, j)
            return None if table is None else summed(self.parts, table)
        if cells.by_state is not None and footprint.factors[j].is_outcome:
            return summed(self.parts, cells.by_state)
        by_level = pooling(cells.codes[:, j], len(counts)).multiply(cells.figures.count)
        return np.asarray((self.parts @ by_level.T).toarray())

    def place(self, group: int) -> tuple[list[str], list[str]]:
        """The factors and levels of a group of the footprint that is being checked, which still has its labels."""
        factors, cells = self.footprint.factors, self.footprint.cells_of(self.table)
        own = self.parts.indices[self.parts.indptr[group] : self.parts.indptr[group + 1]]
        if self.table == TOTAL or not len(own):
            return [], []
        if cells:
            held = {j: np.unique(codes) for j, codes in enumerate(cells.codes[own].T)}
            held = {j: codes for j, codes in held.items() if len(codes) == 1}
        else:
            held = {self.table: np.sort(own)}
        return [factors[j].name for j in held], [_named(factors[j].labels, codes) for j, codes in held.items()]

    @property
    def _figures(self) -> GroupFigures:
        return self.footprint.figures(self.table)

    @cached_property
    def _powers(self) -> Floats:
        return summed(self.parts, self._figures.powers)


def best_unions(parts: Ints, wholes: Ints) -> Mask:
    """(wholes, parts), from the counts of each in any classes. A union's counts are Hu, where H has the parts' and u is
    1 for its members and else 0. Least squares finds u if the classes are many, and a few stray records hardly move it.
    """
    return np.asarray(np.linalg.lstsq(parts.T.astype(np.float64), wholes.T, rcond=None)[0].T > 0.5)


def _named(labels: list[str], codes: Ints) -> str:
    named = [labels[code] for code in codes[:_LEVELS_NAMED].tolist()]
    return " + ".join(named + ["…"] * (len(codes) > _LEVELS_NAMED))
