"""Which levels of a factor a suggestion may join, so that the new level still means something.

Where the levels have an order, only neighbours are joined. Elsewhere there is one pool of rare levels. It takes in the
smallest common level only when no rare one is left, so two common levels, such as a trial's arms, stay apart.
"""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tabreg.read.rows.spelling import natural_key
from tabreg.tabulate.moments import Ints
from tabreg.tabulate.summary import Grouping, Summary

# A level is rare if it is under the threshold, or holds under this share of the records, or half of an even share.
_RARE_SHARE = 0.05
# A longer order, such as that of postcodes, is cut only at so many places, evenly spaced.
_MOST_CUTS = 40
_OTHER = re.compile(r"(?i)others?")
_STARTS_AS_A_NUMBER = re.compile(r"[-+(\[]*[0-9]")

Pair = tuple[int, int]


class Joinable:
    """A `target` gives each of the dataset's own levels its group, and keeps together what the request merged."""

    def __init__(self, summary: Summary, i: int, requested: Grouping, threshold: int) -> None:
        self.count = summary.level_counts(i)
        self.requested = requested.target
        order = _known_order(summary, i)
        self.is_ordered = order is not None
        self._order = np.arange(len(self.count)) if order is None else order
        self._place: list[int] = np.argsort(self._order).tolist()
        sizes = np.bincount(self.requested, self.count)
        least = max(threshold, sizes.sum() * max(_RARE_SHARE, 0.5 / max(int(np.count_nonzero(sizes)), 1)))
        self._named_other = np.array([bool(_OTHER.fullmatch(label)) for label in requested.labels])[self.requested]
        self.is_rare = (sizes < least)[self.requested] | self._named_other

    def partners(self, target: Ints, group: int) -> list[Pair]:
        """For each group that this one may join: a level of this one, and a level of that."""
        sizes = np.bincount(target, self.count)
        if sizes[group] and np.count_nonzero(sizes) <= 2:
            return []
        return self._neighbours(target, group) if self.is_ordered else self._poolmates(target, group, sizes)

    def between(self, first: int, second: int) -> list[int]:
        """The two levels, with any empty ones that part them in the order."""
        low, high = sorted((self._place[first], self._place[second]))
        if not self.is_ordered or high == low + 1 or self.count[self._order[low + 1 : high]].any():
            return [first, second]
        return list(self._order[low : high + 1].tolist())

    def in_bulk(self, target: Ints, at_fault: NDArray[np.bool_]) -> list[Pair]:
        """Many joins in one step, for a factor such as a postcode. `at_fault` marks groups."""
        levels = self._order[self.count[self._order] > 0]
        if not self.is_ordered:
            pooled = levels[(at_fault[target] | self._is_grown(target)[target])[levels] & self.is_rare[levels]]
            return [(int(pooled[0]), level) for level in pooled.tolist() if target[level] != target[pooled[0]]]
        pairs, used = [], set[int]()
        for pair in pairwise(levels.tolist()):
            groups = set(target[list(pair)].tolist())
            if len(groups) == 2 and used.isdisjoint(groups) and at_fault[list(groups)].any():
                pairs.append(pair)
                used |= groups
        return pairs

    def coarsest(self) -> list[list[Pair]]:
        """The ways to join as much as is allowed: the cuts of an order into two, or the fullest pool."""
        levels = self._order[self.count[self._order] > 0].tolist()
        if self.is_ordered:
            steps = list(pairwise(levels))
            return [steps[:cut] + steps[cut + 1 :] for cut in range(0, len(steps), len(steps) // _MOST_CUTS + 1)] or [
                []
            ]
        rare = [level for level in levels if self.is_rare[level]]
        common = sorted(set(levels) - set(rare), key=lambda level: self.count[level])
        if not common:
            rare.remove(max(rare, key=lambda level: self.count[level]))
        return [[(rare[0], level) for level in [*rare[1:], *common[: len(common) > 1]] if rare]]

    def pools(self, target: Ints) -> int:
        return 0 if self.is_ordered else int(self._is_grown(target).sum())

    def _neighbours(self, target: Ints, group: int) -> list[Pair]:
        present = self._order[((self.count > 0) | (target == group))[self._order]]
        edges = np.flatnonzero((target[present[:-1]] == group) != (target[present[1:]] == group)).tolist()
        pairs = [(int(present[at]), int(present[at + 1])) for at in edges]
        return [pair if target[pair[0]] == group else pair[::-1] for pair in pairs]

    def _poolmates(self, target: Ints, group: int, sizes: NDArray[Any]) -> list[Pair]:
        member = np.unique(target, return_index=True)[1]
        common = np.bincount(target, ~self.is_rare & (self.count > 0)) > 0
        pools = (self._is_grown(target) & (np.bincount(target, self.is_rare) > 0)) | self._named_other[member]
        others = (sizes > 0) & (np.arange(len(sizes)) != group)
        if common[group] and not pools[group]:
            return []
        choices = pools & others & ~(common & common[group])
        if not choices.any():
            choices = others & ~common
        if not choices.any() and not common[group] and others.any():
            choices[np.where(others, sizes, np.inf).argmin()] = True
        return [(int(member[group]), int(level)) for level in member[choices]]

    def _is_grown(self, target: Ints) -> NDArray[np.bool_]:
        """The groups that hold more than one of the request's."""
        return np.asarray(np.bincount(target[np.unique(self.requested, return_index=True)[1]]) > 1)


def _known_order(summary: Summary, i: int) -> Ints | None:
    """The positions of a factor's levels in the order that the spec or the file gives, or that of numbers."""
    factor, levels = summary.spec.factors[i], summary.levels[i]
    if factor.ordered or factor.breaks:
        return np.arange(len(levels))
    # A list in the order of the alphabet says nothing.
    if (listed := factor.levels or summary.file_order(i)) and listed != sorted(listed, key=natural_key):
        return np.array([levels.index(label) for label in listed])
    return np.arange(len(levels)) if all(map(_STARTS_AS_A_NUMBER.match, levels)) else None
